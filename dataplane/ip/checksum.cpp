#include "dataplane/ip/checksum.h"

#include "base/crc32c.h"
#include "dataplane/ip/ip.h"

namespace mehari::dataplane {
namespace {

constexpr std::size_t checksum_offset = 8;

// As if the checksum field were zero.
std::uint32_t sctp_checksum(Bytes packet) {
  constexpr std::uint8_t field[4] = {};
  return crc32c(packet.subspan(sctp_header_size),
                crc32c(field, crc32c(packet.first(checksum_offset))));
}

}  // namespace

std::uint16_t internet_checksum(Bytes bytes) {
  // RFC 1071 2(B) and 2(C): wide words in the CPU's byte order give the same sum, swapped.
  std::uint64_t sum = 0;
  for (; bytes.size() >= 4; bytes = bytes.subspan(4)) sum += load_word<std::uint32_t>(bytes.data());
  for (std::size_t i = 0; i < bytes.size(); ++i) sum += std::uint64_t{bytes[i]} << 8 * i;
  while (sum > UINT16_MAX) sum = (sum & UINT16_MAX) + (sum >> 16);
  return __builtin_bswap16(static_cast<std::uint16_t>(~sum));
}

std::uint16_t icmp_checksum(const IpAddress& source, const IpAddress& destination, Bytes message) {
  if (!source.is_v6()) return internet_checksum(message);
  // RFC 8200 8.1's pseudo-header, and then the message's own sum.
  std::array<std::uint8_t, ipv6_header_size + 2> summed{};
  Writer out(summed);
  out.put(source.bytes());
  out.put(destination.bytes());
  out.u32(static_cast<std::uint32_t>(message.size()));
  out.u32(static_cast<std::uint8_t>(Protocol::icmpv6));
  out.u16(static_cast<std::uint16_t>(~internet_checksum(message)));
  return internet_checksum(summed);
}

void set_icmp_checksum(const IpAddress& source, const IpAddress& destination,
                       MutableBytes message) {
  const MutableBytes field = message.subspan(2, 2);
  Writer(field).u16(0);
  Writer(field).u16(icmp_checksum(source, destination, message));
}

// The field holds the CRC with its lowest byte first, as x86 does.
bool crc32c_is_good(Bytes sctp_packet) {
  return load_word<std::uint32_t>(&sctp_packet[checksum_offset]) == sctp_checksum(sctp_packet);
}

void set_crc32c(MutableBytes sctp_packet) {
  const std::uint32_t crc = sctp_checksum(sctp_packet);
  std::memcpy(&sctp_packet[checksum_offset], &crc, sizeof crc);
}

}  // namespace mehari::dataplane
