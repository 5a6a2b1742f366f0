// Builds each layer's messages without the production encoders.
#pragma once

#include <array>
#include <initializer_list>
#include <string_view>
#include <vector>

#include "base/bytes.h"

namespace mehari::fuzz {

using Buffer = std::vector<std::uint8_t>;

// The lowest `width` bytes of a number, in network order.
template <std::size_t width>
std::array<std::uint8_t, width> be(std::uint64_t value) {
  std::array<std::uint8_t, width> bytes{};
  for (std::size_t i = 0; i < width; ++i) bytes[i] = value >> 8 * (width - 1 - i);
  return bytes;
}

Buffer hex(std::string_view text);
Buffer join(std::initializer_list<Bytes> parts);
bool contains(Bytes bytes, Bytes part);
// Overwrites the first `from`, if there is one, with `to`, which is as long.
void replace(MutableBytes bytes, Bytes from, Bytes to);

// The two switches differ in several bytes of each name, so that damage to one's does not make
// the other's.
struct Station {
  Buffer mac;
  Buffer ipv4;
  Buffer ipv6;
  std::uint32_t point_code;
  std::uint32_t routing_context;
  Buffer address;  // SCCP's
};
const Station& node();
const Station& good_switch();
const Station& noisy_switch();

inline constexpr std::size_t ethernet_size = 14, ipv4_size = 20, ipv6_size = 40;
inline constexpr std::uint16_t ipv4_type = 0x0800, arp_type = 0x0806, ipv6_type = 0x86dd;
inline constexpr std::uint8_t icmp_protocol = 1, icmpv6_protocol = 58, sctp_protocol = 132;

// Whole frames to the node, with good checksums. `fragment` is the header's second word.
Buffer arp_frame(const Station& from, std::uint16_t operation);
Buffer ipv4_frame(const Station& from, std::uint8_t protocol, Bytes payload,
                  std::uint32_t fragment = 0);
Buffer ipv6_frame(const Station& from, std::uint8_t next_header, Bytes payload);
// Makes good whichever of the IPv4, ICMP, ICMPv6 and SCTP checksums the frame has.
void repair_checksums(MutableBytes frame);

// An SCTP chunk, whose type and flags are the tag, or a parameter of SCTP or M3UA.
Buffer padded_tlv(std::uint16_t tag, Bytes value);
Buffer sctp_packet(std::uint32_t tag, Bytes chunks);

// `type` has the class in its high byte.
Buffer m3ua_message(std::uint16_t type, Bytes parameters = {});
Buffer m3ua_data(const Station& from, Bytes sccp);
// A UDT, or a LUDT if the data needs one.
Buffer unitdata(const Station& from, Bytes data);
// Any connectionless message: `fixed` is what precedes the pointers, and starts with the type.
Buffer sccp_message(Bytes fixed, Bytes called, Bytes calling, Bytes data, Bytes optional = {});

Buffer ber(Bytes identifier, Bytes content);
inline Buffer ber(std::uint8_t identifier, Bytes content) {
  return ber(be<1>(identifier), content);
}

}  // namespace mehari::fuzz
