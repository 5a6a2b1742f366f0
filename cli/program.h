// The program as it was started, so that it can be started again in the same process.
#pragma once

#include <sched.h>

#include <filesystem>
#include <span>
#include <string>
#include <vector>

namespace mehari::cli {

class Program {
 public:
  // Before any thread is pinned.
  explicit Program(std::span<char* const> arguments);

  // Runs `mehari check` of the program that is at the path now, since only that one knows what it
  // accepts. Throws mgmt::Refusal unless it passes.
  void check(const std::filesystem::path& configuration) const;

  // From any thread, whatever the others do. Blocked signals stay blocked and pending, so the new
  // program gets one that comes meanwhile. If it cannot be run, the process exits with 1.
  [[noreturn]] void execute() const;

 private:
  std::filesystem::path path_;
  std::vector<std::string> arguments_;
  cpu_set_t affinity_{};
};

}  // namespace mehari::cli
