#pragma once

#include <deque>
#include <functional>
#include <vector>

#include "sccp/unitdata.h"

namespace mehari::sim {

// One direction between two ends in one thread. It holds messages, since neither end may be called
// while it sends.
struct Wire final : sccp::Network {
  // Sees each message as its sender routed it.
  using Tap = std::function<void(const sccp::Route&, Bytes)>;

  bool send(const sccp::Route& route, Bytes data) override {
    queue.emplace_back(route, std::vector(data.begin(), data.end()));
    return true;
  }

  void carry(sccp::User& to, Instant now, const Tap& tap = {}) {
    for (; !queue.empty(); queue.pop_front()) {
      auto [route, data] = std::move(queue.front());
      if (tap) tap(route, data);
      std::swap(route.local, route.remote);
      std::swap(route.path.local, route.path.remote);
      to.on_unitdata(route, data, now);
    }
  }

  std::deque<std::pair<sccp::Route, std::vector<std::uint8_t>>> queue;
};

}  // namespace mehari::sim
