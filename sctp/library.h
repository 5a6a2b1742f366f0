#pragma once

#include "sctp/api.h"

namespace mehari::sctp {

// The sole use of one copy of usrsctp. Its sockets must be closed before it ends.
class Library {
 public:
  // Takes a free copy unless one is given, and throws if there is none.
  Library(dataplane::Network& network, Counters& counters, Instant now, const Api* given);
  ~Library();
  Library(const Library&) = delete;
  Library& operator=(const Library&) = delete;

  const Api& api() const { return *api_; }
  const dataplane::Network& network() const { return *environment_.network; }
  Instant now() const { return environment_.now; }

  // Returns its alias.
  std::uint16_t add(Outlet outlet);

  void input(const dataplane::Path& path, std::uint16_t alias, Bytes packet, Instant now) {
    environment_.now = now;
    api_->input(path, alias, packet);
  }

  void mute(bool muted) { environment_.muted = muted; }

  // True if the timers were run.
  bool tick(Instant now);

 private:
  void copy_statistics();

  Environment environment_;
  Counters& counters_;
  std::optional<std::size_t> copy_;
  const Api* api_;
  Instant timers_at_;
};

}  // namespace mehari::sctp
