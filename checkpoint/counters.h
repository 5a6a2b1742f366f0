#pragma once

#include "base/counters.h"

namespace mehari::checkpoint {

// clang-format off
#define MEHARI_CHECKPOINT_COUNTERS(X) \
  X(writes, "Writes to the node's checkpoint files") \
  X(bytes, "Bytes in those") \
  X(disk_failures, "Writes and syncs that failed, and files that were found removed") \
  X(drop_unreadable, "Inherited entries that could not be read") \
  X(rewrites, "Times that a core's whole log was written anew, since its files lacked a part")
// clang-format on
MEHARI_DECLARE_COUNTERS("checkpoints", MEHARI_CHECKPOINT_COUNTERS)

}  // namespace mehari::checkpoint
