// The hop between an I/O core and a call core.
//
// No ring is meant to fill. New calls are refused once a quarter of it is in use; at a half its
// producer stops taking input, so that SCTP holds back or repeats the rest.
#pragma once

#include <vector>

#include "base/counters.h"
#include "dataplane/channel.h"
#include "sccp/unitdata.h"
#include "tcap/id_plan.h"

namespace mehari::app {

// clang-format off
#define MEHARI_HOP_COUNTERS(X) \
  X(messages, "Messages passed to another core") \
  X(drop_busy, "New calls refused because every call core was behind") \
  X(drop_full, "Messages that found their ring full")
// clang-format on
MEHARI_DECLARE_COUNTERS("hop", MEHARI_HOP_COUNTERS)

// One direction between two cores.
class Hop final : public sccp::Network {
 public:
  static constexpr std::size_t capacity = 4 << 20;

  // The producer's side.
  bool send(const sccp::Route& route, Bytes data) override;
  void flush() { channel_.flush(); }
  bool takes_new_calls() { return channel_.has_room(capacity / 4 * 3); }
  bool congested() { return !channel_.has_room(capacity / 2); }
  const Counters& counters() const { return counters_; }

  // The consumer's side: calls `take(route, data)` for a burst, and returns its size.
  template <typename Take>
  std::size_t receive(const Take& take) {
    std::size_t count = 0;
    for (Bytes message; count < burst && !(message = channel_.pop()).empty(); ++count) {
      sccp::Route route;
      std::memcpy(&route, message.data(), sizeof route);
      take(route, message.subspan(sizeof route));
    }
    return count;
  }

 private:
  static constexpr std::size_t burst = 256;

  dataplane::Channel channel_{capacity};
  Counters counters_;
};

// Gives each message from SCCP to its dialogue's call core, and spreads new dialogues in turn.
class Dispatcher final : public sccp::User {
 public:
  // A call core is reached by a hop, or by a function call if it is this very core.
  struct Target {
    sccp::User* local = nullptr;
    Hop* hop = nullptr;
  };

  Dispatcher(const tcap::IdPlan& ids, sccp::Network& network) : ids_(ids), network_(network) {}
  // Once for each call core, in order.
  void add(Target target) { targets_.push_back(target); }

  void on_unitdata(const sccp::Route& route, Bytes data, Instant now) override;
  const Counters& counters() const { return counters_; }

 private:
  const Target* next_with_room();
  void refuse(const sccp::Route& route, Bytes data);

  const tcap::IdPlan& ids_;
  sccp::Network& network_;
  std::vector<Target> targets_;
  std::size_t turn_ = 0;
  Counters counters_;
};

}  // namespace mehari::app
