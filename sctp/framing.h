// What is checked before usrsctp sees a packet. It discards a broken chunk without counting it,
// and loops for ever on a parameter of length zero in an INIT for an association that is up.
#pragma once

#include "base/bytes.h"

namespace mehari::sctp {

// RFC 9260 3.2 and 3.2.1. The last of them may lack its padding.
template <typename Accept>
bool all_tlvs(Bytes bytes, const Accept& accept) {
  constexpr std::size_t header_size = 4;
  for (Reader in(bytes); !in.empty();) {
    const std::uint16_t tag = in.u16();
    const std::size_t length = in.u16();
    if (length < header_size) return false;
    const Bytes value = in.take(length - header_size);
    if (!in.ok() || !accept(tag, value)) return false;
    in.skip(-length % 4);
  }
  return true;
}

// Whether each chunk lies within the packet, and each parameter within its INIT or INIT ACK.
// `packet` holds at least the common header.
inline bool is_well_framed(Bytes packet) {
  constexpr std::size_t common_header_size = 12, init_fixed_size = 16;
  constexpr unsigned init = 1, init_ack = 2;
  return all_tlvs(packet.subspan(common_header_size), [](unsigned type_and_flags, Bytes value) {
    const unsigned type = type_and_flags >> 8;
    if (type != init && type != init_ack) return true;
    return value.size() >= init_fixed_size &&
           all_tlvs(value.subspan(init_fixed_size), [](unsigned, Bytes) { return true; });
  });
}

}  // namespace mehari::sctp
