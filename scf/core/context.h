// What the calls of one core share. Each part owns its state.
#pragma once

#include "base/archive.h"
#include "scf/core/argument_templates.h"
#include "scf/core/call_store.h"
#include "scf/core/counters.h"
#include "scf/core/generation.h"
#include "scf/core/overload.h"
#include "scf/core/parking.h"
#include "scf/core/pauses.h"
#include "scf/core/pending_events.h"
#include "scf/core/restrictions.h"
#include "scf/voice/arming_memo.h"

namespace mehari::scf {

// Where requests to outside parties go. A port is null if the node has no such party.
struct OutsidePorts {
  bool offer(const charging::CreditRequest& request) const {
    return credit != nullptr && credit->offer(request);
  }
  bool offer(const HttpRequest& request) const { return http != nullptr && http->offer(request); }

  charging::CreditPort* credit = nullptr;
  HttpPort* http = nullptr;
};

// What the core knows of time beyond the instant of the event at hand, which TCAP keeps.
class CoreClock {
 public:
  void set_utc(Instant now, Utc utc) { utc_at_zero_ = utc - now.time_since_epoch(); }
  Moment moment_of(Instant instant) const {
    return {instant, utc_at_zero_ + instant.time_since_epoch()};
  }

  // A message that another node has passed on is handled as of its arrival there.
  void while_late(Duration lateness, const auto& handle) {
    lateness_ = lateness;
    handle();
    lateness_ = {};
  }
  bool is_late() const { return lateness_ != Duration{}; }
  // From when a timer that is set during the event at `instant` must run.
  Instant timer_start(Instant instant) const { return instant + lateness_; }

 private:
  Utc utc_at_zero_;
  Duration lateness_{};
};

struct CoreContext {
  unsigned index;  // among the call cores
  tcap::Endpoint tcap;
  CallStore calls;
  GenerationTable generations;
  Parking<Prompt> prompts;  // that wait for their SRF
  SentMessages sent;
  Overload overload;
  OutsidePorts outside;
  Tracer* tracer;
  Restrictions restrictions;
  CoreClock clock;
  Pauses pauses;
  Counters counters;
  ArmingMemo armings;
  ArgumentTemplates templates;
  PendingEvents pending;
  std::uint32_t adopted_calls = 0;  // in their slots, and resumed

  Moment moment() const { return clock.moment_of(tcap.now()); }
  const Generation& generation_of(Slot slot) { return generations[calls[slot].record.generation]; }
  // The call must have one.
  const Service& service_of(const CallState& call) const {
    return *(*generations[call.record.generation].services)[*call.record.service].service;
  }

  // For a dialogue that has just taken the slot. Its model is that of a voice call.
  CallState& reset(Slot slot, cap::Context context, config::GenerationId generation) {
    const bool is_usual = calls.is_vacant(slot);
    CallState& state = calls.occupy(slot);
    if (!is_usual) new (&state) CallState;
    state.context = context;
    state.record.started_at = state.heard_at = tcap.now();
    state.record.generation = generation;
    generations.hold(generation);
    return state;
  }
  void attach(Slot slot, State role, Slot home) {
    assert(calls[home].is_live() && (role == State::assisting || role == State::carrying));
    calls[slot].state = role;
    calls[slot].model = Attachment{home};
    tcap.set_timer(slot, never);
    if (tracer != nullptr)
      tracer->adopt(home, calls[home].trail, calls[slot].trail, role == State::assisting);
  }
  void release(Slot slot) {
    CallState& call = calls[slot];
    call.state = State::idle;
    if (call.inheritance.is_resumed) --adopted_calls;
    calls.drop_adopted_reference(call);
    generations.release(call.record.generation);
    calls.vacate(slot);
    tcap.release(slot);
  }
};

}  // namespace mehari::scf
