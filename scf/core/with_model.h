// The engine's templates that more than one of its files use.
#pragma once

#include "scf/core/engine.h"
#include "scf/gprs/session_model.h"
#include "scf/sms/message_model.h"
#include "scf/voice/call_model.h"

namespace mehari::scf {

template <typename Action>
void Engine::with_model(Slot slot, const Action& action) {
  const auto& kind = core_.calls[slot].model;
  if (std::holds_alternative<Circuit>(kind)) [[likely]] {
    CallModel model(core_, slot);
    action(model);
  } else if (std::holds_alternative<Submission>(kind)) {
    MessageModel model(core_, slot);
    action(model);
  } else {
    SessionModel model(core_, slot);
    action(model);
  }
}

template <Model M>
void Engine::set_timer(Slot slot, const M& model) {
  const CallState& call = core_.calls[slot];
  const Instant overdue = call.state == State::serving ? model.overdue_at() : never;
  core_.tcap.set_timer(slot, std::min({model.next_timer(), overdue, call.expires_at}));
}

template <Model M>
void Engine::abort(Slot slot, M& model) {
  // The other node may be serving the call.
  core_.calls[slot].inheritance.has_rival ? core_.tcap.end_prearranged(slot) : model.abort();
}

template <Model M>
void Engine::close(Slot slot, M& model, Outcome outcome) {
  model.close(outcome);
  core_.pending.clear();
  core_.calls[slot].state = State::recording;
}

}  // namespace mehari::scf
