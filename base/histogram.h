#pragma once

#include <array>
#include <cstdint>

#include "base/clock.h"

namespace mehari {

// Counts durations in buckets that are at most 1/64 of their value wide.
class Histogram {
 public:
  void add(Duration value, std::uint64_t times = 1);
  void add(const Histogram& other);
  std::uint64_t count() const { return count_; }

  // The upper edge of the bucket that holds this quantile (0 to 1); zero if there are no values.
  Duration quantile(double fraction) const;

 private:
  static constexpr unsigned fine_bits = 6;

  std::array<std::uint64_t, (64 - fine_bits) << fine_bits> buckets_{};
  std::uint64_t count_ = 0;
};

}  // namespace mehari
