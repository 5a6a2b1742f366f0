// The file of `sim load --report`.
#pragma once

#include "cli/commands.h"
#include "sim/load/sweep_page.h"

namespace mehari::cli {

// `config` is the switch's, and `first` the first of its calls.
std::vector<sim::SetupRow> describe_load(std::span<char* const> command_line,
                                         const SimOptions& options, const LoadOptions& load,
                                         const config::Config& config,
                                         const std::vector<sim::Scenario>& scenarios,
                                         const sim::PlannedCall& first);

class LoadReport {
 public:
  // Throws UsageError if the file cannot be written. One that is there stays until write().
  LoadReport(std::filesystem::path file, std::vector<sim::SetupRow> setup);
  // Removes the file if it is still empty.
  ~LoadReport();
  LoadReport(const LoadReport&) = delete;
  LoadReport& operator=(const LoadReport&) = delete;

  void write(const sim::Sweep& sweep) const;

 private:
  std::filesystem::path file_;
  std::vector<sim::SetupRow> setup_;
};

}  // namespace mehari::cli
