#include "sctp/link.h"

#include <utility>

#include "base/fsm.h"

namespace mehari::sctp {
namespace {

constexpr std::uint16_t m3ua_port = 2905;

}  // namespace

Link::Link(LinkId id, config::Link config, Endpoint& endpoint, User& user, Counters& counters)
    : id_(id),
      config_(std::move(config)),
      endpoint_(endpoint),
      user_(user),
      counters_(counters),
      reconnects_(config_.sctp == config::SctpRole::connect) {
  if (reconnects_ && !config_.peer_port) config_.peer_port = m3ua_port;
}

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

int Link::fit(const Peer& peer) const {
  if (config_.peer_port.value_or(peer.port) != peer.port) return 0;
  if (std::ranges::find(config_.peer, peer.address) == config_.peer.end()) return 0;
  if (config_.peer_port) return 3;
  return is_down() ? 2 : 1;
}

void Link::tick(Instant now) {
  if (state_ == State::aborted) fire(Event::lost, now);
  if (reconnects_ && now >= retry_at_) fire(Event::retry, now);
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

SendResult Link::send(std::uint16_t stream, Bytes message) {
  if (state_ != State::up) {
    counters_.add(Counter::drop_link_down);
    return SendResult::link_down;
  }
  if (message.empty() || message.size() > held_.size() || stream >= outbound_streams_) {
    counters_.add(Counter::drop_invalid);
    return SendResult::link_down;
  }
  if (!pass_on_held(true)) {
    counters_.add(Counter::drop_buffer_full);
    return SendResult::buffer_full;
  }
  std::memcpy(held_.data(), message.data(), message.size());
  held_size_ = message.size();
  held_stream_ = stream;
  counters_.add(Counter::sent);
  return SendResult::sent;
}

bool Link::flush() {
  if (!pass_on_held(false)) return false;
  if (std::exchange(shutdown_due_, false) && association_) endpoint_.shut_down(*association_);
  return true;
}

// False if the message is still held.
bool Link::pass_on_held(bool more) {
  if (held_size_ == 0) return true;
  const SendResult result =
      association_ ? endpoint_.send(*association_, held_stream_, {held_.data(), held_size_}, more)
                   : SendResult::link_down;
  if (result == SendResult::buffer_full) return false;
  if (result != SendResult::sent) counters_.add(Counter::drop_unacknowledged);
  held_size_ = 0;
  return true;
}

void Link::shut_down(Instant now) {
  reconnects_ = false;
  fire(Event::shut_down, now);
}

void Link::connect(Instant now) {
  counters_.add(Counter::connects);
  association_ = endpoint_.connect(config_.peer, *config_.peer_port);
  if (!association_) fire(Event::lost, now);
}

void Link::wait_to_retry(Instant now) {
  association_.reset();
  retry_at_ = now + config_.reconnect_interval;
}

void Link::report_up(Instant now) {
  counters_.add(Counter::associations_up);
  user_.on_up(id_, outbound_streams_, now);
}

void Link::report_down(Instant now) {
  wait_to_retry(now);
  flush();  // With no association, this discards.
  skipped_stream_.reset();
  counters_.add(Counter::associations_down);
  user_.on_down(id_, now);
}

void Link::send_abort(Instant /*now*/) {
  // The last message may be the one that says why.
  pass_on_held(false);
  endpoint_.abort(*std::exchange(association_, std::nullopt));
}

void Link::begin_closing(Instant /*now*/) { shutdown_due_ = true; }

}  // namespace mehari::sctp
