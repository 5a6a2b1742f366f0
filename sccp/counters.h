#pragma once

#include "base/counters.h"

namespace mehari::sccp {

#define MEHARI_SCCP_COUNTERS(X)                                                       \
  X(received, "UDT and XUDT passed up to TCAP")                                       \
  X(sent, "UDT sent")                                                                 \
  X(returns_sent, "UDTS and XUDTS sent")                                              \
  X(drop_malformed, "Wrong protocol class, pointer or length, or no data")            \
  X(drop_unsupported_type, "Not UDT, UDTS, XUDT or XUDTS")                            \
  X(drop_bad_address, "An address was cut short or longer than 23 bytes")             \
  X(drop_unknown_subsystem, "For a subsystem that the node does not have")            \
  X(drop_unknown_title, "For no subsystem, and not for the node's global title")      \
  X(drop_management, "SCCP management messages, which change nothing")                \
  X(drop_segment, "One of several segments, which are not reassembled")               \
  X(drop_returned, "UDTS or XUDTS received: the network could not deliver a message") \
  X(drop_too_long, "Not sent: more than the 255 bytes of data that a UDT holds")      \
  X(drop_not_transferred, "Not sent: M3UA could not take it")
MEHARI_DECLARE_COUNTERS("sccp", MEHARI_SCCP_COUNTERS)

}  // namespace mehari::sccp
