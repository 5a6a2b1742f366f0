// Turns the logs that a node has claimed, and what its own disk has of them, into an inheritance.
#pragma once

#include "checkpoint/inheritance.h"
#include "checkpoint/recovery.h"
#include "cluster/call_log.h"
#include "scf/core/references.h"

namespace mehari::cluster {

using UnclaimedRuns = std::map<Run, checkpoint::Unclaimed>;

// How a node divides calls among its cores.
struct Heir {
  const config::Config& config;
  const tcap::IdPlan& ids;
  const scf::References& references;
};

// What the disk has of a log is newer than the log, or else is left out. Adds the ranges of the
// calls' transaction ids to `ranges`.
checkpoint::Inheritance inherit(std::vector<ClaimedLog>& logs, const UnclaimedRuns& own,
                                const Heir& heir, const Moment& moment,
                                std::vector<IdRange>& ranges);

// For a log of the node's own that another has claimed, with this `head`, or that is gone.
checkpoint::Inheritance inherit_what_is_left(const checkpoint::Unclaimed& own,
                                             const std::optional<BatchHead>& head,
                                             const Heir& heir);

}  // namespace mehari::cluster
