#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <vector>

#include "base/digits.h"

namespace mehari::services {

// Ported numbers and their routing numbers. It never changes once loaded, so cores share it.
class NumberTable {
 public:
  // More than E.164 allows, as switches do send longer numbers.
  static constexpr std::size_t max_number_digits = 18;
  static constexpr std::size_t max_route_digits = Digits::limit - max_number_digits;

  // From a CSV file whose header names the columns `number` and `routing_number`; other columns
  // are ignored. Throws UsageError with the file, line and cause.
  static NumberTable load(const std::filesystem::path& file);

  std::size_t size() const { return size_; }

  // The routing number of a ported number. Leading zeros count.
  std::optional<Digits> find(const Digits& international) const;

 private:
  class Loader;

  // Open addressing, at most half full: a lookup is nearly always one cache line.
  struct Entry {
    std::uint64_t key = 0;    // zero: vacant
    std::uint32_t route = 0;  // in routes_
    std::uint32_t line = 0;   // in the file
  };

  // Where `key` is, or else where it would go.
  std::size_t position(std::uint64_t key) const;
  void grow();

  std::vector<Entry> entries_ = std::vector<Entry>(16);
  std::vector<Digits> routes_;
  std::size_t size_ = 0;
};

}  // namespace mehari::services
