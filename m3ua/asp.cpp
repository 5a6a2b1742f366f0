#include "m3ua/asp.h"

#include <spdlog/spdlog.h>

#include "base/fsm.h"

namespace mehari::m3ua {
namespace {

// 4.3.4.6: the peer is unavailable after 2 * T(beat) without an answer.
constexpr unsigned max_unanswered_beats = 2;

std::string_view describe(Asp::State state) {
  switch (state) {
    case Asp::State::closed: return "no association";
    case Asp::State::down: return "ASP down";
    case Asp::State::inactive: return "ASP inactive";
    case Asp::State::active: return "ASP active";
    case Asp::State::going_up: return "ASP down, asking to come up";
    case Asp::State::going_active: return "ASP inactive, asking to be active";
    case Asp::State::going_down: return "ASP going down";
  }
  return {};
}

bool traffic_mode_supported(const Message& message) {
  const auto mode = message.find_number(Tag::traffic_mode);
  return !mode || TrafficMode{*mode} == TrafficMode::override ||
         TrafficMode{*mode} == TrafficMode::loadshare;
}

}  // namespace

// In both tables, losing the association leads from every state to `closed`.
// clang-format off

// 4.3.1 and 4.3.4.1 to 4.3.4.4, as the SGP
const Asp::Transition Asp::server_transitions[] = {
    {State::closed,   Event::connected,    State::down},
    {State::down,     Event::asp_up,       State::inactive, &Asp::acknowledge_up},
    {State::down,     Event::asp_down,     State::down,     &Asp::acknowledge_down},
    {State::inactive, Event::asp_up,       State::inactive, &Asp::acknowledge_up},
    {State::inactive, Event::asp_down,     State::down,     &Asp::acknowledge_down},
    {State::inactive, Event::asp_active,   State::active,   &Asp::acknowledge_active},
    {State::inactive, Event::asp_inactive, State::inactive, &Asp::acknowledge_inactive},
    {State::active,   Event::asp_up,       State::inactive, &Asp::acknowledge_up_while_active},
    {State::active,   Event::asp_down,     State::down,     &Asp::acknowledge_down},
    {State::active,   Event::asp_active,   State::active,   &Asp::acknowledge_active},
    {State::active,   Event::asp_inactive, State::inactive, &Asp::acknowledge_inactive},
};

// The same clauses, as the ASP. A row that changes nothing absorbs a late or repeated answer.
const Asp::Transition Asp::client_transitions[] = {
    {State::closed,       Event::connected,     State::going_up,     &Asp::request_up},
    {State::going_up,     Event::up_ack,        State::going_active, &Asp::request_active},
    {State::going_up,     Event::down_ack,      State::going_up},
    {State::going_up,     Event::t_ack_expired, State::going_up,     &Asp::request_up},
    {State::going_up,     Event::stop,          State::going_down,   &Asp::request_down},
    {State::going_active, Event::active_ack,    State::active},
    // DATA has a stream of its own, so it can overtake the acknowledgement.
    {State::going_active, Event::data,          State::active},
    {State::going_active, Event::up_ack,        State::going_active},
    {State::going_active, Event::inactive_ack,  State::going_active},
    {State::going_active, Event::down_ack,      State::going_up,     &Asp::request_up},
    {State::going_active, Event::t_ack_expired, State::going_active, &Asp::request_active},
    {State::going_active, Event::stop,          State::going_down,   &Asp::request_down},
    {State::active,       Event::up_ack,        State::active},
    {State::active,       Event::active_ack,    State::active},
    {State::active,       Event::inactive_ack,  State::going_active, &Asp::request_active},
    {State::active,       Event::down_ack,      State::going_up,     &Asp::request_up},
    {State::active,       Event::displaced,     State::inactive},
    {State::active,       Event::stop,          State::going_down,   &Asp::request_down},
    {State::inactive,     Event::needed,        State::going_active, &Asp::request_active},
    {State::inactive,     Event::data,          State::inactive},
    {State::inactive,     Event::inactive_ack,  State::inactive},
    {State::inactive,     Event::down_ack,      State::going_up,     &Asp::request_up},
    {State::inactive,     Event::stop,          State::going_down,   &Asp::request_down},
    {State::going_down,   Event::down_ack,      State::down},
    {State::going_down,   Event::t_ack_expired, State::down},
    // DATA that was already on its way may hold a charge.
    {State::going_down,   Event::data,          State::going_down},
    {State::going_down,   Event::up_ack,        State::going_down},
    {State::going_down,   Event::active_ack,    State::going_down},
    {State::down,         Event::data,          State::down},
    {State::down,         Event::down_ack,      State::down},
};
// clang-format on

Asp::Asp(const config::Link& link, config::LinkId id, sctp::Transport& transport,
         Counters& counters)
    : client_(link.m3ua == config::M3uaRole::client),
      routing_context_(link.routing_context),
      t_beat_(link.m3ua_heartbeat),
      counters_(counters),
      peer_(link.name, id, transport, counters) {}

void Asp::on_up(std::uint16_t outbound_streams, Instant now) {
  enter(State::closed);
  peer_.on_up(outbound_streams);
  on_heard(now);
  if (stopping_) {
    enter(State::down);
  } else {
    handle(Event::connected, {now});
  }
}

void Asp::on_down() { enter(State::closed); }

void Asp::stop(Instant now) {
  stopping_ = true;
  handle(Event::stop, {now});
}

void Asp::tick(Instant now) {
  if (now >= ack_due_) {
    if (!stopping_) counters_.add(Counter::requests_repeated);
    handle(Event::t_ack_expired, {now});
  }
  if (state_ != State::closed && t_beat_ != Duration::zero()) check_heartbeat(now);
}

void Asp::check_heartbeat(Instant now) {
  if (now < std::max(last_heard_, last_beat_) + t_beat_) return;
  if (unanswered_beats_ == max_unanswered_beats) {
    spdlog::warn("link {}: no answer to M3UA heartbeats", peer_.name());
    counters_.add(Counter::heartbeat_failures);
    enter(State::closed);
    peer_.abort();
    return;
  }
  ++unanswered_beats_;
  last_beat_ = now;
  peer_.send(peer_.start(MessageType::heartbeat));
}

bool Asp::admit_data(const Message& message, Instant now) {
  if (message.protocol_data.empty()) {
    peer_.refuse(message.whole, ErrorCode::missing_parameter);
    return false;
  }
  return check_routing_contexts(message) &&
         (active() || handle_or_refuse(Event::data, {now, message}));
}

void Asp::on_management(const Message& message, std::uint16_t stream, Instant now) {
  const Input input{now, message};
  switch (message.type) {
    case MessageType::error: peer_.on_error(message); break;
    case MessageType::notify: on_notify(input); break;
    case MessageType::heartbeat:
      peer_.send(peer_.start(MessageType::heartbeat_ack).add_parameters(message.parameters));
      break;
    case MessageType::heartbeat_ack: break;
    case MessageType::asp_up: on_state_request(Event::asp_up, stream, input); break;
    case MessageType::asp_down: on_state_request(Event::asp_down, stream, input); break;
    case MessageType::asp_active: on_traffic_request(Event::asp_active, input); break;
    case MessageType::asp_inactive: on_traffic_request(Event::asp_inactive, input); break;
    case MessageType::asp_up_ack: handle_or_refuse(Event::up_ack, input); break;
    case MessageType::asp_down_ack: handle_or_refuse(Event::down_ack, input); break;
    case MessageType::asp_active_ack: handle_or_refuse(Event::active_ack, input); break;
    case MessageType::asp_inactive_ack: handle_or_refuse(Event::inactive_ack, input); break;
    default: peer_.refuse(message.whole, unsupported(message.type));
  }
}

// 1.4.7 puts these on stream 0, but lets ASPAC and ASPIA travel with the data.
void Asp::on_state_request(Event event, std::uint16_t stream, const Input& input) {
  if (stream == 0) {
    handle_or_refuse(event, input);
  } else {
    peer_.refuse(input.message.whole, ErrorCode::invalid_stream_identifier);
  }
}

void Asp::on_traffic_request(Event event, const Input& input) {
  if (transition_for(event) == nullptr) {
    peer_.refuse(input.message.whole, ErrorCode::unexpected_message);
  } else if (!traffic_mode_supported(input.message)) {
    peer_.refuse(input.message.whole, ErrorCode::unsupported_traffic_mode);
  } else if (check_routing_contexts(input.message)) {
    handle(event, input);
  }
}

// 4.3.4.5: a notification compels nothing, so one that the state does not list is no error.
void Asp::on_notify(const Input& input) {
  const auto status = input.message.find_number(Tag::status);
  if (!status) {
    peer_.refuse(input.message.whole, ErrorCode::missing_parameter);
    return;
  }
  counters_.add(Counter::notifications_received);
  switch (Status{*status}) {
    case Status::alternate_asp_active: handle(Event::displaced, input); break;
    case Status::as_inactive:
    case Status::as_pending:
    case Status::insufficient_asps: handle(Event::needed, input); break;
    default: break;
  }
}

// True if the message is for the link's AS. One error names the first context that is not.
bool Asp::check_routing_contexts(const Message& message) {
  // A client that names no context is in whichever AS the server has put it.
  if (client_ && !routing_context_) return true;
  bool ours = message.routing_contexts.empty();
  std::optional<std::uint32_t> foreign;
  for (Reader in(message.routing_contexts); !in.empty();) {
    const std::uint32_t context = in.u32();
    if (context == routing_context_) {
      ours = true;
    } else if (!foreign) {
      foreign = context;
    }
  }
  if (!ours) {
    peer_.refuse(message.whole, ErrorCode::invalid_routing_context, foreign);
  } else if (foreign) {
    peer_.send_error(message.whole, ErrorCode::invalid_routing_context, foreign);
  }
  return ours;
}

const Asp::Transition* Asp::transition_for(Event event) const {
  return client_ ? find_transition(client_transitions, state_, event)
                 : find_transition(server_transitions, state_, event);
}

bool Asp::handle(Event event, const Input& input) {
  const Transition* transition = transition_for(event);
  if (transition == nullptr) return false;
  enter(transition->to);
  if (transition->action != nullptr) (this->*transition->action)(input);
  if (!client_ && transition->from != transition->to) notify_as_state();
  return true;
}

bool Asp::handle_or_refuse(Event event, const Input& input) {
  if (handle(event, input)) return true;
  peer_.refuse(input.message.whole, ErrorCode::unexpected_message);
  return false;
}

void Asp::enter(State state) {
  if (state == state_) return;
  if (active()) counters_.add(Counter::link_deactivations);
  state_ = state;
  if (active()) counters_.add(Counter::link_activations);
  ack_due_ = never;
  spdlog::info("link {}: {}", peer_.name(), describe(state));
}

// 4.3.4.5: follows the acknowledgement. The ASP is the only one of its AS, so they change together.
void Asp::notify_as_state() {
  if (state_ == State::down) return;
  const Status status = active() ? Status::as_active : Status::as_inactive;
  peer_.send(peer_.start(MessageType::notify)
                 .add_number(Tag::status, static_cast<std::uint32_t>(status))
                 .add_number(Tag::routing_context, routing_context_));
}

std::optional<std::uint32_t> Asp::context_to_echo(const Message& request) const {
  return request.routing_contexts.empty() ? std::nullopt : routing_context_;
}

void Asp::acknowledge_up(const Input& /*input*/) {
  peer_.send(peer_.start(MessageType::asp_up_ack));
}

void Asp::acknowledge_up_while_active(const Input& input) {
  acknowledge_up(input);
  peer_.send_error(input.message.whole, ErrorCode::unexpected_message);
}

void Asp::acknowledge_down(const Input& /*input*/) {
  peer_.send(peer_.start(MessageType::asp_down_ack));
}

void Asp::acknowledge_active(const Input& input) {
  peer_.send(peer_.start(MessageType::asp_active_ack)
                 .add_number(Tag::traffic_mode, input.message.find_number(Tag::traffic_mode))
                 .add_number(Tag::routing_context, context_to_echo(input.message)));
}

void Asp::acknowledge_inactive(const Input& input) {
  peer_.send(peer_.start(MessageType::asp_inactive_ack)
                 .add_number(Tag::routing_context, context_to_echo(input.message)));
}

void Asp::request_up(const Input& input) {
  ack_due_ = input.now + t_ack;
  peer_.send(peer_.start(MessageType::asp_up));
}

// Names no traffic mode, which leaves the choice to the server's configuration.
void Asp::request_active(const Input& input) {
  ack_due_ = input.now + t_ack;
  peer_.send(
      peer_.start(MessageType::asp_active).add_number(Tag::routing_context, routing_context_));
}

void Asp::request_down(const Input& input) {
  ack_due_ = input.now + t_ack;
  peer_.send(peer_.start(MessageType::asp_down));
}

}  // namespace mehari::m3ua
