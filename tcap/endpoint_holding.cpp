// Messages that wait for a link: see User::holds_until().
#include "tcap/endpoint.h"

namespace mehari::tcap {
namespace {

constexpr Duration retry_interval = 1s;

}  // namespace

bool Endpoint::send_or_hold(Slot slot, Bytes message, bool is_last) {
  const Dialogue& dialogue = dialogues_[slot];
  // It must not overtake those that wait.
  const bool sent = !held_.has(slot) && network_.send(dialogue.route, message);
  if (!sent) return hold(slot, message) != nullptr;
  if (is_last && expects_returns_ && dialogue.is_adopted) [[unlikely]] {
    if (Held* held = hold(slot, message)) watch_for_return(slot, *held);
  }
  return true;
}

Held* Endpoint::hold(Slot slot, Bytes message) {
  Held* held = held_.find(slot);
  if (held == nullptr) {
    const Instant until = user_of(slot).holds_until(slot);
    if (until <= now_) return nullptr;
    held = &held_.add(slot);
    held->since = now_;
    held->retry_at = now_ + retry_interval;
    held->until = until;
    arm(slot);
  } else if (held->messages.size() + message.size() > Held::max_size) {
    return nullptr;
  }
  std::array<std::uint8_t, 2> size;
  Writer(size).u16(static_cast<std::uint16_t>(message.size()));
  held->messages.insert(held->messages.end(), size.begin(), size.end());
  held->messages.insert(held->messages.end(), message.begin(), message.end());
  return held;
}

// An END or an ABORT that comes back does not say whose it was. So an empty CONTINUE follows it,
// which does, and for which the peer by then has no transaction.
void Endpoint::watch_for_return(Slot slot, Held& held) {
  const Dialogue& dialogue = dialogues_[slot];
  held.is_sent = transmit(dialogue.route,
                          {.type = MessageType::continuation,
                           .origin = dialogue.local_id,
                           .destination = dialogue.peer_id},
                          std::nullopt);
}

bool Endpoint::holds_returned(const Message& message, Bytes data) {
  const auto slot = locate(message.origin);
  if (!slot || dialogues_[*slot].local_id != message.origin) return false;
  if (is_open(*slot)) return !message.fault && hold(*slot, data) != nullptr;
  Held* held = held_.find(*slot);
  if (held != nullptr) held->is_sent = false;
  return held != nullptr;
}

bool Endpoint::send_held(Slot slot, Held& held) {
  Dialogue& dialogue = dialogues_[slot];
  Reader in(held.messages);
  for (Reader next = in; !next.empty() && network_.send(dialogue.route, next.take(next.u16()));) {
    in = next;
  }
  if (!in.empty()) {
    held.messages.erase(held.messages.begin(), held.messages.end() - std::ssize(in.rest()));
    return false;
  }
  // An operation's timer runs from when it leaves.
  dialogue.invocations.postpone(now_ - held.since);
  return true;
}

void Endpoint::retry(Slot slot, Held& held) {
  if (held.is_sent) return drop_held(slot);
  if (held.until <= now_) {
    counters_.add(Counter::drop_unsent);
    drop_held(slot);
    if (is_open(slot)) user_of(slot).on_notice(slot, sccp::ReturnCause::mtp_failure);
    return;
  }
  if (send_held(slot, held)) {
    if (is_open(slot) || !expects_returns_) return drop_held(slot);
    watch_for_return(slot, held);
  }
  held.retry_at = now_ + retry_interval;
  arm(slot);
}

void Endpoint::drop_held(Slot slot) {
  const Held* held = held_.find(slot);
  if (held == nullptr) return;
  const bool is_released = held->is_released;
  held_.remove(slot);
  is_released ? release(slot) : arm(slot);
}

}  // namespace mehari::tcap
