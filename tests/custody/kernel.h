// What a simulated host's kernel does to its node: it kills it, and loses what was not synced.
#pragma once

#include <filesystem>
#include <optional>
#include <unordered_map>

#include "tests/custody/dice.h"

namespace mehari::test {

// Unwinds a process from where it was killed. Nothing in the product catches it.
struct Killed {};

// Where a process can be killed.
enum class Point : std::uint8_t {
  step,              // between two turns of its threads, or before a core's commit
  ocs_send,          // before or after it
  checkpoint_write,  // before, within or after it
  record_write,
  sync,  // before or after it, and so around each rename and most deletions
};
inline constexpr unsigned point_count = 5;

class Kernel {
 public:
  // Meanwhile the product's writes and syncs are this kernel's.
  struct Running {
    explicit Running(Kernel& kernel) { current = &kernel; }
    ~Running() { current = nullptr; }
    Running(const Running&) = delete;
    Running& operator=(const Running&) = delete;
  };
  static inline Kernel* current = nullptr;

  explicit Kernel(Dice& dice) : dice_(dice) {}

  // The process passes so many points of this kind, and is killed at the next.
  void doom(Point point, unsigned passes) { doom_ = {point, passes}; }
  void spare() { doom_.reset(); }
  void pass(Point point) {
    if (strikes(point)) throw Killed{};
  }
  // Calls `write_some(size)`, with less than that if the process is killed within it.
  auto write(Point point, std::size_t size, const auto& write_some) {
    if (!strikes(point)) return write_some(size);
    write_some(dice_.one_in(2) ? dice_.below(size + 1) : dice_.below(2) * size);
    throw Killed{};
  }
  void sync(int file);
  // Each file under it keeps what was synced, and perhaps some of the rest.
  void cut_power(const std::filesystem::path& directory);

 private:
  bool strikes(Point point);

  Dice& dice_;
  std::optional<std::pair<Point, unsigned>> doom_;
  std::unordered_map<std::uint64_t, std::uint64_t> synced_sizes_;  // by inode
};

}  // namespace mehari::test
