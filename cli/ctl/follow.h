// The commands that stay with the node until something is over.
#pragma once

#include "cli/ctl/views.h"

namespace mehari::cli::ctl {

// Polls from this status on, and gives the last.
Json wait_until_drained(const Client& node, Json status);

// Gives the first status of the program that follows the one with this status.
Json wait_until_restarted(const Client& node, const Json& before);

// Starts a trace, and prints each call that it finds as it completes. SIGINT and SIGTERM stop it.
void follow_trace(const Client& node, const Json& request, const Printer& print,
                  const std::optional<std::string>& pcap);

// Writes the messages of a trace, a ladder or the failures to `file`, if that is given.
void save_pcap(const Client& node, const std::string& path, const std::optional<std::string>& file);

}  // namespace mehari::cli::ctl
