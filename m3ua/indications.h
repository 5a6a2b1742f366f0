#pragma once

#include "m3ua/counters.h"
#include "m3ua/router.h"

namespace mehari::m3ua {

// Tells one core's user of MTP-PAUSE, MTP-RESUME and MTP-STATUS, for the destinations that have a
// route or have been heard of. One is paused when no link of any core leads to it.
class Indications {
 public:
  static constexpr std::size_t max_paused = 4096;

  Indications(const Shared& shared, Counters& counters);

  // Tells of all that has changed since the last time.
  void review(User& user, Instant now) {
    if (reviewed_ != shared_.version()) review_changes(user, now);
  }

  void on_data(const Path& path, User& user, Instant now) {
    if (!paused_.empty()) resume_if_reachable(path, user, now);
  }

 private:
  void review_changes(User& user, Instant now);
  void pause_unless_reachable(const Path& path, User& user, Instant now);
  void resume_if_reachable(Path path, User& user, Instant now);
  bool reachable(const Path& path);
  std::vector<Path>::iterator place_of(PointCode destination);

  const Shared& shared_;
  Counters& counters_;
  Router router_;
  std::vector<Path> paused_;  // by `remote`, with the link on which it was heard of
  std::uint64_t reviewed_ = 0;
  std::uint64_t status_cursor_ = 0;
};

}  // namespace mehari::m3ua
