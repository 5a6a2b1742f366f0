// The call gaps that an SCP has set in a switch (TS 29.078 11.8).
#pragma once

#include "base/clock.h"
#include "cap/model/gap.h"
#include "cap/model/setup.h"
#include "sim/switch/script.h"

namespace mehari::sim {

class Gaps {
 public:
  static constexpr std::size_t limit = 64;
  static constexpr Duration own_duration = 60s;  // where the SCP leaves it to the switch

  struct Verdict {
    bool admitted = true;
    std::optional<cap::GapEncountered> met;
    std::optional<cap::Cause> cause;  // the treatment of a call that is not admitted
    bool announces = false;
  };

  // Sets, replaces or removes the gap with these criteria. Past the limit the oldest goes.
  void set(const cap::CallGap& order, Instant now);
  Verdict admit(const CallPlan& plan, Instant now);
  // Whether admit() might do anything but let this call pass unmarked.
  bool concern(const CallPlan& plan, Instant now) const;

 private:
  struct Gap {
    cap::GapCriteria criteria;
    bool manual = false;
    Instant until;
    Instant next_admission;
    Duration interval{};
    std::optional<cap::Cause> cause;
    bool announces = false;
  };

  FixedVector<Gap, limit> gaps_;
};

}  // namespace mehari::sim
