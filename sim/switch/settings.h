#pragma once

#include "sccp/unitdata.h"
#include "sim/switch/script.h"
#include "tcap/id_plan.h"

namespace mehari::sim {

struct Settings {
  sccp::Route route;
  Digits address;                // the switch's own number
  std::uint32_t capacity = 256;  // live calls
  Duration timeout = 10s;        // Tssf and Tccd, unless a script has its own
  // Otherwise a call's clock stands while the SCP owes an answer and jumps when it does not, so
  // ringing and talking take no time and are only reported.
  bool real_time = false;
  std::uint32_t seed = 0;  // of the transaction ids
  bool transcribes = false;
  Duration round_trip = 1s;  // the longest: messages further apart than this did not cross
  std::chrono::sys_seconds date{1'767'268'800s};  // when the switch starts: 2026-01-01 12:00 UTC
  Chaos chaos;
  tcap::IdPlan::Range ids;
  std::vector<config::LinkId> links;  // that dialogues begin on, in turn; with none, M3UA chooses
};

}  // namespace mehari::sim
