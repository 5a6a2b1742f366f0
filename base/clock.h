// Protocol layers are told the time; only a core's poll loop reads the clock.
#pragma once

#include <chrono>

namespace mehari {

using Clock = std::chrono::steady_clock;
using Instant = Clock::time_point;
using Duration = Clock::duration;

using namespace std::chrono_literals;

inline constexpr Instant never = Instant::max();

}  // namespace mehari
