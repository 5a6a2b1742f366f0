#pragma once

#include "sctp/counters.h"
#include "sctp/endpoint.h"
#include "sctp/stack.h"

namespace mehari::sctp {

// A configured link, and the one association that it has at a time.
class Link {
 public:
  Link(LinkId id, config::Link config, Endpoint& endpoint, User& user, Counters& counters);

  const Endpoint& endpoint() const { return endpoint_; }
  bool is_down() const { return state_ == State::down; }
  bool has(const Endpoint& endpoint, AssociationId association) const {
    return association_ == association && &endpoint_ == &endpoint;
  }
  // Zero if the link is not for this peer. Among links that are, the highest fits best.
  int fit(const Peer& peer) const;

  // These may call the user.
  void tick(Instant now);
  void on_established(AssociationId association, std::uint16_t outbound_streams, Instant now);
  void on_lost(Instant now) { fire(Event::lost, now); }
  void on_message(const Arrival& arrival, Instant now);

  // These never do.
  SendResult send(std::uint16_t stream, Bytes message);
  // False while the send buffer has no room for the rest.
  bool flush();
  void abort(Instant now) { fire(Event::abort, now); }
  void shut_down(Instant now);

 private:
  enum class State : std::uint8_t { down, connecting, up, closing, aborted };
  enum class Event : std::uint8_t { retry, established, lost, abort, shut_down };
  struct Transition {
    State from;
    Event event;
    State to;
    void (Link::*action)(Instant now);
  };

  void fire(Event event, Instant now);
  void connect(Instant now);
  void wait_to_retry(Instant now);
  void report_up(Instant now);
  void report_down(Instant now);
  void send_abort(Instant now);
  void begin_closing(Instant now);

  bool pass_on_held(bool more);

  LinkId id_;
  config::Link config_;
  Endpoint& endpoint_;
  User& user_;
  Counters& counters_;

  State state_ = State::down;
  std::optional<AssociationId> association_;
  std::uint16_t outbound_streams_ = 0;
  Instant retry_at_ = Instant::min();
  bool reconnects_;
  bool shutdown_due_ = false;
  std::optional<std::uint16_t> skipped_stream_;  // of an overlong message that has more to come

  // The library must be told which message ends a burst, so the latest waits here.
  std::uint16_t held_stream_ = 0;
  std::size_t held_size_ = 0;
  std::array<std::uint8_t, Stack::max_message> held_{};
};

}  // namespace mehari::sctp
