#pragma once

#include "m3ua/shared.h"

namespace mehari::m3ua {

// Picks the link for a message. One for each core; it takes Shared's lock only if it finds none.
class Router {
 public:
  explicit Router(const Shared& shared) : shared_(shared) {
    best_.reserve(shared.members().size());
  }

  // Null if nothing leads there. A member that is not active is one whose AS is pending.
  const Member* choose(const Path& path, std::optional<unsigned> only_core = {}) {
    const Member* asker = asker_of(path);
    if (asker != nullptr && asker->active && asker->core == only_core.value_or(asker->core) &&
        asker->destinations.find(path.remote) < Reach::doubted) [[likely]] {
      return asker;
    }
    return search(path, asker, only_core);
  }

 private:
  const Member* asker_of(const Path& path) const {
    const auto members = shared_.members_of(path.link);
    for (const Member* member : members) {
      if (member->server->index == path.server) return member;
    }
    return members.empty() ? nullptr : members.front();
  }

  const Member* search(const Path& path, const Member* asker, std::optional<unsigned> only_core);
  const Member* best_of(const Path& path, const Member* asker, std::optional<unsigned> only_core);

  const Shared& shared_;
  std::vector<const Member*> best_;
};

}  // namespace mehari::m3ua
