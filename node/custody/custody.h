// The one charging path of a call core: docs/checkpoints.md. It joins the core's engine, its credit
// client and its records to its checkpoint log, and takes calls in from other logs and out to them.
#pragma once

#include "base/arena.h"
#include "base/random_id.h"
#include "checkpoint/counters.h"
#include "cluster/counters.h"
#include "node/custody/kept_remainders.h"

namespace mehari::node {

// How a node stops.
enum class Parting : std::uint8_t {
  stop,     // its calls are ended, or handed over
  restart,  // they stay in the checkpoints for the next start, unless they are handed over
};

class Custody final : private scf::CheckpointPort,
                      private charging::CreditPort,
                      private records::RecordSink {
 public:
  // Most of it is for the engine. A pointer is null if the node has no such part.
  struct Setup {
    scf::Generation generation;  // the first
    const tcap::IdPlan& ids;
    unsigned core;
    sccp::Network& network;
    checkpoint::Log& log;
    records::RecordQueue* records = nullptr;
    charging::Uplink* uplink = nullptr;
    cluster::CorePort* cluster = nullptr;
    std::uint64_t origin = 0;
    scf::HttpPort* http = nullptr;
    scf::Tracer* tracer = nullptr;
    std::uint64_t first_token = random_id();  // of its remainders
  };
  // What it shows to other threads.
  struct Figures {
    // The last inheritance, as in cluster::CorePort. One that has ended may be freed.
    std::atomic<std::uint32_t> taken_up = 0;
    std::atomic<std::uint32_t> ended = 0;
  };

  Custody(const Setup& setup, Instant now, Utc utc);

  scf::Engine& engine() { return engine_; }
  const scf::Engine& engine() const { return engine_; }
  // Null for a node with no OCS.
  charging::Client* credit() { return credit_.get(); }
  const charging::Client* credit() const { return credit_.get(); }
  void set_utc(Instant now, Utc utc);
  void adopt(config::GenerationId id, const scf::Generation& generation, scf::HttpPort* http);
  bool uses(config::GenerationId id) const { return engine_.uses(id) || records_.uses(id); }

  // The first is what the node's disk had, and must be given even if that is nothing. Until it
  // is_ready(), the core must take no message, since it would not know all of its calls.
  void inherit(const checkpoint::Inheritance& inheritance);
  bool is_ready() const { return taken_up_ != 0; }

  // Last in each poll of the core. It ends with the commit, and returns how much work it found.
  std::size_t poll(Instant now);
  // The core should not sleep beyond this.
  Instant next_deadline(Instant now) const;
  bool is_congested() { return log_.is_crowded(); }

  // The two steps of a stop, each to be repeated between polls until it gives true. The links must
  // be up for the first, and the engine's timers must not run after it.
  bool end_calls(Parting parting, Instant now);
  bool finish(Instant now);
  // Then, if no disk has the log: logs each call and charge. True if there was none.
  bool log_unsaved();

  const Figures& figures() const { return figures_; }
  void list_counters(std::vector<CounterView>& views) const;

 private:
  using Fate = checkpoint::Inheritance::Fate;
  // custody_cluster.cpp has the steps of each.
  enum class Task : std::uint8_t {
    none,
    sharing,  // the calls that were answered while the cluster's log was not open
    // A hand-over.
    sharing_all,
    quiescing,
    leaving,
    leaving_records,
    disowning,
    left,
    // After another node's claim.
    losing,
  };
  struct Arrival {
    const checkpoint::Inheritance* inheritance;
    std::span<const checkpoint::Inheritance::Share> rest;
    std::pmr::deque<checkpoint::Inheritance::Share> homeless;  // that found no slot
    std::size_t to_retry = 0;                                  // of those, in this round
    Instant retry_at;
    bool is_void = false;  // the run that was to have them is over
  };

  // custody.cpp
  scf::Engine::Setup engine_setup(const Setup& setup);
  void prefetch_slot(Slot slot) const override;
  void keep(const scf::Checkpoint& checkpoint) override;
  bool conclude(Slot slot, const records::Record& record, bool is_contested) override;
  bool offer(const charging::CreditRequest& request) override;
  bool offer(const records::Record& record) override;
  void deliver(const charging::CreditAnswer& answer);
  checkpoint::Commit shared_at(Slot slot) const {
    return cluster_ != nullptr ? shared_at_[slot] : 0;
  }
  void set_shared_at(Slot slot, checkpoint::Commit commit);
  // Calls `take(slot)` for the next few slots from `next` on that have an entry and are `wanted`.
  // True at the last, and then `next` is the first again.
  template <typename Wanted, typename Take>
  bool walk(Slot& next, const Wanted& wanted, const Take& take);
  void sweep();
  void publish();

  // custody_inheritance.cpp
  std::size_t take_arrivals();
  bool take_in(const Arrival& arrival, checkpoint::Inheritance::Share share);
  void take_in(const Arrival& arrival, const checkpoint::Entry& entry, Fate fate, bool is_shared);
  void note_unreadable(const checkpoint::Entry& entry);
  void erase_inherited(const checkpoint::Key& key, const checkpoint::Marks& marks);

  // custody_cluster.cpp
  std::size_t obey();
  void begin(Task task);
  bool advance();
  bool share_calls();
  bool leave_calls();
  bool leave_records();
  bool lose_calls();
  void let_go(Slot slot);
  void make_remainder(Slot slot);
  void add_remainder(const records::Record& record);
  void hold_credit(charging::Client::Hold hold);

  const config::Config& config_;
  checkpoint::Log& log_;
  records::RecordQueue* queue_;
  cluster::CorePort* cluster_;
  unsigned core_;
  unsigned cores_;
  Moment time_;
  Instant now_;
  Arena arena_;
  std::unique_ptr<charging::Client> credit_;
  scf::Engine engine_;
  HeldRecords records_;
  KeptRemainders remainders_;
  SlotArray<checkpoint::Stamp> stamps_;
  SlotArray<checkpoint::Commit> shared_at_;  // only in a cluster
  std::uint64_t shared_calls_ = 0;

  std::uint32_t sweeps_ = 0;  // the log's, as of the sweep at hand
  unsigned sweep_step_ = 0;   // 0 if there is none
  Slot next_to_sweep_ = 0;

  std::pmr::deque<Arrival> arrivals_{&arena_};
  std::uint32_t taken_up_ = 0;
  std::uint32_t ended_ = 0;

  Task task_ = Task::none;
  Slot next_in_task_ = 0;
  bool has_walked_ = false;
  Instant task_limit_;
  checkpoint::Run left_run_ = 0;  // by a hand-over, and in this commit
  checkpoint::Commit left_at_ = 0;
  bool has_unshared_ = false;  // some answered call
  bool is_pinned_ = false;     // by a hand-over
  std::optional<records::Record>* abandoned_ = nullptr;
  std::uint64_t last_token_;

  std::optional<Parting> parting_;
  Instant parting_limit_ = never;
  bool has_ended_calls_ = false;
  bool has_stopped_credit_ = false;

  Figures figures_;
  checkpoint::Counters counters_;
  cluster::Counters cluster_counters_;
};

template <typename Wanted, typename Take>
bool Custody::walk(Slot& next, const Wanted& wanted, const Take& take) {
  constexpr Slot slots_at_once = 4096;
  constexpr unsigned calls_at_once = 32;
  const auto slots = static_cast<Slot>(stamps_.size());
  const Slot end = std::min(next + slots_at_once, slots);
  for (unsigned taken = 0; next < end && taken < calls_at_once; ++next) {
    if (!stamps_[next] || !wanted(next)) continue;
    take(next);
    ++taken;
  }
  if (next < slots) return false;
  next = 0;
  return true;
}

}  // namespace mehari::node
