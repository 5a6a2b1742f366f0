// What an operator sees of the cluster.
#pragma once

#include <string>
#include <vector>

#include "base/clock.h"

namespace mehari::cluster {

struct IdRange {
  bool has(std::uint32_t id) const { return id >= first && id <= last; }
  auto operator<=>(const IdRange&) const = default;

  std::uint32_t first = 1;
  std::uint32_t last = 0;
};

struct Status {
  struct Node {
    std::string name;
    std::string_view state;  // serving, without_log, draining or silent
    IdRange ids;
    std::uint64_t live_calls = 0;
  };

  std::string name;
  std::string fault;     // why checkpoints are not being stored
  std::string conflict;  // with another node's name or ids
  std::string numbers_fault;
  std::string records_fault;
  std::uint64_t checkpointed_calls = 0;
  std::uint64_t remainders = 0;  // that wait for the totals of the nodes that took their calls
  Duration lag{};  // the longest wait for an acknowledgement, in the last second or two
  std::vector<Node> nodes;
};

}  // namespace mehari::cluster
