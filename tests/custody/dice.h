#pragma once

#include <random>

#include "base/clock.h"

namespace mehari::test {

// The standard's distributions differ between libraries, and a seed must not.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}

  // Never 0.
  std::uint64_t id() { return engine_() | 1; }
  unsigned below(std::size_t limit) { return static_cast<unsigned>(engine_() % limit); }
  bool one_in(unsigned count) { return count != 0 && below(count) == 0; }
  Duration up_to(Duration limit) { return below(limit / 1ms + 1) * 1ms; }
  // As often as not, it is zero.
  Duration none_or_up_to(Duration limit) { return one_in(2) ? Duration{} : up_to(limit); }

 private:
  std::mt19937_64 engine_;
};

}  // namespace mehari::test
