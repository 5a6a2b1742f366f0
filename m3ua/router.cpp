#include "m3ua/router.h"

namespace mehari::m3ua {
namespace {

enum class Health : std::uint8_t { good, restricted, unaudited, doubted, pending };
enum class Claim : std::uint8_t { route, default_route, kin };

// The lowest is the best.
struct Rank {
  auto operator<=>(const Rank&) const = default;

  Health health = Health::good;
  Claim claim = Claim::kin;
  unsigned priority = 0;
  bool other_server = false;
};

std::optional<Health> health_of(const Member& member, Reach reach, Claim claim) {
  if (!member.active) {
    if (member.server->state != AsState::pending) return std::nullopt;
    return Health::pending;
  }
  switch (reach) {
    case Reach::available: return Health::good;
    case Reach::restricted: return Health::restricted;
    case Reach::doubted: return Health::doubted;
    case Reach::prohibited: return std::nullopt;
    case Reach::unknown: break;
  }
  return claim == Claim::route && member.gateway && !member.audited ? Health::unaudited
                                                                    : Health::good;
}

bool is_for_another(const ApplicationServer& server, const Path& path, const Member* asker) {
  if (asker != nullptr) return &server != asker->server;
  return !server.served && server.config.point_code.value_or(path.local) != path.local;
}

std::optional<Rank> rank_of(const Shared& shared, const Member& member, const Path& path,
                            const Member* asker) {
  const ApplicationServer& server = *member.server;
  if (asker != nullptr &&
      asker->server->config.network_appearance != server.config.network_appearance) {
    return std::nullopt;
  }
  const bool mate =
      asker != nullptr ? asker->server->family == server.family : shared.takes_unrouted(member);
  const Reach reach = member.destinations.find(path.remote);

  Rank rank{.other_server = is_for_another(server, path, asker)};
  if (const auto route = member.routes.find(path.remote); route != member.routes.end()) {
    rank.claim = Claim::route;
    rank.priority = route->second;
  } else if (member.default_route) {
    rank.claim = Claim::default_route;
    rank.priority = *member.default_route;
  } else if (!mate && reach == Reach::unknown) {
    return std::nullopt;
  }
  const auto health = health_of(member, reach, rank.claim);
  // An answer does not wait for an audit: its question has shown the destination to be alive.
  if (!health || (health == Health::unaudited && !mate)) return std::nullopt;
  rank.health = *health;
  return rank;
}

}  // namespace

// Another core changes an AS and its members in several steps, between which the AS can seem
// neither active nor pending. So only a search under the lock may say that nothing leads there.
const Member* Router::search(const Path& path, const Member* asker,
                             std::optional<unsigned> only_core) {
  if (const Member* member = best_of(path, asker, only_core)) return member;
  const auto frozen = shared_.freeze();
  return best_of(path, asker, only_core);
}

// The SLS shares out the best, which keeps a dialogue's messages in order.
const Member* Router::best_of(const Path& path, const Member* asker,
                              std::optional<unsigned> only_core) {
  best_.clear();
  Rank best;
  for (const Member& member : shared_.members()) {
    if (member.core != only_core.value_or(member.core)) continue;
    const auto rank = rank_of(shared_, member, path, asker);
    if (!rank || (!best_.empty() && *rank > best)) continue;
    if (*rank != best) best_.clear();
    best = *rank;
    best_.push_back(&member);
  }
  return best_.empty() ? nullptr : best_[path.sls % best_.size()];
}

}  // namespace mehari::m3ua
