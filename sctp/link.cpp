#include "sctp/link.h"

#include <utility>

#include "base/fsm.h"
#include "sctp/stack.h"

namespace mehari::sctp {
namespace {

// RFC 9260 3.2
constexpr std::uint8_t data_chunk = 0;
constexpr std::uint8_t sack_chunk = 3;
constexpr std::uint8_t cookie_echo_chunk = 10;

// Any other notification has its type in the same place.
sctp_assoc_change read_change(const Arrival& arrival) {
  sctp_assoc_change change{};
  std::memcpy(&change, arrival.data.get(), std::min(arrival.size, sizeof change));
  return change;
}

bool is_restart(const Arrival& arrival) {
  if (!arrival.notification) return false;
  const sctp_assoc_change change = read_change(arrival);
  return change.sac_type == SCTP_ASSOC_CHANGE && change.sac_state == SCTP_RESTART;
}

}  // namespace

Link::Link(LinkId id, const config::Link& config, Library& library, User& user, Counters& counters)
    : id_(id),
      config_(config),
      user_(user),
      counters_(counters),
      endpoint_(library, config),
      paths_(endpoint_, config, counters) {}

void Link::fire(Event event, Instant now) {
  // clang-format off
  static constexpr Transition transitions[] = {
      {State::down,       Event::retry,       State::connecting, &Link::connect},
      {State::down,       Event::established, State::up,         &Link::report_up},
      {State::connecting, Event::lost,        State::down,       &Link::wait_to_retry},
      {State::connecting, Event::shut_down,   State::down,       &Link::wait_to_retry},
      {State::up,         Event::lost,        State::down,       &Link::report_down},
      {State::up,         Event::abort,       State::aborted,    &Link::send_abort},
      {State::up,         Event::shut_down,   State::closing,    &Link::begin_closing},
      {State::closing,    Event::lost,        State::down,       &Link::report_down},
      {State::closing,    Event::abort,       State::aborted,    &Link::send_abort},
      {State::aborted,    Event::lost,        State::down,       &Link::report_down},
  };
  // clang-format on
  if (const Transition* transition = find_transition(transitions, state_, event)) {
    state_ = transition->to;
    (this->*transition->action)(now);
  }
}

void Link::on_packet(const dataplane::Path& path, Bytes packet, Instant now) {
  const std::uint8_t chunk = packet[sizeof(sctp_common_header)];
  if (state_ == State::up && (chunk == data_chunk || chunk == sack_chunk)) {
    endpoint_.input_deferred(path, packet, now);
    output_due_ = true;
  } else {
    endpoint_.input(path, packet, now);
    if (chunk == cookie_echo_chunk && forget_restarted()) endpoint_.input(path, packet, now);
  }
  deliver(now);
}

// RFC 9260 5.2.4 A. The library restarts an association in place, but keeps its old count of bytes
// in flight and stops its heartbeat, so a busy one never sends again. We end it without a word to
// the peer; the same COOKIE ECHO then makes a fresh one.
bool Link::forget_restarted() {
  std::vector<Arrival>& inbox = endpoint_.inbox();
  const auto restart = std::ranges::find_if(inbox, is_restart);
  if (restart == inbox.end()) return false;

  const AssociationId association = read_change(*restart).sac_assoc_id;
  // Messages that came with the cookie will come again.
  inbox.erase(restart, inbox.end());
  endpoint_.forget(association);
  counters_.add(Counter::peer_restarts);
  return true;
}

void Link::tick(Instant now) {
  deliver(now);
  if (state_ == State::aborted) fire(Event::lost, now);
  if (state_ == State::up || state_ == State::closing) {
    paths_.tick(now);
    abort_if_stalled(now);
  }
  const bool connects = config_.sctp == config::SctpRole::connect && !stopping_;
  if (connects && now >= retry_at_) fire(Event::retry, now);
}

// A peer that answers probes of its closed window never times out, and would hold up every link.
void Link::abort_if_stalled(Instant now) {
  read_backlog(now);
  const config::Association& settings = config_.association;
  if (backlog_.stalled_for(now) < (settings.max_retrans + 1) * settings.rto_max) return;
  counters_.add(Counter::stalls);
  abort(now);
}

void Link::read_backlog(Instant now) {
  if (!backlog_.needs_reading() || !association_) return;
  if (backlog_.take_reading(endpoint_.backlog(*association_), now)) {
    counters_.add(Counter::congestions);
  }
}

void Link::deliver(Instant now) {
  std::vector<Arrival>& inbox = endpoint_.inbox();
  // What the user does may add to the inbox meanwhile.
  for (std::size_t next = 0; next < inbox.size();) {
    const Arrival arrival = std::move(inbox[next++]);
    if (arrival.notification) {
      on_notification(arrival, now);
    } else if (arrival.association == association_) {
      on_message(arrival, now);
    } else {
      counters_.add(Counter::drop_after_abort);
    }
  }
  inbox.clear();
}

void Link::on_notification(const Arrival& arrival, Instant now) {
  const sctp_assoc_change change = read_change(arrival);
  if (change.sac_type == SCTP_SEND_FAILED_EVENT) {
    counters_.add(Counter::drop_unacknowledged);
  } else if (change.sac_state != SCTP_COMM_UP) {
    if (change.sac_assoc_id == association_) fire(Event::lost, now);
  } else if (stopping_) {
    endpoint_.abort(change.sac_assoc_id);
  } else {
    on_established(change.sac_assoc_id, change.sac_outbound_streams, now);
  }
}

void Link::on_established(AssociationId association, std::uint16_t outbound_streams, Instant now) {
  // A peer that restarts may come back from another port, and so as another association.
  if (state_ == State::up) counters_.add(Counter::peer_restarts);
  if (association_ && association_ != association) endpoint_.abort(*association_);
  fire(Event::lost, now);

  association_ = association;
  outbound_streams_ = outbound_streams;
  fire(Event::established, now);
}

void Link::on_message(const Arrival& arrival, Instant now) {
  if (skipped_stream_ == arrival.stream) {
    if (arrival.complete) skipped_stream_.reset();
  } else if (!arrival.complete || arrival.size > Stack::max_message) {
    // The library hands over pieces only of messages that are far over the limit.
    if (!arrival.complete) skipped_stream_ = arrival.stream;
    counters_.add(Counter::drop_too_long);
  } else {
    counters_.add(Counter::received);
    user_.on_message(id_, arrival.stream, arrival.bytes(), now);
  }
}

SendResult Link::send(std::uint16_t stream, Bytes message, Instant now) {
  if (state_ != State::up || !association_) {
    counters_.add(Counter::drop_link_down);
    return SendResult::link_down;
  }
  if (message.empty() || message.size() > Stack::max_message || stream >= outbound_streams_) {
    counters_.add(Counter::drop_invalid);
    return SendResult::link_down;
  }
  const SendResult result = endpoint_.queue(*association_, stream, message);
  if (result != SendResult::sent) {
    const bool full = result == SendResult::buffer_full;
    counters_.add(full ? Counter::drop_buffer_full : Counter::drop_link_down);
    return result;
  }
  counters_.add(Counter::sent);
  output_due_ = true;
  backlog_.add(message.size());
  if (!backlog_.congested()) read_backlog(now);
  return SendResult::sent;
}

void Link::flush(Instant now) {
  if (!std::exchange(output_due_, false) || !association_) return;
  endpoint_.transmit(*association_);
  read_backlog(now);
}

void Link::shut_down(Instant now) {
  stopping_ = true;
  fire(Event::shut_down, now);
}

void Link::connect(Instant now) {
  counters_.add(Counter::connects);
  if (config_.peer_port) association_ = endpoint_.connect(*config_.peer_port);
  if (!association_) fire(Event::lost, now);
}

void Link::wait_to_retry(Instant now) {
  association_.reset();
  retry_at_ = now + config_.reconnect_interval;
}

void Link::report_up(Instant now) {
  if (association_) paths_.start(*association_);
  counters_.add(Counter::associations_up);
  user_.on_up(id_, outbound_streams_, now);
}

void Link::report_down(Instant now) {
  wait_to_retry(now);
  backlog_ = {};
  skipped_stream_.reset();
  counters_.add(Counter::associations_down);
  user_.on_down(id_, now);
}

void Link::send_abort(Instant now) {
  // The last message may be the one that says why.
  flush(now);
  if (const auto association = std::exchange(association_, {})) endpoint_.abort(*association);
  backlog_ = {};
}

void Link::begin_closing(Instant now) {
  flush(now);
  if (association_) endpoint_.shut_down(*association_);
}

}  // namespace mehari::sctp
