// One start of a node: the parts of node::Node from the dispatcher up, with no thread. To destroy
// it is to kill it.
#pragma once

#include "charging/connections.h"
#include "cluster/cluster.h"
#include "node/custody/custody.h"
#include "node/dispatcher.h"
#include "node/storage.h"
#include "records/pump.h"
#include "sim/ocs/ocs.h"
#include "sim/wire.h"
#include "tests/custody/audit.h"
#include "tests/custody/fiber.h"
#include "tests/custody/kernel.h"
#include "tests/custody/memory_nats.h"

namespace mehari::test {

// What the nodes have in common.
struct Surroundings {
  Surroundings(std::uint64_t seed, const sim::OcsSettings& ocs_settings, const Audit::Terms& terms)
      : dice(seed), ocs(ocs_settings), audit(terms) {}

  Moment time{Instant(1000s), Utc(1'800'000'000s)};
  Dice dice;
  sim::Ocs ocs;
  MemoryNats nats{time, dice};
  sim::Wire to_switch;
  Audit audit;
};

// Small ones make a start quick, and rare things happen often.
struct Sizes {
  node::StorageLimits storage;
  cluster::Batcher::Limits batcher;
  std::size_t rings = 0;
};

class Process final : private diameter::Transport {
 public:
  struct Setup {
    Surroundings& around;
    Kernel& kernel;
    unsigned host;
    const config::Config& config;
    const scf::Services& services;
    unsigned cores;
    Sizes sizes;
  };

  // This and turn() throw Killed.
  explicit Process(const Setup& setup);
  ~Process() override;

  // Gives its threads their turns, in a random order. Some of them are late.
  void turn();
  bool has_link() const { return is_linked_ && now() >= link_up_at_; }
  sccp::Network& from_switch() { return from_switch_; }

  // These do what node::Node and node::Operator do.
  void stop(node::Parting parting);
  bool is_stopping() const { return main_.has_value(); }
  bool has_exited() const { return main_ && main_->has_ended(); }
  void set_draining(bool draining, bool handing_over);
  // Tells the audit of each.
  void write_off_charges();

  // Empty if it has nothing left to do.
  std::string business() const;
  // Its log has yet to copy some of what it has inherited.
  bool is_sweeping() const;
  // The cluster's own.
  std::uint64_t count(cluster::Counter counter) const;

 private:
  class Core final : public sccp::User, private sccp::Network {
   public:
    Core(Process& process, unsigned index);

    void on_unitdata(const sccp::Route& route, Bytes data, Instant /*now*/) override {
      inbox_.send(route, data);
    }
    void on_notice(const sccp::Route&, Bytes, sccp::ReturnCause, Instant) override {}
    // For the cluster's port.
    void take_passed(const sccp::Route& route, Bytes message, bool is_last, Instant arrived_at,
                     Instant now);
    void poll(Instant now);
    void report_written();

    checkpoint::Log& log;
    cluster::CorePort* port;
    node::Custody custody;
    bool has_ended_calls = false;
    bool has_finished = false;

   private:
    bool send(const sccp::Route& route, Bytes data) override;
    void note_if_taken(Bytes message, const auto& deliver);

    Process& process_;
    sim::Wire inbox_;
    std::uint64_t aborts_ = 0;
    std::vector<Fingerprint> uncommitted_;
    std::deque<std::pair<checkpoint::Commit, Fingerprint>> unwritten_;
  };

  Instant now() const { return around_.time.instant; }
  void join_cluster();
  void hand_over();
  void await(const std::function<bool()>& is_done, Instant until = never) const;
  void poll_core(Core& core);
  bool is_late(Instant& busy_until);
  void write_checkpoints();
  void sync_checkpoints();
  void poll_worker();
  void run_fibers();

  void connect(diameter::PeerId /*peer*/) override { is_connecting_ = true; }
  void send(diameter::PeerId peer, Bytes message) override;
  void close(diameter::PeerId peer) override;

  Setup setup_;
  Surroundings& around_;
  Dice& dice_;
  tcap::IdPlan ids_;
  node::Storage storage_;
  std::deque<records::RecordQueue> queues_;
  std::optional<records::Pump> pump_;
  std::optional<MemoryNats::Client> nats_;
  std::optional<cluster::Cluster> cluster_;
  std::deque<charging::Uplink> uplinks_;
  std::optional<charging::Connections> worker_;
  std::deque<Core> cores_;
  sim::Wire from_switch_;
  node::Dispatcher dispatcher_;

  bool is_connecting_ = false;
  std::optional<sim::Ocs::Connection> connection_;
  bool is_linked_ = true;
  Instant link_up_at_ = never;
  bool has_tried_log_ = true;
  std::optional<node::Parting> parting_;
  bool has_stopped_storing_ = false;
  bool is_leaving_ = false;
  Instant sync_at_;
  Instant writer_busy_until_;
  Instant syncer_busy_until_;
  Instant pump_busy_until_;
  std::vector<std::function<void()>> threads_;

  std::optional<Fiber> log_thread_;
  std::optional<Fiber> watch_thread_;
  std::optional<Fiber> post_thread_;
  std::optional<Fiber> main_;
};

}  // namespace mehari::test
