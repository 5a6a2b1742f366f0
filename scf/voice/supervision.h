// Making sure that a call is still there: its probes, what they let the meter count, and the times
// by which the switch must have spoken.
#pragma once

#include "scf/voice/circuit_part.h"

namespace mehari::scf {

// The longest that a network lets a call ring (Q.764's T9), and how late an event may then come.
inline constexpr cap::Seconds longest_ringing = 180s;
inline constexpr Duration event_allowance = 5s;

class Supervision : public CircuitPart {
 public:
  using CircuitPart::CircuitPart;

  // An answer will show that the call lasted until then.
  Result send_probe(Instant vouches_for);
  // A probe for the meter's sake, and not because the switch is overdue.
  Result probe_time(Instant vouches_for);
  void vouch_by_message(Duration wait = {});
  // The switch never took the last grant.
  void void_grant();
  // Whether a grant is refused because the switch has one already. After a takeover or a missed
  // report, the node grants without knowing. If a report crosses that grant, the switch takes it
  // and refuses the next, so the doubt lasts until the second report.
  static constexpr std::uint8_t reports_to_doubt = 2;
  bool was_granted_before(std::optional<cap::Error> error) const {
    return state_.reports_in_doubt != 0 && error == cap::Error::task_refused;
  }

  Instant answer_due_at() const;
  Instant ringing_ends_at() const;
  // When the switch must vouch for a period that the node times.
  Instant time_probe_at() const;
  Instant next_timer() const;
  Instant overdue_at() const;
};

}  // namespace mehari::scf
