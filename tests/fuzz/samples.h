// Sound messages of every kind, as the noisy switch would send them: the fuzzer's seeds, and what
// the mutation test damages.
#pragma once

#include "tests/fuzz/packets.h"

namespace mehari::fuzz {

using Samples = std::vector<Buffer>;

inline constexpr std::uint8_t portability_key = 10, charging_key = 20;

// Fragments of one datagram follow each other.
Samples frame_samples();

// What a peer knows of its association.
struct Association {
  std::uint32_t own_tag = 0;
  std::uint32_t node_tag = 0;
  std::uint32_t next_tsn = 0;
  std::uint32_t received_tsn = 0;
  Buffer cookie;
  Buffer heartbeat;  // the node's last
};
// One chunk, which `choice` picks. One in some tens may end the association.
Buffer chunk_sample(const Association& association, std::uint32_t choice);

Samples m3ua_samples();
// Segments of one message follow each other.
Samples sccp_samples();

// Stands for the node's transaction id, until that is known.
inline const auto some_node_id = be<4>(0xd1d2d3d4);
inline const auto noisy_id = be<4>(0x0a0b0c0d);
Samples tcap_samples();

struct Operation {
  std::uint8_t code;
  Buffer argument;
};
std::vector<Operation> operations_from_switch();
std::vector<Operation> operations_from_node();

Operation initial_dp(std::uint8_t key, std::string_view calling = "0313 55050200f0");
Operation answer();
Operation charging_report(std::uint16_t deciseconds, bool active);
Operation disconnect();

Buffer invoke(std::uint8_t id, const Operation& operation);
Buffer tcap_begin(Bytes origin, Bytes components);
Buffer tcap_continue(Bytes origin, Bytes destination, Bytes components);
Buffer tcap_abort(Bytes destination);

}  // namespace mehari::fuzz
