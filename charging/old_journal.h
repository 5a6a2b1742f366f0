// What version 0.1.0 has left, as entries for Client::adopt().
#pragma once

#include <filesystem>

#include "charging/ro/profile.h"
#include "charging/ro/session_id.h"

namespace mehari::charging {

struct OldJournal {
  std::vector<std::pair<SessionName, std::vector<std::uint8_t>>> sessions;  // the oldest first
  // To be deleted, in this order, once the log has the sessions.
  std::vector<std::filesystem::path> files;
  std::string damage;  // empty if there is none; each such file is kept as .damaged
};

// It takes no lock. Throws UsageError if a file cannot be read, or is of another version.
OldJournal read_old_journal(const config::Config& config);

// For a cluster's log: a session with these requests, which may have been sent. There may be none.
std::vector<std::uint8_t> session_entry(std::span<const CreditRequest> requests,
                                        std::string_view session_host, const Profile* profile,
                                        const config::Diameter& settings, const Moment& time);

}  // namespace mehari::charging
