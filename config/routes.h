// The one routing rule, for the loader's checks and for each packet.
#pragma once

#include <span>

#include "config/config.h"

namespace mehari::config {

struct Route {
  std::size_t port = 0;  // its place among the ports
  bool through_gateway = false;
};

// The longest prefix wins, be it a port's own network or one of its `routes`. A gateway without
// routes reaches everything of its IP version. Among equals a port's own network comes first, then
// the port whose address is `source`, then the first port.
inline std::optional<Route> find_route(std::span<const Port> ports, const IpAddress& remote,
                                       const IpAddress& source = {}) {
  std::optional<Route> best;
  unsigned best_rank = 0;
  for (std::size_t index = 0; index < ports.size(); ++index) {
    const Port& port = ports[index];
    const auto offer = [&](unsigned prefix_length, bool through_gateway) {
      const unsigned rank = 4 * (prefix_length + 1) + (through_gateway ? 0 : 2) +
                            (port.address.address == source ? 1 : 0);
      if (rank <= best_rank) return;
      best_rank = rank;
      best = Route{index, through_gateway};
    };
    if (port.address.on_link(remote)) offer(port.address.prefix_length, false);
    if (!port.gateway || port.gateway->is_v6() != remote.is_v6()) continue;
    if (port.routes.empty()) offer(0, true);
    for (const InterfaceAddress& network : port.routes) {
      if (network.on_link(remote)) offer(network.prefix_length, true);
    }
  }
  return best;
}

// RFC 4291 2.5.6
inline bool is_link_local(const IpAddress& address) {
  return address.is_v6() && address.bytes()[0] == 0xfe && (address.bytes()[1] & 0xc0) == 0x80;
}

}  // namespace mehari::config
