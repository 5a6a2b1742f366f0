// A node's part in a cluster: docs/cluster.md. It keeps nothing for each call, which is the cores'
// business. Its three threads each repeat one step, so that no wait for NATS holds up the others.
#pragma once

#include <set>
#include <thread>

#include "base/bell.h"
#include "cluster/batcher.h"
#include "cluster/claimed_calls.h"
#include "cluster/core_port.h"
#include "cluster/counters.h"
#include "cluster/members.h"
#include "cluster/totals.h"

namespace mehari::cluster {

// Those on which the Broker of the node with this origin must listen.
std::vector<std::string> topics_of(std::uint64_t origin);

class Cluster {
 public:
  // What it refers to outlives the cluster.
  struct Setup {
    const config::Config& config;
    const tcap::IdPlan& ids;
    Broker& nats;
    std::uint64_t origin;  // random
    std::vector<checkpoint::Log*> logs;
    UnclaimedRuns unclaimed;  // from the node's disk
    // The file of some unclaimed calls may go once the cores have all of this inheritance.
    std::function<void(std::uint32_t, const std::filesystem::path&)> discard_after;
    std::function<bool()> has_active_link;
    std::function<std::uint64_t()> random_id;
    Batcher::Limits limits;
    std::size_t ring_room = 1 << 20;  // of each core's smallest ring
  };
  explicit Cluster(Setup setup);

  CorePort& port(unsigned core) { return ports_[core]; }
  std::uint64_t origin() const { return origin_; }

  // Runs the steps on threads. Returns once its log is made or has failed, or after a few seconds.
  void start();
  // Each step gives the time of its next. They may wait for NATS, and hold no lock meanwhile.
  Instant write_step();
  Instant watch_step();
  Instant post_step();
  // Once the cores have stopped: ends the threads, stores the last commits and says farewell.
  void leave();

  // Any thread may call these.
  void set_draining(bool draining, bool handing_over);
  // Why no other node could take the calls now. Empty if one can.
  std::string hand_over_fault() const;
  // No call is in the log, and the last that were have been taken up.
  bool is_empty() const;
  Status status() const;
  CounterView counters() const { return counters_.view(); }

 private:
  using Lock = std::unique_lock<std::mutex>;
  struct Takeover {
    enum class Stage : std::uint8_t {
      noted,     // the next batch has its intent
      stored,    // so the claim may be made
      claiming,  // it may have been, and so must be gone on with
      given,     // to the cores
      taken_up,  // the calls are live, and are being copied into this node's log
    };

    TakeoverIntent intent;
    Run own = 0;
    Instant began;
    std::string name;  // of the other node
    Stage stage = Stage::noted;
    bool is_copied = false;  // so the log has dropped the intent
    std::uint32_t inheritance = 0;
    std::size_t calls = 0;
    std::vector<Run> runs;
    std::vector<Run> spent_logs;  // that nobody will read again
  };
  struct Parked {
    Instant until;
    Instant tried_at;  // on this node
    ForwardedMessage forwarded;
    bool counted = false;
  };
  // The writing of one run's log.
  struct Writing {
    Writing(const Cluster& cluster, Run own)
        : run(own), log(cluster.nats_, own), batcher(cluster.logs_, own, cluster.limits_) {}

    Run run;
    LogWriter log;
    Batcher batcher;
    BatchHead head;
    std::vector<std::uint8_t> batch;  // under way
    Instant sealed_at;
    Instant waiting_since = never;
    bool has_failed = false;
  };

  // cluster.cpp
  std::uint64_t sum(Figure CorePort::Figures::*figure) const;
  template <typename Order>
  void order_all(const Order& order) {
    for (CorePort& port : ports_) port.order(order);
  }

  // cluster_log.cpp: writing the node's log.
  Instant seal_if_due(Instant now);
  void conclude_batch(LogWriter::Fate fate);
  void begin_run();

  // cluster_takeover.cpp: claiming other logs.
  void look_for_logs();
  void look_at_unclaimed();
  void look_for_lapses();
  bool may_take_over() const;
  void open_takeover(Run other, Run own);
  void make_claim();
  void follow_takeover();
  std::uint32_t give(checkpoint::Inheritance inheritance);
  bool settle_remainders();

  // cluster_post.cpp: heartbeats, and messages for other nodes' dialogues.
  Heartbeat heartbeat() const;
  std::vector<Heartbeat> heartbeats_due(Instant now);
  void take_post(const Broker::Message& post, Instant now);
  void park(ForwardedMessage forwarded, Instant tried_at, Instant now);
  bool route_forwarded(Instant now);
  Members::Destination destination_of(const ForwardedMessage& forwarded, bool connected) const;
  bool may_have(std::uint32_t id) const;
  unsigned core_for(const ForwardedMessage& forwarded) const;

  const config::Config& config_;
  const tcap::IdPlan& ids_;
  scf::References references_;
  Broker& nats_;
  std::uint64_t origin_;
  IdRange range_;
  std::vector<checkpoint::Log*> logs_;
  Batcher::Limits limits_;
  std::function<void(std::uint32_t, const std::filesystem::path&)> discard_after_;
  std::function<bool()> has_active_link_;
  std::function<std::uint64_t()> random_id_;
  Bell log_bell_;
  Bell post_bell_;
  Bell watch_bell_;
  std::deque<CorePort> ports_;

  // The log thread's.
  std::optional<Writing> writing_;
  std::vector<Total> totals_;

  // The watch thread's.
  UnclaimedRuns unclaimed_;
  std::deque<checkpoint::Inheritance> inheritances_;  // that the cores may still read
  std::uint32_t last_inheritance_ = 1;
  Remainders remainders_;
  Instant list_at_;
  Instant review_at_;

  // The post thread's.
  std::deque<Parked> parked_;
  std::size_t routed_ = 0;  // of those, in the pass at hand
  Instant beat_at_;
  Instant connect_at_;
  Instant hurried_until_;
  Instant looked_at_ = never;  // for posts
  Instant behind_until_;       // those may have waited through a pause of this node

  mutable std::mutex mutex_;  // for all that follows
  Counters counters_;
  Members members_;
  Run run_ = 0;
  std::optional<Takeover> takeover_;
  std::set<IdRange> adopted_ranges_;
  Instant taken_up_at_;
  std::vector<Heartbeat> farewells_;
  std::deque<std::pair<Instant, Run>> taken_runs_;
  std::optional<Run> resigned_;  // the last log that it gave up
  std::string log_fault_ = "the log has not been made yet";
  Instant waiting_since_ = never;  // of the oldest change that is not stored
  bool log_tried_ = false;
  bool listed_ = false;  // it knows of every log that an earlier run has left
  bool has_unclaimed_;
  bool draining_ = false;
  bool handing_over_ = false;
  bool wants_hand_over_ = false;  // of whatever it has, shared or not
  bool is_leaving_ = false;       // the cores are letting go of the run's calls
  bool renewing_ = false;         // it hands its calls over, so that a new run can make a claim
  bool beat_due_ = false;
  std::array<Duration, 2> lags_{};  // of this second and the last
  Instant lag_turns_at_;

  std::jthread post_thread_;
  std::jthread log_thread_;
  std::jthread watch_thread_;
};

}  // namespace mehari::cluster
