// The transaction ids that one start of a node uses.
#pragma once

#include "checkpoint/folder.h"
#include "config/config.h"
#include "tcap/id_plan.h"

namespace mehari::node {

// A lone node knows the ids of the calls that it resumes, and so has its whole range. In a cluster,
// another node may have the calls of this one's last start, and an END for one of those must not
// end a new call. So each start has the next quarter of the range, which it notes in the directory
// of its checkpoints. With no such note it takes any.
tcap::IdPlan::Range next_id_range(const config::Config& config);
// Throws std::system_error.
void note_id_range(const config::Config& config, std::uint32_t first_id,
                   checkpoint::Folder& folder);

}  // namespace mehari::node
