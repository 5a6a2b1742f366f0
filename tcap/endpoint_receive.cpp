// What an endpoint does with a message from the network.
#include "base/fsm.h"
#include "sccp/address.h"
#include "tcap/endpoint.h"

namespace mehari::tcap {
namespace {

using Kind = DialoguePortion::Kind;

constexpr DialoguePortion provider_abort{.kind = Kind::abort, .source = Source::provider};

constexpr DialoguePortion refusal(Bytes context, Source source, Diagnostic diagnostic) {
  return {.kind = Kind::response,
          .accepted = false,
          .source = source,
          .diagnostic = diagnostic,
          .context = context};
}

bool accepts(const DialoguePortion& portion) {
  return portion.kind == Kind::response && portion.accepted && portion.version1;
}

bool is_stray(Problem problem) {
  return problem == Problem::result_for_unknown_invoke ||
         problem == Problem::error_for_unknown_invoke || problem == Problem::unrecognized_linked_id;
}

Closure closure_of_abort(const Message& message, const std::optional<DialoguePortion>& portion) {
  using enum Closure::Kind;
  if (message.cause) return {provider_abort, message.cause};
  if (!portion || portion->source == Source::provider) return {abnormal_dialogue};
  if (portion->kind == Kind::response) return {.kind = refused, .context = portion->context};
  return {user_abort};
}

}  // namespace

void Endpoint::on_unitdata(const sccp::Route& route, Bytes data, Instant now) {
  struct Transition {
    State from;
    MessageType event;
    void (Endpoint::*action)(Slot, const sccp::Route&, const Message&);
  };
  // Q.774 3.3.3.2: the states in which a peer knows our id.
  // clang-format off
  static constexpr Transition transitions[] = {
      {State::active,          MessageType::continuation, &Endpoint::on_continuation},
      {State::active,          MessageType::end,          &Endpoint::on_continuation},
      {State::active,          MessageType::abort,        &Endpoint::on_abort},
      {State::initiation_sent, MessageType::continuation, &Endpoint::on_confirmation},
      {State::initiation_sent, MessageType::end,          &Endpoint::on_confirmation},
      {State::initiation_sent, MessageType::abort,        &Endpoint::on_abort},
  };
  // clang-format on

  now_ = now;
  counters_.add(Counter::received);
  const Message message = read_message(data);
  if (message.type == MessageType::unidirectional) {
    return counters_.add(Counter::drop_unidirectional);
  }
  if (message.fault) return on_faulty(route, message, data);
  if (message.type == MessageType::begin) return on_begin(route, message, data);

  const auto slot = find(message.destination, message.origin);
  const Transition* transition =
      slot ? find_transition(transitions, dialogues_[*slot].state, message.type) : nullptr;
  if (transition != nullptr) {
    if (Held* held = held_.find(*slot)) [[unlikely]] {
      // The link is back, and the user takes these for sent.
      if (message.type == MessageType::continuation) send_held(*slot, *held);
      drop_held(*slot);
    }
    note_received(*slot, data);
    return (this->*transition->action)(*slot, route, message);
  }
  if (!slot && members_[first_user]->user.on_unknown_id(route, message.destination, data)) return;
  counters_.add(Counter::drop_unknown_transaction);
  send_abort(route, message.origin, AbortCause::unrecognized_transaction_id);
}

void Endpoint::expect(std::span<const Bytes> messages) {
  FixedVector<Slot, most_expected> slots;
  for (const Bytes message : messages) {
    const Bytes id = guess_destination(message);
    const auto place = plan_.locate(id);
    if (!place || place->core != core_) continue;
    expected_[Reader(id).u32() % expected_.size()] = {Reader(id).u32(), place->slot};
    slots.push_back(place->slot);
  }
  for (const Slot slot : slots) prefetch_slot(slot);
}

void Endpoint::on_notice(const sccp::Route& route, Bytes data, sccp::ReturnCause cause,
                         Instant now) {
  now_ = now;
  // The message is one of ours, perhaps cut short.
  const Message message = read_message(data);
  // An END does not say whose it was, so every core is shown it.
  const bool is_end = message.type == MessageType::end;
  if (!is_end || core_ == 0) counters_.add(Counter::drop_returned);
  if (is_end) {
    for (UserId id = 0; id < user_count_; ++id)
      members_[id]->user.on_returned_end(route, message.destination);
    return;
  }
  if (holds_returned(message, data)) return;
  const auto slot = find(message.origin, message.destination);
  if (!slot) return;
  if (dialogues_[*slot].state == State::initiation_sent) {
    return close_and_indicate(*slot, {Closure::Kind::undeliverable});
  }
  user_of(*slot).on_notice(*slot, cause);
}

std::optional<Slot> Endpoint::locate(const TransactionId& local) const {
  if (!local.full()) return std::nullopt;
  const std::uint32_t id = Reader(local).u32();
  if (const auto* adoption = adoptions_.find(id)) return adoption->slot;
  if (const Expectation& expected = expected_[id % expected_.size()]; expected.id == id)
    return expected.slot;
  const auto place = plan_.locate(local);
  return place && place->core == core_ ? std::optional(place->slot) : std::nullopt;
}

std::optional<Slot> Endpoint::find(const TransactionId& local, const TransactionId& peer) {
  const auto slot = locate(local);
  if (!slot) return std::nullopt;
  const Dialogue& dialogue = dialogues_[*slot];
  if (!is_open(*slot) || !dialogue.id_sent || dialogue.local_id != local) return std::nullopt;
  if (!peer.empty() && !dialogue.peer_id.empty() && peer != dialogue.peer_id) {
    counters_.add(Counter::drop_wrong_peer);
    return std::nullopt;
  }
  return slot;
}

UserId Endpoint::select_user(const sccp::Route& route, Bytes context) const {
  for (UserId id = first_user + 1; id < user_count_; ++id) {
    const auto& [subsystem, start, network] = members_[id]->selector;
    const auto called = sccp::AddressView::of(route.local, network);
    if ((!subsystem || (called && called->ssn() == subsystem)) && context.size() >= start.size() &&
        std::ranges::equal(start, context.first(start.size()))) {
      return id;
    }
  }
  return first_user;
}

void Endpoint::note_received(Slot slot, Bytes data) {
  Member& member = *members_[dialogues_[slot].user];
  member.builder.discard_queued();
  member.user.on_message(slot, data, false);
}

// An absent portion reads as empty user data; a malformed one as nothing.
std::optional<DialoguePortion> Endpoint::portion_of(const Message& message) {
  if (message.dialogue_portion.empty()) return DialoguePortion{.kind = Kind::user_data};
  return portions_.read(message.dialogue_portion);
}

// Q.774 3.3.4, table 7.
void Endpoint::on_faulty(const sccp::Route& route, const Message& message, Bytes data) {
  counters_.add(Counter::drop_malformed);
  const bool closing = message.type == MessageType::end || message.type == MessageType::abort;
  if (!closing) {
    if (message.origin.empty()) return;
    send_abort(route, message.origin, *message.fault);
  }
  if (message.type == MessageType::begin) return;
  if (const auto slot = find(message.destination, message.origin)) {
    note_received(*slot, data);
    close_and_indicate(*slot, {Closure::Kind::provider_abort, message.fault});
  }
}

void Endpoint::on_begin(const sccp::Route& route, const Message& message, Bytes data) {
  const auto portion = portion_of(message);
  const bool negotiates = !message.dialogue_portion.empty();
  if (!portion || (negotiates && portion->kind != Kind::request)) {
    counters_.add(Counter::drop_dialogue_portion);
    return send_abort(route, message.origin, provider_abort);
  }
  if (!portion->version1) {
    counters_.add(Counter::drop_dialogue_portion);
    return send_abort(
        route, message.origin,
        refusal(portion->context, Source::provider, Diagnostic::no_common_dialogue_portion));
  }
  const UserId id = select_user(route, portion->context);
  tcap::User& user = members_[id]->user;
  const SlotKind kind =
      id == first_user
          ? user.on_opening({portion->context, portion->user_information, message.components})
          : SlotKind::spare;
  const auto slot = acquire(State::initiation_received, route, kind, id);
  if (!slot) {
    counters_.add(Counter::drop_no_slot);
    return send_abort(route, message.origin, AbortCause::resource_limitation);
  }

  Dialogue& dialogue = dialogues_[*slot];
  dialogue.peer_id = message.origin;
  const Acceptance acceptance = dialogue.context.assign(portion->context)
                                    ? user.on_begin(*slot, portion->context)
                                    : Acceptance::context_not_supported;
  if (acceptance == Acceptance::accept) {
    counters_.add(Counter::dialogues_accepted);
    note_received(*slot, data);
    return deliver(*slot, message, portion->user_information);
  }
  counters_.add(Counter::drop_refused);
  release(*slot);
  const Diagnostic why = acceptance == Acceptance::refuse ? Diagnostic::no_reason_given
                                                          : Diagnostic::context_not_supported;
  send_abort(
      route, message.origin,
      negotiates ? std::optional(refusal(portion->context, Source::user, why)) : std::nullopt);
}

// The first answer to our BEGIN. It may come from another address than the one that we called.
void Endpoint::on_confirmation(Slot slot, const sccp::Route& route, const Message& message) {
  Dialogue& dialogue = dialogues_[slot];
  dialogue.state = State::active;
  dialogue.peer_id = message.origin;
  dialogue.route.remote = route.remote;
  dialogue.route.path = route.path;

  const auto portion = portion_of(message);
  const bool fits =
      portion && (dialogue.context.empty() ? portion->kind == Kind::user_data : accepts(*portion));
  // The user finds the context that the peer chose in the dialogue.
  if (!fits || !dialogue.context.assign(portion->context)) return abort_abnormal(slot, message);
  deliver(slot, message, portion->user_information);
}

void Endpoint::on_continuation(Slot slot, const sccp::Route& route, const Message& message) {
  // An answer goes back the way that the latest message came. The addresses are fixed by now, and
  // so is the SLS, which keeps the dialogue's messages in order.
  m3ua::Path& path = dialogues_[slot].route.path;
  const std::uint8_t sls = path.sls;
  path = route.path;
  path.sls = sls;
  const auto portion = portion_of(message);
  // Some peers repeat their acceptance. It changes nothing, and is not worth a call.
  if (!portion || (portion->kind != Kind::user_data && !accepts(*portion))) {
    return abort_abnormal(slot, message);
  }
  deliver(slot, message, portion->user_information);
}

void Endpoint::on_abort(Slot slot, const sccp::Route& /*route*/, const Message& message) {
  counters_.add(Counter::aborts_received);
  const auto portion = portion_of(message);
  if (portion && !portion->user_information.empty()) {
    user_of(slot).on_user_information(slot, portion->user_information);
  }
  close_and_indicate(slot, closure_of_abort(message, portion));
}

// Q.774 3.2.2.1.
void Endpoint::abort_abnormal(Slot slot, const Message& message) {
  counters_.add(Counter::drop_dialogue_portion);
  send_abort(dialogues_[slot].route, message.origin, provider_abort, slot);
  close_and_indicate(slot, {Closure::Kind::abnormal_dialogue});
}

void Endpoint::close_and_indicate(Slot slot, const Closure& closure) {
  close(slot);
  user_of(slot).on_close(slot, closure);
}

void Endpoint::deliver(Slot slot, const Message& message, Bytes user_information) {
  // After an END nothing may be sent.
  if (message.type == MessageType::end) dialogues_[slot].peer_id.clear();
  if (!user_information.empty()) user_of(slot).on_user_information(slot, user_information);
  Reader in(message.components);
  for (int count = 0; !in.empty() && is_open(slot); ++count) {
    const Component component = read_component(in);
    if (count == max_components) {
      counters_.add(Counter::drop_too_many_components);
      if (component.type == ComponentType::invoke) {
        builder_of(slot).reject(component, Problem::resource_limitation);
        user_of(slot).on_local_reject(slot, Problem::resource_limitation, foreign_code);
      }
      break;
    }
    if (!deliver_component(slot, component)) break;
  }
  if (!is_open(slot)) return;
  if (message.type == MessageType::end) return close_and_indicate(slot, {Closure::Kind::end});
  user_of(slot).on_delimiter(slot);
}

// Q.774 3.2.2.2. False if the rest of the message is to be discarded.
bool Endpoint::deliver_component(Slot slot, const Component& component) {
  Invocations& invocations = dialogues_[slot].invocations;
  const bool is_reject = component.type == ComponentType::reject;
  Invocations::Match match{component.fault};
  if (!component.fault) {
    match = invocations.match(component, now_);
  } else if (component.invoke_id && component.type != ComponentType::invoke && !is_reject) {
    match.answered = invocations.match(component, now_).answered;
    invocations.close(*component.invoke_id);
  }
  if (!match.problem) {
    if (is_reject) counters_.add(Counter::rejects_received);
    user_of(slot).on_component(slot, component, match.answered);
    return true;
  }
  counters_.add(Counter::drop_component);
  if (is_stray(*match.problem) && !user_of(slot).rejects_stray_answers()) return true;
  if (!is_reject) builder_of(slot).reject(component, *match.problem);
  user_of(slot).on_local_reject(slot, *match.problem, match.answered);
  return !component.fault;
}

}  // namespace mehari::tcap
