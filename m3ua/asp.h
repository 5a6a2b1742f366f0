#pragma once

#include <optional>

#include "m3ua/peer.h"

namespace mehari::m3ua {

// The state of the ASP on one link (RFC 4666 4.3): the peer's where this node is the server, and
// its own where it is the client.
class Asp {
 public:
  static constexpr Duration t_ack = 2s;

  // The last three are a client's, while it waits for an acknowledgement.
  enum class State : std::uint8_t {
    closed,
    down,
    inactive,
    active,
    going_up,
    going_active,
    going_down
  };

  Asp(const config::Link& link, config::LinkId id, sctp::Transport& transport, Counters& counters);

  void on_up(std::uint16_t outbound_streams, Instant now);
  void on_down();
  void tick(Instant now);
  void stop(Instant now);

  // Any message at all shows that the peer is alive (4.3.4.6).
  void on_heard(Instant now) {
    last_heard_ = now;
    unanswered_beats_ = 0;
  }
  void on_management(const Message& message, std::uint16_t stream, Instant now);

  // Refuses the DATA unless it may pass.
  bool admit_data(const Message& message, Instant now);

  State state() const { return state_; }
  bool active() const { return state_ == State::active; }
  std::optional<std::uint32_t> routing_context() const { return routing_context_; }
  Peer& peer() { return peer_; }

 private:
  enum class Event : std::uint8_t {
    connected,
    stop,
    t_ack_expired,
    data,
    asp_up,
    asp_down,
    asp_active,
    asp_inactive,
    up_ack,
    down_ack,
    active_ack,
    inactive_ack,
    displaced,
    needed,
  };

  struct Input {
    Instant now;
    Message message;  // empty for an event that is not a message
  };

  struct Transition {
    State from;
    Event event;
    State to;
    void (Asp::*action)(const Input&) = nullptr;
  };

  static const Transition server_transitions[];
  static const Transition client_transitions[];

  // False if the state does not allow the event.
  bool handle(Event event, const Input& input);
  const Transition* transition_for(Event event) const;
  void enter(State state);

  bool handle_or_refuse(Event event, const Input& input);
  void on_state_request(Event event, std::uint16_t stream, const Input& input);
  void on_traffic_request(Event event, const Input& input);
  void on_notify(const Input& input);
  bool check_routing_contexts(const Message& message);
  void check_heartbeat(Instant now);

  void acknowledge_up(const Input& input);
  void acknowledge_up_while_active(const Input& input);
  void acknowledge_down(const Input& input);
  void acknowledge_active(const Input& input);
  void acknowledge_inactive(const Input& input);
  void request_up(const Input& input);
  void request_active(const Input& input);
  void request_down(const Input& input);

  std::optional<std::uint32_t> context_to_echo(const Message& request) const;
  void notify_as_state();

  State state_ = State::closed;
  bool client_;
  bool stopping_ = false;
  std::uint8_t unanswered_beats_ = 0;
  std::optional<std::uint32_t> routing_context_;
  Duration t_beat_;
  Instant last_heard_;
  Instant last_beat_;
  Instant ack_due_ = never;
  Counters& counters_;
  Peer peer_;
};

}  // namespace mehari::m3ua
