#pragma once

#include <fmt/ranges.h>
#include <gtest/gtest.h>

#include <map>

#include "tests/custody/host.h"

namespace mehari::test {

// Shows one fault of each kind, which is what stands before its first colon.
inline void expect_no_faults(const std::vector<std::string>& faults) {
  std::map<std::string, std::vector<std::string_view>> kinds;
  for (const std::string& fault : faults)
    kinds[fault.substr(0, fault.find_first_of(":\n"))].push_back(fault);
  for (const auto& [kind, all] : kinds) ADD_FAILURE() << all.size() << " times, " << all.front();
}

inline std::ostream& operator<<(std::ostream& out, const Met& met) {
  return out << fmt::format(
             "kills by point {}, {} in a recovery, {} in a sweep; {} power cuts, {} stops\n"
             "calls: {} written, {} with a final report, {} estimated, {} listed\n",
             met.kills, met.kills_in_recovery, met.kills_in_sweep, met.power_cuts, met.stops,
             met.calls.written, met.calls.exact, met.calls.estimated, met.calls.listed);
}

}  // namespace mehari::test
