#pragma once

#include <cstdint>
#include <random>

namespace mehari {

// One that no other process will have. It is never 0.
inline std::uint64_t random_id() {
  std::random_device source;
  return std::uniform_int_distribution<std::uint64_t>(1)(source);
}

}  // namespace mehari
