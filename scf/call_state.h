#pragma once

#include "cap/context.h"
#include "cap/operations.h"
#include "scf/record.h"

namespace mehari::scf {

enum class State : std::uint8_t {
  idle,        // the dialogue is open, and InitialDP has not come
  monitoring,  // a service has the call
  probing,     // the switch is overdue, and has been sent ActivityTest
  recording,   // the dialogue is over, and the record waits for room
};

// All that is known of a call. Plain data.
struct CallState {
  Record record;

  Instant heard_at;                         // the switch's last message
  Instant expires_at = never;               // the node ends the call then, whatever the switch says
  Instant period_started_at = never;        // the answer, or the last report
  Instant released_at = never;              // when the switch said that the call was over
  std::chrono::milliseconds period{};       // what is granted from then on
  std::chrono::milliseconds old_tariffs{};  // talk time before the last tariff switch

  cap::ApplyChargingReport last_report;

  State state = State::idle;
  cap::Phase phase = cap::Phase::cap2;
  std::uint8_t awaited_instructions = 0;
  bool terminating = false;
  bool events_armed = false;
  bool report_pending = false;
  bool last_period = false;
  bool period_over = false;   // reported, and the service has not been asked for more
  bool final_report = false;  // record.duration is the whole of the talk time
  bool fault = false;         // an operation was refused, so the dialogue must end

  bool answered() const { return record.answered_at != never; }
};

static_assert(std::is_trivially_copyable_v<CallState>);

}  // namespace mehari::scf
