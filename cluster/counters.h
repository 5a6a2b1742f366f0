#pragma once

#include "base/counters.h"

namespace mehari::cluster {

// clang-format off
#define MEHARI_CLUSTER_COUNTERS(X) \
  X(batches, "Batches of checkpoints that NATS has acknowledged") \
  X(checkpoints, "Checkpoints in those") \
  X(requests_held_back, "Credit requests that waited so long for their checkpoints that their calls went on without") \
  X(takeovers, "Times that the node took up the calls of another") \
  X(fenced, "Times that the node found that another had taken its calls") \
  X(hand_overs, "Times that the node gave its calls up for a drain") \
  X(messages_passed, "Messages passed to another node") \
  X(messages_parked, "Messages that had to wait for their call's next node") \
  X(drop_unpassed, "Messages that reached no node in time, or found no room") \
  X(drop_superseded, "Records and credit requests that went to the log, since another node may have their calls") \
  X(drop_unreadable, "Checkpoints and messages of other nodes that could not be read")
// clang-format on
MEHARI_DECLARE_COUNTERS("cluster", MEHARI_CLUSTER_COUNTERS)

}  // namespace mehari::cluster
