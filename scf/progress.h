// What the switch's reports say of a call, and how that becomes its record.
#pragma once

#include "cap/operations.h"
#include "scf/call_state.h"

namespace mehari::scf {

void note_start(CallState& call, const cap::InitialDp& request, const Digits& country_code);
void note_event(CallState& call, const cap::EventReportBcsm& event, Instant now);

// False for a report that says nothing new, as a repeated one.
bool note_report(CallState& call, const cap::ApplyChargingReport& report, Instant now);

// The switch has answered a probe. If its report is overdue, then that or the grant was lost, and
// the period counts as over: the next report will tell the whole time.
void note_alive(CallState& call, Instant now);

// Whether any talk time has been granted.
bool is_charged(const CallState& call);
// Whether the switch still has something to tell.
bool expects_more(const CallState& call);
// When its next message is due, if that is known; otherwise the time of its last one.
Instant due_at(const CallState& call);

// Completes the record. `outcome` counts only if the call was not already known to be over.
// Without a final report, the talk time runs to `alive_at`, but not beyond what was granted.
void close_record(CallState& call, Outcome outcome, Instant alive_at, Instant now);

}  // namespace mehari::scf
