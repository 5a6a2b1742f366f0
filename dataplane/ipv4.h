// The IPv4 header (RFC 791).
#pragma once

#include "base/expected.h"
#include "base/ip_address.h"
#include "dataplane/counters.h"

namespace mehari::dataplane {

enum class Protocol : std::uint8_t { icmp = 1, sctp = 132 };

struct IpHeader {
  IpAddress source;
  IpAddress destination;
  Protocol protocol{};
};

struct Datagram {
  IpHeader header;
  Bytes payload;
};

// The size of the headers that we send. Received ones may have options, which are skipped.
inline constexpr std::uint8_t ipv4_header_size = 20;

// The error is the reason for the drop.
Expected<Datagram, ip::Counter> parse_ipv4(Bytes packet);

// Fills the start of a whole packet.
void write_ipv4_header(MutableBytes packet, const IpHeader& header, std::uint16_t identification);

}  // namespace mehari::dataplane
