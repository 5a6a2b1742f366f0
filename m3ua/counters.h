#pragma once

#include "base/counters.h"

namespace mehari::m3ua {

#define MEHARI_M3UA_COUNTERS(X)                                                            \
  X(received, "DATA passed up to SCCP")                                                    \
  X(sent, "DATA sent")                                                                     \
  X(rerouted, "DATA for which the link that asked would not do")                           \
  X(forwarded, "DATA handed to the I/O core that has its link")                            \
  X(queued, "DATA held while its application server was pending")                          \
  X(link_activations, "Times that a link became active")                                   \
  X(link_deactivations, "Times that a link stopped being active")                          \
  X(requests_repeated, "ASPUP, REG REQ or ASPAC sent again after T(ack)")                  \
  X(heartbeat_failures, "Associations aborted because BEAT went unanswered")               \
  X(registrations_refused, "Routing keys that the peer or this node would not register")   \
  X(audits_sent, "DAUD sent")                                                              \
  X(audits_answered, "DAUD answered")                                                      \
  X(destination_reports, "DUNA, DAVA, DRST, SCON and DUPU received")                       \
  X(destinations_paused, "Times that SCCP was told that a destination cannot be reached")  \
  X(destinations_resumed, "Times that SCCP was told that it can again")                    \
  X(notifications_received, "NTFY received")                                               \
  X(errors_received, "ERR received")                                                       \
  X(errors_sent, "ERR sent")                                                               \
  X(drop_malformed, "Wrong version, length or parameter, or a parameter missing")          \
  X(drop_unsupported, "Message class, message type or traffic mode not supported")         \
  X(drop_unexpected, "Not allowed in the link's state or role")                            \
  X(drop_refused, "Wrong ASP identifier, DAUD before ASPUP, or a request during shutdown") \
  X(drop_wrong_stream, "ASPUP, ASPDN, REG REQ or DEREG REQ on a stream other than 0")      \
  X(drop_routing_context, "Routing context not configured on the link, or not registered") \
  X(drop_network_appearance, "Network appearance not configured on the link")              \
  X(drop_not_sccp, "DATA or DUPU for a user part other than SCCP")                         \
  X(drop_destination_state, "News of a destination for which there was no room")           \
  X(drop_no_link, "Not sent: no active link led to the destination")                       \
  X(drop_buffer_full, "Not sent: the association's send buffer was full")                  \
  X(drop_forward_full, "Not sent: the ring to the link's I/O core was full")               \
  X(drop_queue_full, "Not sent: the queue for pending application servers was full")       \
  X(drop_recovery_expired, "Not sent: no ASP became active within T(r)")                   \
  X(drop_too_long, "Not sent: longer than an M3UA message may be")
MEHARI_DECLARE_COUNTERS("m3ua", MEHARI_M3UA_COUNTERS)

}  // namespace mehari::m3ua
