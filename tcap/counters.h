#pragma once

#include "base/counters.h"

namespace mehari::tcap {

// clang-format off
#define MEHARI_TCAP_COUNTERS(X) \
  X(received, "Messages received") \
  X(sent, "Messages sent") \
  X(dialogues_accepted, "Dialogues that a peer began") \
  X(dialogues_begun, "Dialogues that this side began") \
  X(aborts_received, "Dialogues that the peer or its TCAP aborted") \
  X(aborts_sent, "Aborts sent, for any reason") \
  X(rejects_received, "Components that the peer rejected") \
  X(rejects_sent, "Components that this side rejected") \
  X(invoke_timeouts, "Operations whose result did not come in time") \
  X(drop_malformed, "Messages with a faulty transaction portion") \
  X(drop_unidirectional, "Unidirectional messages, which CAP does not use") \
  X(drop_unknown_transaction, "Messages for a transaction that does not exist") \
  X(drop_wrong_peer, "Messages that name a live transaction with another peer's id") \
  X(drop_no_slot, "Dialogues refused because all slots were in use") \
  X(drop_refused, "Dialogues that the application refused, as for an unknown context") \
  X(drop_dialogue_portion, "Messages with a faulty or unexpected dialogue portion") \
  X(drop_component, "Components that were malformed or answered nothing") \
  X(drop_too_many_components, "Messages cut short at the limit on components") \
  X(drop_too_long, "Messages or components too long to send") \
  X(drop_returned, "Messages that the network sent back") \
  X(drop_unsent, "Messages that the network did not take")
// clang-format on
MEHARI_DECLARE_COUNTERS("tcap", MEHARI_TCAP_COUNTERS)

}  // namespace mehari::tcap
