// What the prepaid service keeps of a short message and of a data session. checkpoint.cpp has
// their tags.
#pragma once

#include "services/charging/prepaid/prepaid.h"

namespace mehari::services {

struct PrepaidMessage::Memory {
  CreditSession session;
  charging::RefundInformation refund;
  bool debited;  // or may yet be
  bool charged;  // it went on, and is to be paid for
};

struct PrepaidSession::Memory {
  Usage usage(std::chrono::milliseconds time, std::uint64_t octets) const {
    Usage used;
    if (by_time) used.time = time;
    if (by_volume) used.octets = octets;
    return used;
  }

  CreditSession credit;
  charging::Units allowed;  // where the last grant ends, counted from the start
  Instant down_since;
  bool down;
  bool by_time;
  bool by_volume;
  bool last_units;
  bool time_threshold;  // these two: `allowed` ends early, at the OCS's threshold
  bool volume_threshold;
};

}  // namespace mehari::services
