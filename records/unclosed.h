#pragma once

#include <functional>

#include "config/config.h"

namespace mehari::records {

// Calls `take(call_id, is_supplement)` for the whole lines of the files that a crash of this node
// has left open. Do it before a RecordWriter closes them. Of each, it reads only the last GiB,
// which is more than is written while a checkpoint waits to be erased.
void scan_unclosed_files(const config::Config& config,
                         const std::function<void(std::uint64_t, bool)>& take);

}  // namespace mehari::records
