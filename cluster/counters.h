#pragma once

#include "base/counters.h"

namespace mehari::cluster {

// clang-format off
#define MEHARI_CLUSTER_COUNTERS(X) \
  X(batches, "Batches of checkpoints that NATS has acknowledged") \
  X(batch_bytes, "Bytes in those") \
  X(checkpoints, "Checkpoints of calls that were given to the node's log in NATS") \
  X(requests_held_back, "Credit requests that waited so long for their checkpoints that their calls went on without") \
  X(takeovers, "Times that the node took up the calls of another") \
  X(fenced, "Times that the node found that another had taken its calls") \
  X(hand_overs, "Times that the node gave its calls up for a drain") \
  X(messages_passed, "Messages passed to another node") \
  X(messages_parked, "Messages that had to wait for their call's next node") \
  X(drop_unpassed, "Messages that reached no node in time, or found no room") \
  X(remainders, "Calls that another node took, of which this one had heard more than its log had") \
  X(supplements, "Those for which it then had time to add") \
  X(drop_unreadable, "Messages of other nodes that could not be read")
// clang-format on
MEHARI_DECLARE_COUNTERS("cluster", MEHARI_CLUSTER_COUNTERS)

}  // namespace mehari::cluster
