#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace mehari::fuzz {

enum class Layer : std::uint8_t { ip, sctp, m3ua, sccp, tcap, cap };

struct Report {
  std::uint64_t good_calls = 0;
  std::map<std::string, std::uint64_t> counters;  // by the names that the node prints
};

// Runs a node's layers on wires in memory and a virtual clock. One switch sends it `mutants`
// damaged messages of a layer, each sound in the layers below, while another makes good calls.
// Throws at the first good call that goes wrong, loss without a counter, or call never recorded.
Report run_campaign(Layer layer, std::uint64_t mutants, std::uint32_t seed);

}  // namespace mehari::fuzz
