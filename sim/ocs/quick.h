// Credit control for benchmarks: no accounts and no sessions, one pass over a request, and totals.
#pragma once

#include <array>

#include "diameter/message.h"
#include "sim/ocs/settings.h"

namespace mehari::sim {

struct QuickTotals {
  std::array<std::uint64_t, 4> requests{};  // initial, update, terminate and event
  std::uint64_t used_seconds = 0;
};

// Counts a Credit-Control-Request, and writes its answer to `buffer`. Empty, with nothing counted,
// if the request is malformed.
Bytes answer_quickly(const diameter::Message& message, const OcsSettings& settings,
                     QuickTotals& totals, MutableBytes buffer);

}  // namespace mehari::sim
