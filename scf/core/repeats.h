#pragma once

#include "base/clock.h"
#include "tcap/component.h"

namespace mehari::scf {

// A switch may use an invoke id again, for the same report, but not as soon as this.
inline constexpr Duration repeat_window = 1s;

// Tells an operation that the network has delivered twice from a new one.
class Repeats {
 public:
  // For a dialogue's first operation.
  void begin(const tcap::Component& invoke, Instant now);
  bool seen(const tcap::Component& invoke, Instant now);

 private:
  std::array<std::uint32_t, 6> prints_{};
  Instant last_at_;
  std::uint8_t next_ = 0;
};

}  // namespace mehari::scf
