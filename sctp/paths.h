#pragma once

#include "sctp/endpoint.h"

namespace mehari::sctp {

// The paths of a link's association: when they count as failed, and which carries new messages.
class Paths {
 public:
  Paths(Endpoint& endpoint, const config::Link& link, Counters& counters)
      : endpoint_(endpoint), link_(link), counters_(counters) {}

  // For an association that has just come up.
  void start(AssociationId association);
  void tick(Instant now);

 private:
  struct Path {
    sockaddr_storage address;
    std::optional<std::uint32_t> rto;  // absent unless it is confirmed and active
  };

  bool refresh(Path& path) const;
  void choose_primary();

  Endpoint& endpoint_;
  const config::Link& link_;
  Counters& counters_;
  AssociationId association_ = 0;
  std::vector<Path> paths_;  // those that are configured and that the peer has, best first
  const Path* primary_ = nullptr;
  Instant choose_at_;
};

}  // namespace mehari::sctp
