// Where a simulated switch stands, and whom it calls.
#pragma once

#include "config/config.h"
#include "sccp/unitdata.h"

namespace mehari::sim {

// The switch at the other end of a node's first `links` links, on the other ends of their ports.
// Throws UsageError if a port is no memif and `device` is not given, or if no one switch can have
// those links.
config::Config mirror(const config::Config& node, const std::optional<config::Device>& device,
                      std::size_t links = 1);

// Its global title, or without one a number in its country.
Digits number_of_switch(const config::Config& config);

// From the switch to its [scp]: by global title where both have one.
sccp::Route route_to_scp(const config::Config& config);

}  // namespace mehari::sim
