// The way between a call core's Client and its worker's Connections: a ring in each direction.
#pragma once

#include "base/overloaded.h"
#include "base/ring.h"
#include "base/waker.h"
#include "charging/charge_list.h"

namespace mehari::charging {

// The cores are dealt out to the workers in turn.
unsigned worker_count(const config::Diameter& settings, unsigned cores);
// Of diameter::Identifiers: one for each core, and then one for each worker.
unsigned lane_count(const config::Diameter& settings, unsigned cores);
// With the Origin-Host that this worker and its cores have.
config::Diameter settings_of_worker(config::Diameter settings, unsigned worker);

// From the worker, whenever it changes. The body is the peer's Origin-Host and then its realm.
struct PeerStatus {
  bool operator==(const PeerStatus&) const = default;

  PeerId peer = 0;
  std::uint32_t connection = 0;  // as Peer::connection()
  Instant passed_over;           // it will not answer what was sent until then
  std::uint16_t host_size = 0;
  bool is_open = false;
  bool may_answer = false;
  bool is_relay = false;
};

// From the worker: an OCS's own request names this session. The body begins its Session-Id.
struct Question {
  std::uint64_t id = 0;
  SessionName session;
  bool aborts = false;
};

// From the core, for each Question.
struct Verdict {
  std::uint64_t id = 0;
  std::uint32_t result = 0;
};

// From the core: a request that was sent at that time has had no answer.
struct Silence {
  PeerId peer = 0;
  Instant since;
};

// From the core: peers that should be connected soon.
struct Need {
  std::uint32_t peers = 0;  // a bit for each, this once
  bool any = false;         // until further notice
};

// From the core, which does not write the node's log itself.
struct ChargeNote {
  enum class Event : std::uint8_t { set_aside, not_kept, accepted };

  void log() const;

  ListedCharge charge;
  Event event = Event::set_aside;
};
struct UnknownAvpNote {
  PeerId peer = 0;
  Code code{};
};

// A Diameter message, in either direction, which is its body.
struct Envelope {
  PeerId peer = 0;
  std::uint32_t connection = 0;
};

class Uplink {
 public:
  // The waker is the worker's.
  explicit Uplink(Waker waker = Waker(), std::size_t room = 2 << 20)
      : waker_(std::move(waker)), up_(room), down_(room) {
    request_.reserve(diameter::max_message_size);
    answer_.reserve(diameter::max_message_size);
  }

  // The core's side. A request may be sent only while there is room.
  bool has_room() { return up_.has_room(2 * diameter::max_message_size + 2 * room_for_verdicts); }
  void send(const Envelope& envelope, Bytes request, bool urgent) {
    push_pieces(up_, envelope, request);
    waker_.note(urgent);
  }
  // False if there is no room, but there always is for the Verdict on a Question.
  template <typename Note>
  bool tell(const Note& note) {
    waker_.note(false);
    return up_.push(note, {}, std::same_as<Note, Verdict> ? 0 : room_for_verdicts);
  }
  // Calls `take(head, body)` for a burst of what the worker has sent.
  template <typename Take>
  std::size_t receive(const Take& take) {
    return up_.has_room(burst * verdict_size) ? drain(down_, answer_, burst, take) : 0;
  }
  void flush(Instant now) {
    up_.flush();
    waker_.poll(now);
  }
  Instant wake_due() const { return waker_.due(); }

  // The worker's side. What finds no room is held until a later flush_down().
  void send_down(const Envelope& envelope, Bytes answer) { push_pieces(down_, envelope, answer); }
  void send_down(const PeerStatus& status, Bytes names) { down_.push(status, names); }
  void send_down(const Question& question, Bytes host) { down_.push(question, host); }
  void flush_down() { down_.flush(); }
  std::size_t held() const { return down_.held(); }
  template <typename Take>
  std::size_t receive_up(std::size_t limit, const Take& take) {
    return drain(up_, request_, limit, take);
  }

 private:
  static constexpr std::size_t burst = 128;
  static constexpr std::size_t verdict_size = 32;  // in the ring
  static constexpr std::size_t room_for_verdicts = 2 * burst * verdict_size;

  // Of a message that is too long for a ring. Its last piece has the Envelope.
  struct Piece {
    std::uint64_t unused = 0;
  };

  static void push_pieces(auto& ring, const Envelope& envelope, Bytes message) {
    for (; message.size() > max_ring_body; message = message.subspan(max_ring_body)) {
      ring.push(Piece{}, message.first(max_ring_body));
    }
    ring.push(envelope, message);
  }

  static std::size_t drain(auto& ring, std::vector<std::uint8_t>& pieces, std::size_t limit,
                           const auto& take) {
    const auto gather = [&](Bytes body) { pieces.insert(pieces.end(), body.begin(), body.end()); };
    return ring.drain(limit, Overloaded{[&](const Piece&, Bytes body) { gather(body); },
                                        [&](const Envelope& envelope, Bytes body) {
                                          if (pieces.empty()) return take(envelope, body);
                                          gather(body);
                                          take(envelope, Bytes(pieces));
                                          pieces.clear();
                                        },
                                        [&](const auto& head, Bytes body) { take(head, body); }});
  }

  Waker waker_;
  std::vector<std::uint8_t> answer_;
  Ring<Envelope, Piece, Verdict, Silence, Need, ChargeNote, UnknownAvpNote> up_;
  HoldingRing<Envelope, Piece, PeerStatus, Question> down_;
  std::vector<std::uint8_t> request_;
};

}  // namespace mehari::charging
