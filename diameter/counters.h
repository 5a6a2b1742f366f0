#pragma once

#include "base/counters.h"

namespace mehari::diameter {

// clang-format off
#define MEHARI_DIAMETER_COUNTERS(X) \
  X(requests, "Requests taken from calls") \
  X(sent, "Credit-Control requests sent, with repeats") \
  X(retransmitted, "Of those, with the T flag") \
  X(replayed, "Of those, sent when no call waited any more") \
  X(answers, "Requests that an OCS answered") \
  X(late_answers, "Of those, after the call had heard that no OCS is available") \
  X(unusable_answers, "Answers that were malformed, or had an unknown AVP with the M bit") \
  X(unavailable, "Times that a call heard that no OCS is available") \
  X(timeouts, "Expiries of Tx") \
  X(undelivered, "Answers that said that no OCS took the request") \
  X(failovers, "Requests that went straight on to another peer") \
  X(redirects, "Requests that went to the peer that a Redirect-Host named") \
  X(retries, "Transient errors after which the request was kept, to be tried again") \
  X(cancelled, "Requests that were not sent since they would change no balance") \
  X(reports_refused, "Usage, late debits and refunds that an OCS refused for good") \
  X(reports_in_doubt, "Usage, debits and refunds that were set aside since an OCS may have taken them") \
  X(charges_resent, "Charges that an operator has resent") \
  X(charges_written_off, "Charges that an operator has written off") \
  X(reauthorisations, "Re-Auth requests passed to a call") \
  X(aborts, "Abort-Session requests passed to a call") \
  X(requests_refused, "Requests of a peer that were answered with an error") \
  X(connections, "Capabilities exchanges that succeeded") \
  X(connection_failures, "Connections that failed or were lost") \
  X(watchdog_failures, "Watchdog requests that went unanswered") \
  X(journalled, "Sessions that have joined the backlog") \
  X(recovered, "Sessions that joined it from an earlier run or another node") \
  X(journal_cleared, "Sessions that have left the backlog") \
  X(drop_stray_answer, "Answers to no open request, such as the second to a repeated one") \
  X(drop_late_request, "Requests for a connection that had just closed; they fail over") \
  X(drop_idle_session, "Sessions that were forgotten with nothing to send, for lack of room") \
  X(drop_journal_entry, "Stored sessions that could not be read") \
  X(drop_charge, "Charges in doubt or refused that are only in the log, since their list was full")
// clang-format on
MEHARI_DECLARE_COUNTERS("diameter", MEHARI_DIAMETER_COUNTERS)

}  // namespace mehari::diameter
