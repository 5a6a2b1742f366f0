// Opens the logs of release 0.1.0.
#pragma once

#include <optional>
#include <vector>

#include "base/bytes.h"
#include "cluster/status.h"
#include "config/config.h"

namespace mehari::cluster::version_1 {

// These give its members tags, and know no struct. Each gives nothing for what is malformed, or of
// another version.
std::optional<std::vector<std::uint8_t>> upgrade_batch(Bytes bytes);
std::optional<std::vector<std::uint8_t>> upgrade_checkpoint(Bytes bytes);

// What its batches hold, as today's entries. Adds the ranges of the calls' transaction ids.
std::vector<std::uint8_t> entries_of(std::span<const std::vector<std::uint8_t>> batches,
                                     const config::Config& config, const Moment& moment,
                                     std::vector<IdRange>& ranges);

}  // namespace mehari::cluster::version_1
