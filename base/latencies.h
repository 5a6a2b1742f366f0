// A coarse histogram that one thread writes and any may read.
#pragma once

#include <algorithm>
#include <array>

#include "base/clock.h"
#include "base/counters.h"

namespace mehari {

class Latencies {
 public:
  // Upper edges. One more bucket takes the rest.
  static constexpr std::array<Duration, 20> edges = {5us,   10us,  20us, 50us, 100us, 200us, 500us,
                                                     1ms,   2ms,   5ms,  10ms, 20ms,  50ms,  100ms,
                                                     200ms, 500ms, 1s,   2s,   5s,    10s};

  struct Reading {
    std::array<std::uint64_t, edges.size() + 1> counts{};
    Duration sum{};
  };

  void add(Duration value, std::uint64_t times = 1) {
    const auto* edge = std::ranges::find_if(edges, [=](Duration each) { return value <= each; });
    counts_[edge - edges.begin()].add(times);
    sum_.add(value.count() * times);
  }

  Duration sum() const { return Duration(sum_.get()); }
  void add_to(Reading& reading) const {
    for (std::size_t i = 0; i < counts_.size(); ++i) reading.counts[i] += counts_[i].get();
    reading.sum += sum();
  }

 private:
  std::array<Figure, edges.size() + 1> counts_;
  Figure sum_;
};

}  // namespace mehari
