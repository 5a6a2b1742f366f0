// The lab OCS on a TCP or SCTP port, in the calling thread.
#pragma once

#include "base/histogram.h"
#include "sim/ocs/ocs.h"

namespace mehari::cli {

// Serves until SIGINT or SIGTERM. SIGUSR1 reauthorises each open session, and SIGUSR2 aborts it.
// Each of `listen` is ADDRESS:PORT, and `on_ready` gets one of them with the port that it got.
// Gives the times from reading each credit request to the next write, which in quick mode is its
// answer's.
Histogram serve_ocs(sim::Ocs& ocs, const std::vector<std::string>& listen, bool sctp,
                    const std::function<void(const std::string&)>& on_ready);

}  // namespace mehari::cli
