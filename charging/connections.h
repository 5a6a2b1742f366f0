// A worker's connections to the OCS peers, for its share of the call cores. It has no socket, no
// clock and no thread: it is given bytes, connection events and the time.
#pragma once

#include <deque>
#include <unordered_map>

#include "charging/uplink.h"

namespace mehari::charging {

// A Re-Auth or Abort-Session request, on its way from core to core until one has its session.
struct Inquiry {
  unsigned worker = 0;  // that has the connection
  Envelope from;
  std::vector<std::uint8_t> message;
  SessionName session;
  std::string session_host;
  bool aborts = false;
  unsigned cores_asked = 0;
  std::uint32_t result = 0;  // once it is known
};

class Connections {
 public:
  static constexpr std::size_t max_inquiry_bytes = 16 << 20;
  static constexpr std::size_t max_held = 65'536;  // messages for a core whose ring is full

  struct Setup {
    const config::Config& config;  // with `diameter` set
    unsigned worker;
    std::deque<Uplink>& uplinks;  // of all cores
    Transport& transport;
    Tap tap;
    std::function<void(unsigned worker, Inquiry)> pass;  // to another worker's take()
  };

  Connections(const Setup& setup, Instant now, Utc utc);

  void on_connected(PeerId peer, const std::vector<IpAddress>& own_addresses, Instant now);
  void on_bytes(PeerId peer, Bytes bytes, Instant now);
  void on_closed(PeerId peer, std::string_view reason, Instant now);
  void take(Inquiry inquiry, Instant now);

  // Sends what the cores have left, runs the timers, and shows the cores what has come. Call it
  // after a batch of the calls above, when a core wakes the worker, and at next_deadline().
  void poll(Instant now);
  Instant next_deadline() const;
  // A core is so far behind that no more bytes should be read.
  bool is_congested() const;

  // Disconnects. Go on until stopped().
  void stop(Instant now);
  bool stopped() const;

  const std::deque<Peer>& peers() const { return peers_; }
  const Counters& counters() const { return local_.counters; }

 private:
  struct Core {
    Uplink& uplink;
    bool needs_any_peer = false;
  };

  void advance(Instant now) { local_.now = std::max(local_.now, now); }
  void publish(PeerId peer);
  bool is_current(const Envelope& envelope) const;
  void serve(Core& core);
  void on_answer(PeerId peer, const Message& message);
  void on_request(PeerId peer, const Message& message);
  void route(Inquiry inquiry);
  void on_verdict(const Verdict& verdict);
  void complain_of(const UnknownAvpNote& note);

  config::Diameter settings_;
  unsigned worker_;
  unsigned all_cores_;
  unsigned workers_;
  unsigned lanes_;
  std::deque<Uplink>& uplinks_;
  std::function<void(unsigned, Inquiry)> pass_;
  Local local_;
  std::vector<Core> cores_;  // its own
  std::deque<Peer> peers_;
  std::vector<PeerStatus> published_;
  bool is_behind_ = false;  // a core has left more than one poll takes

  std::unordered_map<std::uint64_t, Inquiry> questions_;  // that its cores have yet to answer
  std::uint64_t next_question_ = 0;
  std::size_t inquiry_bytes_ = 0;  // of its own peers
  Instant next_complaint_;
};

}  // namespace mehari::charging
