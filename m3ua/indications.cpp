#include "m3ua/indications.h"

namespace mehari::m3ua {

Indications::Indications(const Shared& shared, Counters& counters)
    : shared_(shared), counters_(counters), router_(shared) {
  paused_.reserve(max_paused);
}

void Indications::review_changes(User& user, Instant now) {
  reviewed_ = shared_.version();
  for (std::size_t place = paused_.size(); place-- > 0;) {
    resume_if_reachable(paused_[place], user, now);
  }
  for (const PointCode code : shared_.routed()) pause_unless_reachable({.remote = code}, user, now);
  for (const Member& member : shared_.members()) {
    member.destinations.for_each([&](Range range, Reach /*reach*/) {
      if (range.mask != 0) return;
      pause_unless_reachable(
          {.remote = PointCode{range.code}, .link = member.link, .server = member.server->index},
          user, now);
    });
  }

  std::uint64_t skipped = 0;
  while (const auto status = shared_.read_status(status_cursor_, skipped)) {
    user.on_indication(*status, now);
  }
  counters_.add(Counter::drop_destination_state, skipped);
}

std::vector<Path>::iterator Indications::place_of(PointCode destination) {
  return std::ranges::lower_bound(paused_, destination, {}, &Path::remote);
}

void Indications::pause_unless_reachable(const Path& path, User& user, Instant now) {
  const auto place = place_of(path.remote);
  if ((place != paused_.end() && place->remote == path.remote) || reachable(path)) return;
  if (paused_.size() == max_paused) {
    counters_.add(Counter::drop_destination_state);
    return;
  }
  paused_.insert(place, path);
  counters_.add(Counter::destinations_paused);
  user.on_indication({Indication::Kind::pause, path.remote}, now);
}

void Indications::resume_if_reachable(Path path, User& user, Instant now) {
  const auto place = place_of(path.remote);
  if (place == paused_.end() || place->remote != path.remote || !reachable(path)) return;
  paused_.erase(place);
  counters_.add(Counter::destinations_resumed);
  user.on_indication({Indication::Kind::resume, path.remote}, now);
}

// By an answer, or by a message that answers nothing.
bool Indications::reachable(const Path& path) {
  return router_.choose(path) != nullptr || router_.choose({.remote = path.remote}) != nullptr;
}

}  // namespace mehari::m3ua
