#pragma once

#include "base/counters.h"

namespace mehari::m3ua {

#define MEHARI_M3UA_COUNTERS(X)                                                           \
  X(received, "DATA passed up to SCCP")                                                   \
  X(sent, "DATA sent")                                                                    \
  X(rerouted, "DATA sent on another link because its own was not active")                 \
  X(link_activations, "Times that a link became active")                                  \
  X(link_deactivations, "Times that a link stopped being active")                         \
  X(requests_repeated, "ASPUP or ASPAC sent again after T(ack)")                          \
  X(heartbeat_failures, "Associations aborted because BEAT went unanswered")              \
  X(notifications_received, "NTFY received")                                              \
  X(errors_received, "ERR received")                                                      \
  X(errors_sent, "ERR sent")                                                              \
  X(drop_malformed, "Wrong version, length or parameter, or a parameter missing")         \
  X(drop_unsupported, "Message class, message type or traffic mode not supported")        \
  X(drop_unexpected, "Not allowed in the link's state or role")                           \
  X(drop_wrong_stream, "ASPUP or ASPDN on a stream other than 0")                         \
  X(drop_routing_context, "Routing context not configured on the link")                   \
  X(drop_not_sccp, "DATA for a user part other than SCCP")                                \
  X(drop_destination_state, "DUNA, DAVA, DAUD, SCON, DUPU or DRST, which change nothing") \
  X(drop_no_link, "Not sent: no link was active")                                         \
  X(drop_buffer_full, "Not sent: the association's send buffer was full")                 \
  X(drop_too_long, "Not sent: longer than an M3UA message may be")
MEHARI_DECLARE_COUNTERS("m3ua", MEHARI_M3UA_COUNTERS)

}  // namespace mehari::m3ua
