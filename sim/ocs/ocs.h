// A lab OCS: a Diameter credit-control server with no I/O, on the caller's clocks.
//
//   Ocs ocs(settings);
//   const auto peer = ocs.connect(now);
//   ocs.receive(peer, bytes, now, utc);      // cut anywhere
//   if (now >= ocs.next_due()) ocs.advance(now);
//   send(ocs.take_output(peer));             // after any other call
//   if (!ocs.connected(peer)) ...            // close, behind that output
//
// A request is charged when it arrives, and a delay holds back only its answer.
#pragma once

#include <functional>
#include <random>

#include "base/ip_address.h"
#include "diameter/splitter.h"
#include "sim/ocs/ledger.h"
#include "sim/ocs/quick.h"

namespace mehari::sim {

class Ocs {
 public:
  using Connection = std::uint64_t;  // never used twice

  // With so many answers held back, a request gets 3004 at once. With so many messages waiting for
  // the end of a stall, one more closes its connection.
  static constexpr std::size_t max_delayed = 100'000;

  struct Counters {
    std::uint64_t requests = 0;  // for credit control, with those that follow
    std::uint64_t retransmitted = 0;
    std::uint64_t duplicates = 0;  // which count again, unless it detects repeats
    std::uint64_t faults = 0;
    std::uint64_t strays = 0;    // of no session that could take them
    std::uint64_t rejected = 0;  // malformed
    // The answers to its own RAR and ASR, by Result-Code.
    std::map<std::uint32_t, std::uint64_t> client_results;
    QuickTotals quick;
  };

  explicit Ocs(OcsSettings settings = {});
  Ocs(const Ocs&) = delete;
  Ocs& operator=(const Ocs&) = delete;

  // A client has connected. With a `host`, this connection has an Origin-Host of its own.
  Connection connect(Instant now, const std::string& host = {},
                     const std::vector<IpAddress>& addresses = {*IpAddress::parse("127.0.0.1")});
  // The client has gone, and what it was owed is lost.
  void disconnect(Connection connection) { peers_.erase(connection); }
  bool connected(Connection connection) const;

  void receive(Connection connection, Bytes bytes, Instant now, Utc utc);
  std::vector<std::uint8_t> take_output(Connection connection);

  Instant next_due() const;
  void advance(Instant now);

  // RAR and ASR, on the session's last connection or else any. False if it is not open, or no
  // connection is.
  bool reauthorise(const std::string& session_id);
  bool abort(const std::string& session_id);
  // Sends DPR, and closes at the answer.
  void take_leave(Connection connection);
  // The next credit requests meet this fault, on any connection.
  void fail_next(OcsFault fault, std::size_t count = 1);
  // It reads and answers nothing until then. It then answers the watchdogs that have come, and only
  // after them takes the rest, also those whose connection has closed meanwhile.
  void stall(Instant until) { stalled_until_ = until; }

  OcsSettings& settings() { return settings_; }  // may change at any time
  OcsLedger& ledger() { return ledger_; }
  const Counters& counters() const { return counters_; }

  const OcsLedger::Entry* session(const std::string& id) const { return ledger_.session(id); }
  const auto& sessions() const { return ledger_.sessions(); }
  std::size_t open_sessions() const { return ledger_.open_sessions(); }
  Money balance(const std::string& account) { return ledger_.account(account).balance; }

  // Once for each request that counts, before it is booked or answered.
  std::function<void(const OcsCharge&)> on_charge;
  // A line about a peer, or about a request that does not count.
  std::function<void(const std::string&)> on_note;

 private:
  struct Peer {
    enum class State : std::uint8_t { waiting, open, closed };

    std::string host;
    std::vector<IpAddress> addresses;
    Instant heard;
    State state = State::waiting;
    bool probed = false;
    diameter::Splitter splitter;
    std::vector<std::uint8_t> output;
  };
  struct Delayed {
    Connection connection;
    std::vector<std::uint8_t> message;
  };
  struct Unread {
    Connection connection;
    std::vector<std::uint8_t> message;
    Instant at;
    Utc utc;
  };
  using Message = diameter::Message;

  void take_message(Connection connection, Peer& peer, const Message& message, Instant now,
                    Utc utc);
  void leave_unread(Connection connection, Peer& peer, const Message& message, Instant now,
                    Utc utc);
  void end_stall(Instant now);
  void take_request(Connection connection, Peer& peer, const Message& request, Instant now,
                    Utc utc);
  void take_answer(Peer& peer, const Message& answer);
  void exchange_capabilities(Peer& peer, const Message& request);
  void control_credit(Connection connection, Peer& peer, const Message& message, Instant now,
                      Utc utc);
  void control_credit_quickly(Peer& peer, const Message& message);
  diameter::Builder charge(Connection connection, const Peer& peer, const Message& message,
                           Utc utc);
  OcsAnswer charge_once(const OcsRequest& request, Utc utc);
  std::optional<OcsFault> next_fault();
  double chance();
  bool ask_client(diameter::Command command, const std::string& session_id);
  Instant watchdog_due(const Peer& peer) const;
  void close(Peer& peer, std::string_view why);
  void note(const std::string& text) const;

  // One message is built at a time.
  diameter::Builder begin_answer(const Peer& peer, const Message& request, std::uint32_t result);
  diameter::Builder begin_request(const Peer& peer, diameter::Command command,
                                  std::string_view session_id = {});
  static void send(Peer& peer, Bytes message);

  OcsSettings settings_;
  OcsLedger ledger_;
  Counters counters_;
  std::map<Connection, Peer> peers_;
  std::multimap<Instant, Delayed> delayed_;
  std::optional<Instant> stalled_until_;
  std::vector<Unread> unread_;
  bool resuming_ = false;
  std::deque<OcsFault> ordered_faults_;
  std::mt19937_64 random_;
  std::vector<std::uint8_t> buffer_;
  Connection last_connection_ = 0;
  std::uint32_t last_identifier_ = 0;
};

}  // namespace mehari::sim
