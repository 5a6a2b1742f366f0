#pragma once

#include "base/counters.h"

namespace mehari::sccp {

#define MEHARI_SCCP_COUNTERS(X)                                                           \
  X(received, "Whole messages passed up to TCAP")                                         \
  X(sent, "Whole messages sent for TCAP")                                                 \
  X(segments_received, "Segments taken for reassembly")                                   \
  X(segments_sent, "XUDT segments sent")                                                  \
  X(returns_sent, "UDTS, XUDTS and LUDTS sent")                                           \
  X(management_received, "SSA, SSP and SST acted on")                                     \
  X(management_sent, "SSA and SST sent")                                                  \
  X(translated, "Messages whose called title matched a translation")                      \
  X(sent_to_backup, "Messages sent to a translation's backup point code")                 \
  X(prohibitions, "Times that a remote subsystem or point code became prohibited")        \
  X(prohibitions_lapsed, "Prohibitions that ended with no word from the peer")            \
  X(drop_malformed, "Wrong protocol class, pointer or length, or no data")                \
  X(drop_unsupported_type, "Not UDT, XUDT, LUDT or one of their returns")                 \
  X(drop_bad_address, "An address was cut short or longer than 23 bytes")                 \
  X(drop_unknown_subsystem, "For a subsystem that the node does not have")                \
  X(drop_unknown_title, "For no subsystem, and not for one of the node's global titles")  \
  X(drop_hop_counter, "Routed on a title, with a hop counter of 0")                       \
  X(drop_management, "Management messages of another kind, or about the wrong subsystem") \
  X(drop_prohibition, "Prohibitions ignored because 1024 were in force")                  \
  X(drop_duplicate_segment, "A segment that had already arrived")                         \
  X(drop_reassembly_timeout, "Messages whose segments did not all arrive in time")        \
  X(drop_reassembly_conflict, "Messages whose segments contradicted each other")          \
  X(drop_reassembly_too_long, "Messages whose segments held more than 3952 bytes")        \
  X(drop_reassembly_evicted, "Incomplete messages that made room for newer ones")         \
  X(drop_returned, "Returns received: the network could not deliver a message")           \
  X(drop_untranslatable, "Not sent: a translation gave too many digits, or no subsystem") \
  X(drop_subsystem_prohibited, "Not sent: the remote subsystem is prohibited")            \
  X(drop_point_code_prohibited, "Not sent: the point code, or its SCCP, is out of reach") \
  X(drop_too_long, "Not sent: more data than 16 segments or one LUDT hold")               \
  X(drop_not_transferred, "Not sent: M3UA could not take it")
MEHARI_DECLARE_COUNTERS("sccp", MEHARI_SCCP_COUNTERS)

}  // namespace mehari::sccp
