// The connection to one peer, as its initiator: capabilities, watchdog and disconnection
// (RFC 6733 5, RFC 3539 3.4).
#pragma once

#include <functional>
#include <string>

#include "base/ip_address.h"
#include "base/printable.h"
#include "config/credit.h"
#include "diameter/counters.h"
#include "diameter/identifiers.h"
#include "diameter/splitter.h"
#include "diameter/transport.h"

namespace mehari::diameter {

// Sees each message of a peer's, but for the base protocol's that are received.
using Tap = std::function<void(PeerId peer, Bytes message, bool sent, Instant now)>;

// What the peers of a worker share.
struct Local {
  void send(PeerId peer, Bytes message) {
    if (tap) tap(peer, message, true, now);
    transport.send(peer, message);
  }

  const config::Diameter& settings;
  Transport& transport;
  Identifiers identifiers;  // both hop-by-hop and end-to-end
  Instant now;
  Tap tap;
  Counters counters;
  std::vector<std::uint8_t> buffer = std::vector<std::uint8_t>(max_message_size);
};

constexpr std::uint32_t peer_bit(PeerId peer) { return std::uint32_t{1} << peer; }

// Diameter identities are host names, in which case does not count.
bool same_identity(std::string_view left, std::string_view right);

class Peer {
 public:
  // After a stall, a peer answers in any order, and the watchdog first. So it has passed a request
  // over only once it has answered others for this long, or the watchdog for that long.
  static constexpr Duration long_answering = 30s;
  static constexpr Duration long_alive = 90s;
  // After a Disconnect-Cause other than REBOOTING (RFC 6733 5.4.3).
  static constexpr Duration stay_away = 5min;
  static constexpr Duration stay_away_if_busy = 30s;  // even if the peer is needed

  enum class State : std::uint8_t {
    closed,
    connecting,
    wait_cea,
    open,
    probing,  // open, with a watchdog request unanswered
    suspect,
    leaving,  // it has asked to disconnect
    closing,  // this node has
    stopped,
  };

  Peer(Local& local, PeerId id, const config::OcsPeer& settings)
      : local_(local), id_(id), settings_(settings), deadline_(local.now) {}

  void on_connected(const std::vector<IpAddress>& own_addresses);
  void on_closed(std::string_view reason);
  // A request that was sent at that time has had no answer.
  void on_silence_since(Instant sent);
  void on_credit_answer();
  // A request has no other peer to go to.
  void on_needed();
  void poll();
  void stop() { handle(Event::stop); }

  // Takes the base protocol's messages itself, and gives the others one by one.
  void feed(Bytes bytes) { splitter_.feed(bytes); }
  std::optional<Message> next();

  void answer(const Message& request, std::uint32_t result_code,
              const std::optional<Avp>& failed = std::nullopt);

  State state() const { return state_; }
  bool is_opening() const { return state_ == State::connecting || state_ == State::wait_cea; }
  bool takes_requests() const { return state_ == State::open || state_ == State::probing; }
  bool may_answer() const { return takes_requests() || state_ == State::leaving; }
  bool is_relay() const { return is_relay_; }
  // It will not answer a request that was sent at this time, or before.
  Instant passed_over() const;
  // It changes when a connection is closed.
  std::uint32_t connection() const { return connection_; }
  Instant deadline() const { return deadline_; }
  const config::OcsPeer& settings() const { return settings_; }
  const std::string& host() const { return host_; }
  const std::string& realm() const { return realm_; }

 private:
  enum class Event : std::uint8_t {
    timeout,
    connected,
    accepted,
    heard,
    doubt,
    dpr,
    dpa,
    fault,
    stop
  };
  struct Transition;

  void handle(Event event);
  void fail(std::string reason);
  bool is_connected() const;
  bool take(const Message& message);
  void check_capabilities(const Message& message);
  Builder start_request(Command command);
  void send(Builder& message);

  void connect();
  void send_cer();
  void announce();
  void rest_watchdog();
  void send_dwr();
  void send_early_dwr();
  void distrust();
  void trust();
  void await_close();
  void send_dpr();
  void time_out();
  void close();
  void close_for_good();

  Local& local_;
  PeerId id_;
  const config::OcsPeer& settings_;
  State state_ = State::closed;
  Instant deadline_;
  Instant heard_at_;
  Instant alive_since_;      // with no failure of the watchdog
  Instant answered_at_;      // a Credit-Control request
  Instant answering_since_;  // with no long pause
  std::uint32_t connection_ = 0;
  std::uint32_t disconnect_cause_ = 0;
  Instant needed_from_;  // while it is closed: the earliest attempt
  bool is_relay_ = false;
  Splitter splitter_;
  std::vector<IpAddress> own_addresses_;
  std::string host_;
  std::string realm_;
  std::string reason_;
  std::string logged_reason_;
};

}  // namespace mehari::diameter
