#include "base/histogram.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>

namespace mehari {

void Histogram::add(Duration value, std::uint64_t times) {
  const auto count = static_cast<std::uint64_t>(std::max(value, Duration::zero()).count());
  const std::uint64_t shift = std::bit_width(count >> (fine_bits + 1));
  buckets_[(shift << fine_bits) + (count >> shift)] += times;
  count_ += times;
}

void Histogram::add(const Histogram& other) {
  std::ranges::transform(buckets_, other.buckets_, buckets_.begin(), std::plus());
  count_ += other.count_;
}

Duration Histogram::quantile(double fraction) const {
  const auto rank = static_cast<std::uint64_t>(std::ceil(fraction * static_cast<double>(count_)));
  std::uint64_t seen = 0;
  for (std::uint64_t index = 0; index < buckets_.size(); ++index) {
    seen += buckets_[index];
    if (seen == 0 || seen < rank) continue;
    const std::uint64_t shift = std::max<std::uint64_t>(index >> fine_bits, 1) - 1;
    return Duration(((index - (shift << fine_bits) + 1) << shift) - 1);
  }
  return Duration::zero();
}

}  // namespace mehari
