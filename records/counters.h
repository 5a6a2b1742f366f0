#pragma once

#include "base/counters.h"

namespace mehari::records {

#define MEHARI_RECORD_COUNTERS(X)                                         \
  X(stored, "Records that the disk has confirmed")                        \
  X(files, "Files begun")                                                 \
  X(spooled, "Copies for a cluster's stream that the disk has confirmed") \
  X(spool_files, "Files of those begun")                                  \
  X(recovered_files, "Files that a crash had left open")                  \
  X(disk_failures, "Writes and syncs that failed and were tried anew")    \
  X(alarms, "Times that the alarm for a full or slow disk was raised")    \
  X(alarms_cleared, "Times that it cleared")                              \
  X(drop_unstored, "Records that went to the log, as the disk still failed at shutdown")
MEHARI_DECLARE_COUNTERS("records", MEHARI_RECORD_COUNTERS)

}  // namespace mehari::records
