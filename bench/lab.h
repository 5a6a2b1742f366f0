// A node's files, and the calls that the benchmarks make.
#pragma once

#include "config/config.h"
#include "sim/load.h"
#include "tests/scratch_directory.h"

namespace mehari::bench {

// A node on one core with both services and its records on, in a folder that goes with it.
class Lab {
 public:
  static constexpr std::uint32_t portability_key = 10;
  static constexpr std::uint32_t charging_key = 20;

  Lab();

  const config::Config& node() const { return node_; }
  // Varied calls with their right answers. Every number is ported.
  std::vector<sim::PlannedCall> calls(std::uint32_t service_key) const;

 private:
  ScratchDirectory folder_;
  config::Config node_;
};

// Throws unless every call got its right answer.
void require_success(const sim::Load& load);

}  // namespace mehari::bench
