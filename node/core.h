// What runs on one pinned thread: the I/O role, the call role, or both.
#pragma once

#include <atomic>
#include <optional>

#include "mgmt/metrics/snapshot.h"
#include "node/custody/custody.h"
#include "node/dispatcher.h"
#include "node/http_thread.h"
#include "node/look_ahead.h"
#include "node/mailbox.h"
#include "node/request_rings.h"
#include "node/signalling.h"

namespace mehari::node {

struct IoRole {
  IoRole(const config::Config& config, const Attachments& ports, IoGroup& group, unsigned index,
         const tcap::IdPlan& ids, Instant now);
  std::size_t poll(Instant now);
  std::size_t send_answers();
  void serve_held(Instant now) const;

  Signalling signalling;
  Dispatcher dispatcher;
  std::vector<CoreRing*> to_calls;
  std::vector<CoreRing*> from_calls;
  LookAhead* own_calls = nullptr;  // on a core with both roles
  bool behind = false;             // the last poll left some input waiting
};

struct CallRole {
  CallRole(const Custody::Setup& setup, Instant now)
      : custody(setup, now, std::chrono::system_clock::now()), cluster(setup.cluster) {}
  // A poll has these two halves, between which an I/O role of the same core has its turn.
  std::size_t poll(Instant now);
  std::size_t commit(Instant now);
  bool congested();
  std::size_t take_burst(CoreRing& ring, Instant now);

  Custody custody;
  scf::Engine& engine = custody.engine();
  LookAhead input{engine};  // from an I/O role of the same core
  cluster::CorePort* cluster;
  std::vector<CoreRing*> from_io;
  std::vector<CoreRing*> to_io;
  HttpRings* http = nullptr;
  scf::Tracer* tracer = nullptr;
  Instant utc_due;
  Instant first_arrival;  // of what the last poll took
  bool behind = false;
  bool runs_timers = true;  // until its calls are ended, or left to the next start
};

// How far the cores of a node have come with stopping. Each step waits for all cores to finish the
// one before: calls are aborted, the aborts reach their links, the links close, and the last
// requests and records leave.
struct Stopping {
  std::atomic<unsigned> aborting;       // call cores
  std::atomic<unsigned> sending;        // I/O cores
  std::atomic<unsigned> closing;        // I/O cores
  std::atomic<unsigned> congested = 0;  // I/O cores
  std::atomic<Parting> parting = Parting::stop;
  std::atomic<bool> passes_messages = false;  // to the node that has taken its calls
};

// What a core shows the control threads after each poll.
struct alignas(64) Vitals {
  Figure polls;
  Latencies busy_polls;
  Figure live_calls;
  Figure oversized_calls;
  Figure parked_prompts;
};

class Core {
 public:
  explicit Core(unsigned id) : id_(id) {}

  unsigned id() const { return id_; }

  // One turn of the loop. Returns how much work it found.
  std::size_t poll(Instant now);
  // It should not sleep beyond this.
  Instant next_deadline(Instant now) const {
    return calls ? calls->custody.next_deadline(now) : never;
  }
  // After a poll that found work.
  void account(Instant began, Instant ended);
  // From any thread.
  void report(mgmt::Snapshot& snapshot) const;

  // One more step towards stopping, after a poll; true when this core is done.
  bool shut_down(Instant now, Stopping& stopping);

  std::optional<IoRole> io;
  std::optional<CallRole> calls;
  Mailbox mailbox;
  Vitals vitals;

 private:
  void end_calls(Instant now, Stopping& stopping);
  bool close_links(Instant now, Stopping& stopping);

  unsigned id_;
  Instant patient_until_ = never;
  bool calls_done_ = false;
  bool sending_done_ = false;
  bool closed_ = false;
  bool congested_ = false;
};

// From any thread.
std::uint64_t live_calls_on(std::span<Core* const> cores);

}  // namespace mehari::node
