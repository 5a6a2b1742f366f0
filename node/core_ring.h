// The ring from one core to another.
//
// No ring is meant to fill. New calls are refused once a quarter of it is in use; at a half its
// producer stops taking input, so that SCTP holds back or repeats the rest.
#pragma once

#include "base/counters.h"
#include "base/ring.h"
#include "sccp/unitdata.h"

namespace mehari::node {

// clang-format off
#define MEHARI_HOP_COUNTERS(X) \
  X(messages, "Messages passed to another core") \
  X(drop_busy, "New calls refused because every call core was behind") \
  X(drop_congested, "New calls refused because their link was not taking its answers") \
  X(drop_repeated_begin, "BEGINs that the network delivered twice") \
  X(drop_full, "Messages that found their ring full")
// clang-format on
MEHARI_DECLARE_COUNTERS("hop", MEHARI_HOP_COUNTERS)

struct Envelope {
  enum class Kind : std::uint8_t {
    // Between an I/O core and a call core: TCAP.
    unitdata,
    notice,
    // Between I/O cores: SCCP, with only the route's path.
    outgoing,
    segment,
  };

  sccp::Route route;
  Kind kind = Kind::unitdata;
  sccp::ReturnCause cause{};   // of a notice
  Instant arrived_at = never;  // of unitdata for a call core
};

class CoreRing final : public sccp::Network {
 public:
  static constexpr std::size_t capacity = 4 << 20;
  static constexpr std::size_t burst = 64;

  // The producer's side.
  bool push(const Envelope& envelope, Bytes data) {
    const bool pushed = ring_.push(envelope, data);
    counters_.add(pushed ? Counter::messages : Counter::drop_full);
    return pushed;
  }
  bool send(const sccp::Route& route, Bytes data) override { return push({route}, data); }
  void flush() { ring_.flush(); }
  bool takes_new_calls() { return ring_.has_room(capacity / 4 * 3); }
  bool congested() { return !ring_.has_room(capacity / 2); }
  const Counters& counters() const { return counters_; }

  // The consumer's side: calls `take(envelope, data)` for a burst, and returns its size.
  template <typename Take>
  std::size_t receive(const Take& take, std::size_t limit = burst) {
    return ring_.drain(limit, take);
  }
  // Fills `list` with the data of the messages that receive() will next take.
  void peek(auto& list) {
    ring_.peek([&](Bytes data) { return list.push_back(data); });
  }

 private:
  Ring<Envelope> ring_{capacity};
  Counters counters_;
};

}  // namespace mehari::node
