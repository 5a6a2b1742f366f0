// The next message of one of a call's dialogues. TCAP fills one message at a time.
#pragma once

#include "cap/codec.h"
#include "scf/api/result.h"
#include "scf/core/context.h"

namespace mehari::scf {

struct Sent : Result {
  tcap::InvokeId id = 0;
};

class OutgoingMessage {
 public:
  // `dialogue` is the call's own, or one that is attached to it, and `dialogue_state` is its
  // slot's.
  OutgoingMessage(CoreContext& core, CallState& call, Slot dialogue,
                  const CallState& dialogue_state)
      : core_(core), state_(call), dialogue_state_(dialogue_state), dialogue_(dialogue) {}

  bool is_closed() const {
    return state_.is_broken() || state_.fault || !core_.tcap.is_open(dialogue_);
  }
  // Q.774 3.2.1.2: nothing may follow a BEGIN until the peer has answered it.
  bool awaits_first_answer() const {
    const tcap::Dialogue& dialogue = core_.tcap.dialogue(dialogue_);
    return dialogue.state == tcap::State::initiation_sent && dialogue.id_sent;
  }
  bool can_carry(cap::Operation operation) const {
    return cap::info_of(operation).in(dialogue_state_.context);
  }
  // Why send() would refuse the argument itself.
  template <typename Argument>
  std::optional<Refusal> fault_in(const Argument& argument) const;

  // Queues an operation.
  template <typename Argument>
  Sent send(const Argument& argument);
  // As send(make()), which is called only if no such argument was sent lately. Its bytes must end
  // with `tail`, of up to 32, and otherwise depend only on the phase and on `shape`.
  template <typename Make>
  Sent send_by_template(std::uint64_t shape, Bytes tail, const Make& make);
  // Queues one whose argument is encoded already, and which the dialogue can carry.
  Sent invoke(cap::Operation operation, Bytes argument);
  Result refuse(Refusal refusal) const;

  // Sends what is queued. False if the switch cannot know of the dialogue.
  bool flush(Bytes user_information = {});
  // Ends the dialogue with what is queued. False if the switch will not hear of it.
  bool end(Bytes user_information = {});

 private:
  static constexpr std::size_t max_argument = 2048;

  template <typename Argument>
  Sent encode_and_invoke(const Argument& argument, const auto& note_bytes);
  static Refusal refusal_for(const cap::EncodeError& error);

  CoreContext& core_;
  CallState& state_;
  const CallState& dialogue_state_;
  Slot dialogue_;
};

template <typename Argument>
Sent OutgoingMessage::send(const Argument& argument) {
  if (is_closed()) return {refuse(Refusal::over)};
  if (!can_carry(Argument::operation)) return {refuse(Refusal::not_in_phase)};
  if constexpr (std::is_empty_v<Argument>) {
    return invoke(Argument::operation, {});
  } else {
    return encode_and_invoke(argument, [](Bytes) {});
  }
}

template <typename Argument>
Sent OutgoingMessage::encode_and_invoke(const Argument& argument, const auto& note_bytes) {
  std::array<std::uint8_t, max_argument> buffer;
  Writer out(buffer);
  const auto encoded = cap::encode(dialogue_state_.context.phase, argument, out);
  if (!encoded) return {refuse(refusal_for(encoded.error()))};
  note_bytes(out.written());
  return invoke(Argument::operation, out.written());
}

template <typename Make>
Sent OutgoingMessage::send_by_template(std::uint64_t shape, Bytes tail, const Make& make) {
  constexpr cap::Operation operation = std::invoke_result_t<Make>::operation;
  if (is_closed()) return {refuse(Refusal::over)};
  if (!can_carry(operation)) return {refuse(Refusal::not_in_phase)};
  const std::uint64_t key =
      ArgumentTemplates::key_of(operation, dialogue_state_.context.phase, shape);
  const Bytes head = core_.templates.find(key);
  if (head.empty()) [[unlikely]] {
    return encode_and_invoke(make(), [&](Bytes whole) { core_.templates.add(key, whole, tail); });
  }
  std::array<std::uint8_t, ArgumentTemplates::longest_head + 32> buffer;
  std::memcpy(buffer.data(), head.data(), ArgumentTemplates::longest_head);
  return invoke(operation, {buffer.data(), copy_few<32>(tail, &buffer[head.size()])});
}

template <typename Argument>
std::optional<Refusal> OutgoingMessage::fault_in(const Argument& argument) const {
  std::array<std::uint8_t, max_argument> buffer;
  Writer out(buffer);
  const auto encoded = cap::encode(state_.context.phase, argument, out);
  return encoded ? std::nullopt : std::optional(refusal_for(encoded.error()));
}

}  // namespace mehari::scf
