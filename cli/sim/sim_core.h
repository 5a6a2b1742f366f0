// One core of a simulated switch: its links, its share of the transaction ids, and its poll loop.
#pragma once

#include <deque>

#include "dataplane/dpdk/cores.h"
#include "dataplane/dpdk/queues.h"
#include "node/signalling.h"
#include "tcap/id_plan.h"

namespace mehari::cli {

class SimCore final : private sccp::User {
 public:
  struct Turn {
    std::size_t work = 0;
    Instant wake_by = never;
  };

  // An STP may put an answer on any link, so messages cross to the core that has their id.
  class Rings {
   public:
    explicit Rings(unsigned cores) : cores_(cores), rings_(std::size_t{cores} * (cores - 1)) {}
    node::CoreRing& between(unsigned from, unsigned to) {
      return rings_[from * (cores_ - 1) + to - (to > from)];
    }

   private:
    unsigned cores_;
    std::deque<node::CoreRing> rings_;
  };

  // `index` is a place in Dataplane::io_cores.
  SimCore(const config::Config& config, node::Ports& ports, node::IoGroup& group, Rings& rings,
          unsigned index);

  unsigned index() const { return index_; }
  tcap::IdPlan::Range ids() const;
  const std::vector<config::LinkId>& links() const { return links_; }
  node::Signalling& signalling() { return signalling_; }
  bool congested() const;
  // The last poll left some input waiting.
  bool behind() const { return behind_; }

  // Until detach(), or the end of the next poll().
  void attach(sccp::User& user);
  void detach() { attach(nobody_); }

  // Polls until `done(now)`. `step(now)` returns its own count of work, and when it next has some.
  template <typename Step, typename Done>
  void poll(const Step& step, const Done& done) {
    dataplane::IdleBackoff backoff(idle_backoff_);
    for (Instant now = Clock::now(); !done(now); now = Clock::now()) {
      const std::size_t received = signalling_.receive(now);
      const std::size_t crossed = cores_ > 1 ? cross(now) : 0;
      behind_ = signalling_.is_behind() || crossed >= dataplane::Wire::burst_size;
      const Turn turn = step(now);
      signalling_.transmit(now);
      backoff.after_poll(received + crossed + turn.work, now, turn.wake_by);
    }
    detach();
  }
  template <typename Done>
  void idle_until(const Done& done) {
    poll([](Instant /*now*/) { return Turn{}; }, done);
  }

 private:
  struct Nobody final : sccp::User {
    void on_unitdata(const sccp::Route& /*route*/, Bytes /*data*/, Instant /*now*/) override {}
  };

  void on_unitdata(const sccp::Route& route, Bytes data, Instant now) override;
  void on_notice(const sccp::Route& route, Bytes data, sccp::ReturnCause cause,
                 Instant now) override;
  unsigned owner_of(Bytes id) const;
  // Sends and takes what is between this core and the others. Returns how much it took.
  std::size_t cross(Instant now);

  unsigned index_;
  unsigned cores_;
  unsigned id_bits_;  // below those that name the core
  bool idle_backoff_;
  Rings& rings_;
  std::vector<config::LinkId> links_;
  node::Signalling signalling_;
  Nobody nobody_;
  sccp::User* user_ = nullptr;
  bool behind_ = false;
};

}  // namespace mehari::cli
