#pragma once

#include "base/counters.h"

namespace mehari::checkpoint {

// clang-format off
#define MEHARI_CHECKPOINT_COUNTERS(X) \
  X(writes, "Writes to the node's checkpoint files") \
  X(bytes, "Bytes in those") \
  X(drop_unreadable, "Inherited entries that could not be read") \
  X(rewrites, "Times that a core's whole log was written anew, since its files lacked a part")
// clang-format on
MEHARI_DECLARE_COUNTERS("checkpoints", MEHARI_CHECKPOINT_COUNTERS)

// It is named after `[diameter] journal`, as the alarm is.
namespace journal {
#define MEHARI_JOURNAL_COUNTERS(X) \
  X(journal_failures, "Writes and syncs of checkpoints that failed, and files found removed")
MEHARI_DECLARE_COUNTERS("diameter", MEHARI_JOURNAL_COUNTERS)
}  // namespace journal

}  // namespace mehari::checkpoint
