// What each part of a call's model is given: the call, and the core that it runs on. A part lives
// for one message or one timer, and keeps what it knows in the CallState.
#pragma once

#include <cassert>

#include "scf/api/outgoing_message.h"
#include "scf/api/phases.h"

namespace mehari::scf {

class CallPart {
 public:
  cap::Phase phase() const { return state_.context.phase; }
  Instant now() const { return core_.tcap.now(); }
  // Aborts the dialogue, which leaves the call to the switch's own default handling.
  void fail() { state_.broken = true; }

 protected:
  CallPart(CoreContext& core, Slot slot) : core_(core), state_(core.calls[slot]), slot_(slot) {}

  bool has(Phases feature) const { return feature.has(phase()); }
  const Generation& generation() const { return core_.generations[state_.record.generation]; }
  std::uint32_t reference() {
    if (!state_.reference) state_.reference = core_.calls.make_reference(slot_);
    return *state_.reference;
  }

  OutgoingMessage message_in(Slot dialogue) const {
    return {core_, state_, dialogue, core_.calls[dialogue]};
  }
  // These four are about the call's own dialogue.
  OutgoingMessage outgoing() const { return {core_, state_, slot_, state_}; }
  bool is_over() const { return outgoing().is_closed(); }
  Sent send(const auto& argument) const { return outgoing().send(argument); }
  Result refuse(Refusal refusal) const { return outgoing().refuse(refusal); }

  // Leaves an event for the service.
  template <typename Item>
  void note(const Item& item) {
    core_.pending.push_back(item);
  }

  // Since when the switch has owed the next word.
  Instant quiet_since(bool waiting) const {
    return std::max({state_.heard_at, state_.spoke_at,
                     waiting && state_.wake_at != never ? state_.wake_at : Instant{}});
  }

  // For how long, by then, the switch may have been waiting at a disconnect that no node saw. It
  // answers probes meanwhile, and aborts at the end.
  Duration unseen_wait(Instant when) const {
    return when < state_.inheritance.blind_until ? Meter::longest_wait : 0ms;
  }

  // The switch has had an instruction, which restarts its Tssf.
  void instructed() {
    state_.refresh_at = never;
    state_.timer_was_reset = false;
  }

  CoreContext& core_;
  CallState& state_;
  Slot slot_;
};

}  // namespace mehari::scf
