#pragma once

#include <cstdint>

#include "base/clock.h"

namespace mehari::diameter {

// Hop-by-Hop or End-to-End Identifiers for one of several threads, which each have a lane: the
// remainder of all its identifiers. None is 0.
//
// RFC 6733 3 wants them to be unique for four minutes, even across a restart. Starting from the
// time in microseconds gives that, up to a million a second in each lane.
class Identifiers {
 public:
  Identifiers(unsigned lane, unsigned lanes, Utc start)
      : lane_(lane),
        lanes_(lanes),
        steps_(UINT32_MAX / lanes),
        step_(static_cast<std::uint32_t>(
            static_cast<std::uint64_t>(start.time_since_epoch() / 1us) % steps_)) {}

  std::uint32_t next() {
    if (++step_ == steps_) step_ = 1;
    return step_ * lanes_ + lane_;
  }

 private:
  std::uint32_t lane_;
  std::uint32_t lanes_;
  std::uint32_t steps_;
  std::uint32_t step_;
};

}  // namespace mehari::diameter
