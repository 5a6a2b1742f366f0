#pragma once

#include "base/counters.h"

namespace mehari::scf {

// clang-format off
#define MEHARI_SCF_COUNTERS(X) \
  X(calls, "Calls, short messages and data sessions begun, by either side") \
  X(calls_recorded, "Calls that are over and recorded") \
  X(calls_resumed, "Calls taken up from their checkpoints, after a restart or from another node") \
  X(calls_surrendered, "Calls left to another node") \
  X(unknown_service, "Calls that no service is for") \
  X(probes, "ActivityTests sent to an overdue switch") \
  X(time_probes, "ActivityTests sent so that a switch would vouch for talk time") \
  X(calls_lost, "Calls ended because the switch did not answer a probe, or had forgotten them, or since they could not be resumed") \
  X(calls_expired, "Calls ended because they outlived their service's limit") \
  X(refused_by_switch, "Operations that the switch answered with an error or a reject") \
  X(operations_resent, "Operations of a call sent again, since the switch had discarded them behind a refused one") \
  X(ends_returned, "Calls recorded as failed because the network returned their END") \
  X(refused_by_model, "Instructions of a service that the call's state or phase did not allow") \
  X(calls_shed, "New calls given their service's default handling because of overload") \
  X(calls_gapped, "The same, because of an operator's gap") \
  X(calls_drained, "The same, because the node was draining") \
  X(calls_unstorable, "The same, because the node could not store what a charged call owes") \
  X(calls_cut_off, "Calls that an operator released") \
  X(services_failed, "Calls whose script or plan failed, or that were handed over too often") \
  X(gaps_sent, "CallGaps sent because of overload, or of an operator's gap") \
  X(timers_reset, "ResetTimers sent because a service was slow") \
  X(answers_inferred, "Calls taken as answered though the switch never said so") \
  X(assists_overdue, "Temporary connections whose SRF never asked for instructions") \
  X(credit_waits, "Times that a credit request found no room") \
  X(record_waits, "Times that a record found no room and waited") \
  X(drop_bad_argument, "Operations whose argument could not be used") \
  X(drop_unknown_operation, "Operations that a switch may not send") \
  X(drop_out_of_sequence, "Operations that the call's state does not allow") \
  X(drop_repeated_report, "Reports that said nothing new") \
  X(drop_repeated_opening, "Dialogues that began just as one that is still open") \
  X(drop_unknown_reference, "Dialogues that named a call or a session that the node does not have") \
  X(drop_call_back, "Calls that a service asked for, and that found no slot free or the node draining") \
  X(drop_no_initial_dp, "Dialogues that ended before a valid InitialDP")
// clang-format on
MEHARI_DECLARE_COUNTERS("scf", MEHARI_SCF_COUNTERS)

}  // namespace mehari::scf
