#pragma once

#include "base/counters.h"

namespace mehari::ops::records {

#define MEHARI_RECORD_COUNTERS(X)                                      \
  X(stored, "Records that the disk has confirmed")                     \
  X(files, "Files begun")                                              \
  X(disk_failures, "Writes and syncs that failed and were tried anew") \
  X(drop_unstored, "Records that went to the log, as the disk still failed at shutdown")
MEHARI_DECLARE_COUNTERS("records", MEHARI_RECORD_COUNTERS)

}  // namespace mehari::ops::records
