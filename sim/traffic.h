// The calls of a load, and the answers that they should get.
#pragma once

#include "config/config.h"
#include "sim/load.h"

namespace mehari::sim {

// `count` calls like `first`, whose numbers count up from its own and whose talk times vary
// below its own. If `config` is a node's, its services say what each answer must be.
std::vector<PlannedCall> plan_traffic(const CallPlan& first, std::uint32_t count,
                                      const config::Config& config);

}  // namespace mehari::sim
