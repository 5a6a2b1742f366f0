// What runs on one pinned thread: the I/O role, the call role, or both.
#pragma once

#include <atomic>
#include <optional>

#include "app/dispatcher.h"
#include "app/signalling.h"
#include "scf/engine.h"

namespace mehari::app {

struct IoRole {
  IoRole(const config::Config& config, const Attachments& ports, IoGroup& group, unsigned index,
         const tcap::IdPlan& ids, Instant now);
  std::size_t poll(Instant now);
  std::size_t send_answers();

  Signalling signalling;
  Dispatcher dispatcher;
  std::vector<Hop*> to_calls;
  std::vector<Hop*> from_calls;
};

struct CallRole {
  CallRole(const scf::Engine::Setup& setup, Instant now) : engine(setup, now) {}
  std::size_t poll(Instant now);
  bool congested();

  scf::Engine engine;
  std::vector<Hop*> from_io;
  std::vector<Hop*> to_io;
};

class Core {
 public:
  explicit Core(unsigned id) : id_(id) {}

  unsigned id() const { return id_; }

  // One turn of the loop. Returns how much work it found.
  std::size_t poll(Instant now);

  // One more step towards stopping, after a poll; true when this core is done. `busy_call_cores`
  // counts those that still have calls to record: the links stay up for their aborts.
  bool shut_down(Instant now, std::atomic<unsigned>& busy_call_cores);

  std::optional<IoRole> io;
  std::optional<CallRole> calls;

 private:
  unsigned id_;
  bool calls_done_ = false;
};

}  // namespace mehari::app
