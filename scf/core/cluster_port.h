#pragma once

#include <optional>

#include "sccp/unitdata.h"

namespace mehari::scf {

// What a call core sees of the other nodes.
class ClusterPort {
 public:
  virtual ~ClusterPort() = default;

  // A message for a dialogue that is not here. `id` is one of its node's transaction ids. With
  // none, it opens a call that any node may take. `arrived_at` is `never` if the message has waited
  // through a pause.
  virtual void pass(const sccp::Route& route, Bytes message, std::optional<std::uint32_t> id,
                    Instant arrived_at) = 0;
};

}  // namespace mehari::scf
