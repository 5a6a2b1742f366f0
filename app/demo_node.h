#pragma once

#include <sys/types.h>

#include <filesystem>

namespace mehari::app {

// `mehari run` as a child process, on a memif, with its files in a folder that goes with it.
class DemoNode {
 public:
  static constexpr unsigned portability_key = 10;
  static constexpr unsigned charging_key = 20;

  explicit DemoNode(unsigned core);
  ~DemoNode();
  DemoNode(const DemoNode&) = delete;
  DemoNode& operator=(const DemoNode&) = delete;

  std::filesystem::path config_file() const { return folder_ / "node.toml"; }
  std::filesystem::path records() const { return folder_ / "records"; }

  // Waits until the node is ready, or has stored its records. Both throw if it fails.
  void start();
  void stop();

 private:
  std::filesystem::path folder_;
  pid_t child_ = 0;
};

}  // namespace mehari::app
