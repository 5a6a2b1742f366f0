// What the user asks of an endpoint: slots, timers and sending.
#include "tcap/endpoint.h"

#include <cassert>

namespace mehari::tcap {
namespace {

using Kind = DialoguePortion::Kind;

constexpr unsigned sls_values = 16;
// No more than half of all ids can be adopted, so this many in a row is as good as impossible.
constexpr int most_passed_over = 64;

std::optional<DialoguePortion> as_user_data(Bytes user_information) {
  if (user_information.empty()) return std::nullopt;
  return DialoguePortion{.kind = Kind::user_data, .user_information = user_information};
}

// Q.774 3.2.1.2: the first message each way negotiates the context.
std::optional<DialoguePortion> portion_for(const Dialogue& dialogue, Bytes user_information) {
  if (dialogue.context.empty() || dialogue.state == State::active) {
    return as_user_data(user_information);
  }
  return DialoguePortion{
      .kind = dialogue.state == State::initiation_sent ? Kind::request : Kind::response,
      .context = dialogue.context,
      .user_information = user_information};
}

}  // namespace

Endpoint::Endpoint(const IdPlan& plan, unsigned core, sccp::Network& network, tcap::User& user,
                   Instant now)
    : plan_(plan),
      core_(core),
      network_(network),
      now_(now),
      pool_(plan.main_slots()),
      spare_pool_(plan.slots() - plan.main_slots()),
      timers_(plan.slots(), now),
      dialogues_(plan.slots()),
      adoptions_(plan.slots()) {
  for (Slot slot = 0; slot < plan.slots(); ++slot) {
    dialogues_[slot].local_id = plan.first_id({core, slot});
  }
  add_user(user, {});
}

UserId Endpoint::add_user(tcap::User& user, const Selector& selector) {
  members_.at(user_count_).emplace(user, selector, counters_);
  return user_count_++;
}

void Endpoint::prefetch_slot(Slot slot) const {
  prefetch(dialogues_[slot]);
  timers_.prefetch_slot(slot);
  members_[first_user]->user.prefetch_slot(slot);
}

// An adoption may be from an earlier run of this very node, and so have the id that a slot is at.
// That slot moves on to its next, and to the end of the queue as if it had been used.
std::optional<Slot> Endpoint::acquire_from(SlotPool& pool, Slot first) {
  for (int tried = 0; tried < most_passed_over; ++tried) {
    const auto place = pool.acquire();
    if (!place) break;
    TransactionId& id = dialogues_[first + *place].local_id;
    if (adoptions_.find(Reader(id).u32()) == nullptr) [[likely]] {
      return first + *place;
    }
    id = plan_.next_id(id);
    pool.release(*place);
  }
  return std::nullopt;
}

std::optional<Slot> Endpoint::acquire(State state, const sccp::Route& route, SlotKind kind,
                                      UserId user) {
  assert(user < user_count_ && (user == first_user || kind == SlotKind::spare));
  auto slot = kind == SlotKind::spare ? acquire_from(spare_pool_, capacity()) : std::nullopt;
  if (!slot) {
    if (user == first_user) slot = acquire_from(pool_, 0);
    if (!slot) return std::nullopt;
    if (std::exchange(last_acquired_, *slot) != *slot) prefetch_slot(pool_.next());
  }
  Dialogue& dialogue = dialogues_[*slot];
  assert(dialogue.state == State::idle);
  dialogue.state = state;
  dialogue.user = user;
  dialogue.route = route;
  dialogue.peer_id.clear();
  return slot;
}

std::optional<Slot> Endpoint::open(const sccp::Route& route, Bytes context, SlotKind kind,
                                   UserId user) {
  if (context.size() > ContextName::capacity()) return std::nullopt;
  const auto slot = acquire(State::initiation_sent, route, kind, user);
  if (!slot) return std::nullopt;
  dialogues_[*slot].context.assign(context);
  // Dialogues spread over links and streams, and each keeps to its own.
  dialogues_[*slot].route.path.sls = static_cast<std::uint8_t>(next_sls_++ % sls_values);
  counters_.add(Counter::dialogues_begun);
  return slot;
}

std::optional<Slot> Endpoint::take_in(const Dialogue& dialogue, SlotKind kind) {
  const bool keeps_id = dialogue.state != State::closed;
  if (const auto holder = keeps_id ? locate(dialogue.local_id) : std::nullopt) {
    const Dialogue& other = dialogues_[*holder];
    if (other.local_id == dialogue.local_id && (other.is_adopted || is_open(*holder))) {
      return std::nullopt;
    }
  }
  auto slot = kind == SlotKind::spare ? spare_pool_.acquire() : std::nullopt;
  slot = slot ? *slot + capacity() : pool_.acquire();
  if (!slot) return std::nullopt;
  Dialogue& own = dialogues_[*slot];
  const TransactionId own_id = own.local_id;
  own = dialogue;
  own.user = first_user;
  own.is_adopted = keeps_id;
  if (keeps_id) {
    adoptions_.add({Reader(dialogue.local_id).u32(), Reader(own_id).u32(), *slot});
    own.invocations.skip_ids();
  } else {
    own.local_id = own_id;
    own.invocations.clear();
  }
  return slot;
}

// A late message may yet name the id, so the slot that it comes from must not give it out next.
void Endpoint::give_back_id(Dialogue& dialogue) {
  const TransactionId adopted = dialogue.local_id;
  dialogue.local_id = id_of(adoptions_.remove(Reader(adopted).u32()).own_id);
  const auto source = locate(adopted);
  if (source && &dialogues_[*source] != &dialogue && dialogues_[*source].state == State::idle &&
      dialogues_[*source].local_id == adopted) {
    dialogues_[*source].local_id = plan_.next_id(adopted);
  }
}

void Endpoint::close(Slot slot) {
  dialogues_[slot].state = State::closed;
  dialogues_[slot].invocations.clear();
  builder_of(slot).discard_queued();
}

void Endpoint::release(Slot slot) {
  Dialogue& dialogue = dialogues_[slot];
  assert(dialogue.state != State::idle);
  dialogue.user_timer = never;
  if (Held* held = held_.find(slot)) [[unlikely]] {
    held->is_released = true;
    return arm(slot);
  }
  dialogue.state = State::idle;
  timers_.cancel(slot);
  const bool is_main = slot < capacity();
  SlotPool& pool = is_main ? pool_ : spare_pool_;
  const Slot place = is_main ? slot : slot - capacity();
  if (!dialogue.id_sent && !dialogue.is_adopted) return pool.release_unseen(place);
  dialogue.id_sent = false;
  if (std::exchange(dialogue.is_adopted, false)) [[unlikely]] {
    give_back_id(dialogue);
  }
  dialogue.local_id = plan_.next_id(dialogue.local_id);
  pool.release(place);
}

bool Endpoint::tick(Instant now) {
  now_ = now;
  return timers_.expire(now, [this](Slot slot) { on_timer(slot); });
}

void Endpoint::set_timer(Slot slot, Instant when) {
  dialogues_[slot].user_timer = when;
  arm(slot);
}

// The wheel's timer is never later than it should be, but may be earlier.
void Endpoint::arm(Slot slot) {
  const Dialogue& dialogue = dialogues_[slot];
  const Held* held = held_.find(slot);
  const Instant when = std::min(
      dialogue.user_timer, held != nullptr ? held->retry_at : dialogue.invocations.next_timeout());
  if (when == never) return timers_.cancel(slot);
  timers_.arm(slot, when);
}

void Endpoint::on_timer(Slot slot) {
  Dialogue& dialogue = dialogues_[slot];
  Held* held = held_.find(slot);
  if (held != nullptr && held->retry_at <= now_) return retry(slot, *held);
  if (const auto operation =
          held == nullptr ? dialogue.invocations.take_overdue(now_) : std::nullopt) {
    counters_.add(Counter::invoke_timeouts);
    arm(slot);
    user_of(slot).on_invoke_timeout(slot, *operation);
  } else if (dialogue.user_timer <= now_) {
    set_timer(slot, never);
    user_of(slot).on_timer(slot);
  } else {
    arm(slot);
  }
}

std::optional<InvokeId> Endpoint::invoke(Slot slot, const Operation& operation, Bytes argument,
                                         std::optional<InvokeId> linked_id) {
  if (!is_open(slot)) return std::nullopt;
  Invocations& invocations = dialogues_[slot].invocations;
  const auto id = invocations.open(operation, now_);
  if (!id) return std::nullopt;
  if (!builder_of(slot).queue({ComponentType::invoke, id, linked_id, operation.code, argument})) {
    invocations.close(*id);
    return std::nullopt;
  }
  if (has_result(operation.reports)) arm(slot);
  return id;
}

bool Endpoint::send(Slot slot, Bytes user_information) {
  Dialogue& dialogue = dialogues_[slot];
  const bool opening = dialogue.state == State::initiation_sent;
  // Q.774 3.2.1.2: nothing may follow a BEGIN until the peer has answered it.
  if (!is_open(slot) || (opening ? dialogue.id_sent : dialogue.peer_id.empty())) {
    builder_of(slot).discard_queued();
    return false;
  }
  // EN 301 668-1 4.4.2: another message may follow before the peer answers, and must not overtake.
  dialogue.route.in_sequence = true;
  const MessageType type = opening ? MessageType::begin : MessageType::continuation;
  if (!send_queued(slot, type, user_information)) return false;
  dialogue.id_sent = true;
  if (!opening) dialogue.state = State::active;
  return true;
}

bool Endpoint::send_first(Slot slot, std::size_t size, Bytes user_information) {
  std::array<std::uint8_t, max_message> copy;
  MessageBuilder& message = builder_of(slot);
  const Bytes all = Bytes(copy).first(message.queued().size());
  copy_bytes(message.queued(), copy.data());
  message.discard_queued();
  message.queued_.put(all.first(size));
  const bool sent = send(slot, user_information);
  message.queued_.put(all.subspan(size));
  return sent;
}

bool Endpoint::end(Slot slot, Bytes user_information) {
  if (is_open(slot) && dialogues_[slot].peer_id.empty()) drop_held(slot);
  const bool sent = is_open(slot) && !dialogues_[slot].peer_id.empty() &&
                    send_queued(slot, MessageType::end, user_information);
  close(slot);
  return sent;
}

void Endpoint::listen_on(Slot slot) {
  dialogues_[slot].state = State::active;
  dialogues_[slot].peer_id.clear();
}

void Endpoint::end_prearranged(Slot slot) {
  if (is_open(slot)) drop_held(slot);
  close(slot);
}

void Endpoint::abort(Slot slot, Bytes user_information) {
  const Dialogue& dialogue = dialogues_[slot];
  if (is_open(slot)) {
    drop_held(slot);
    send_abort(dialogue.route, dialogue.peer_id,
               dialogue.context.empty()
                   ? as_user_data(user_information)
                   : DialoguePortion{.kind = Kind::abort, .user_information = user_information},
               slot);
  }
  close(slot);
}

bool Endpoint::send_queued(Slot slot, MessageType type, Bytes user_information) {
  const Dialogue& dialogue = dialogues_[slot];
  Message message{
      .type = type, .destination = dialogue.peer_id, .components = builder_of(slot).queued()};
  if (type != MessageType::end) message.origin = dialogue.local_id;
  builder_of(slot).discard_queued();
  const auto portion = portion_for(dialogue, user_information);
  if (!user_information.empty()) return transmit(dialogue.route, message, portion, slot);
  if (portion) message.dialogue_portion = portions_.opening(portion->kind, dialogue.context);
  return transmit(dialogue.route, message, slot);
}

void Endpoint::send_abort(const sccp::Route& route, const TransactionId& peer, AbortCause cause) {
  if (peer.empty()) return;
  counters_.add(Counter::aborts_sent);
  transmit(route, {.type = MessageType::abort, .destination = peer, .cause = cause}, std::nullopt);
}

void Endpoint::send_abort(const sccp::Route& route, const TransactionId& peer,
                          const std::optional<DialoguePortion>& portion, std::optional<Slot> slot) {
  if (peer.empty()) return;
  counters_.add(Counter::aborts_sent);
  transmit(route, {.type = MessageType::abort, .destination = peer}, portion, slot);
}

bool Endpoint::transmit(const sccp::Route& route, Message message,
                        const std::optional<DialoguePortion>& portion, std::optional<Slot> slot) {
  std::array<std::uint8_t, max_message> portion_buffer;
  Writer portion_out(portion_buffer);
  if (portion) write_dialogue_portion(portion_out, *portion);
  message.dialogue_portion = portion_out.written();
  if (portion_out.ok()) return transmit(route, message, slot);
  counters_.add(Counter::drop_too_long);
  return false;
}

bool Endpoint::transmit(const sccp::Route& route, const Message& message,
                        std::optional<Slot> slot) {
  std::array<std::uint8_t, max_message> buffer;
  Writer out(buffer);
  write_message(out, message);
  if (!out.ok()) {
    counters_.add(Counter::drop_too_long);
    return false;
  }
  const bool is_last = message.type == MessageType::end || message.type == MessageType::abort;
  const bool sent =
      slot ? send_or_hold(*slot, out.written(), is_last) : network_.send(route, out.written());
  counters_.add(sent ? Counter::sent : Counter::drop_unsent);
  if (sent && slot) user_of(*slot).on_message(*slot, out.written(), true);
  return sent;
}

}  // namespace mehari::tcap
