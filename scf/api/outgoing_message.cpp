#include "scf/api/outgoing_message.h"

#include "scf/api/message_order.h"

namespace mehari::scf {
namespace {

tcap::OperationClass class_of(const cap::OperationInfo& info, cap::Phase phase) {
  using enum tcap::OperationClass;
  if (info.with_result.has(phase)) return info.errors.empty() ? result_only : result_or_error;
  return info.errors.empty() ? nothing : error_only;
}

}  // namespace

Result OutgoingMessage::refuse(Refusal refusal) const {
  state_.broken = state_.is_broken();
  // A service cannot know that a party has just hung up.
  if (refusal == Refusal::over) return {refusal, nullptr};
  core_.counters.add(Counter::refused_by_model);
  state_.refusal_unread = true;
  return {refusal, &state_.refusal_unread};
}

Refusal OutgoingMessage::refusal_for(const cap::EncodeError& error) {
  switch (error.kind) {
    using enum cap::EncodeError::Kind;
    case not_in_phase:
    case unsupported_phase: return Refusal::not_in_phase;
    case no_room: return Refusal::no_room;
    default: return Refusal::bad_value;
  }
}

Sent OutgoingMessage::invoke(cap::Operation operation, Bytes argument) {
  using enum cap::Operation;
  if (awaits_first_answer()) return {refuse(Refusal::pending)};
  const bool probe = operation == activity_test || operation == activity_test_gprs;
  const tcap::Operation invocation{
      .code = static_cast<tcap::Code>(operation),
      .reports = class_of(cap::info_of(operation), dialogue_state_.context.phase),
      .timeout = probe ? core_.generation_of(dialogue_).config->calls.probe_timeout
                       : cap::timeout_of(operation),
      .has_linked = operation == play_announcement || operation == prompt_and_collect};
  const auto id = core_.tcap.invoke(dialogue_, invocation, argument);
  if (!id) return {refuse(Refusal::no_room)};
  state_.invoked_several = std::exchange(state_.invoked, true);
  if (!probe) state_.spoke_at = core_.tcap.now();
  return {{}, *id};
}

// A later message that is not sent leaves the switch overdue, and the probe finds out the rest.
bool OutgoingMessage::flush(Bytes user_information) {
  state_.invoked = state_.invoked_several = false;
  return !core_.tcap.builder().has_queued() || core_.tcap.send(dialogue_, user_information) ||
         core_.tcap.dialogue(dialogue_).id_sent;
}

bool OutgoingMessage::end(Bytes user_information) {
  if (state_.invoked_several && !core_.tcap.dialogue(dialogue_).peer_id.empty() &&
      send_ahead_of_end(core_.tcap, dialogue_, user_information)) {
    user_information = {};
  }
  return core_.tcap.end(dialogue_, user_information);
}

}  // namespace mehari::scf
