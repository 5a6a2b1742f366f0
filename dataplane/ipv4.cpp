#include "dataplane/ipv4.h"

#include "dataplane/checksum.h"

namespace mehari::dataplane {
namespace {

constexpr std::uint8_t version = 4;
constexpr std::uint8_t time_to_live = 64;
constexpr std::uint16_t more_fragments_and_offset = 0x3fff;
constexpr std::size_t checksum_offset = 10;
constexpr std::size_t address_size = 4;

// RFC 1122 3.2.1.3: not "this network", loopback, multicast or broadcast.
bool can_be_source(const IpAddress& address) {
  const std::uint8_t first = address.bytes()[0];
  return first != 0 && first != 127 && first < 224;
}

}  // namespace

Expected<Datagram, ip::Counter> parse_ipv4(Bytes packet) {
  using ip::Counter;
  if (packet.size() < ipv4_header_size) return failure(Counter::drop_truncated);
  Reader in(packet);
  const std::uint8_t version_and_length = in.u8();
  in.skip(1);  // type of service
  const std::size_t size = in.u16();
  in.skip(2);  // identification
  const std::uint16_t fragment = in.u16();
  in.skip(1);  // time to live
  const Protocol protocol{in.u8()};
  in.skip(2);  // checksum
  const auto source = IpAddress::from_bytes(in.take(address_size));
  const auto destination = IpAddress::from_bytes(in.take(address_size));

  const std::size_t header_size = std::size_t{4} * (version_and_length & 0x0f);
  if (version_and_length >> 4 != version || header_size < ipv4_header_size || size < header_size) {
    return failure(Counter::drop_bad_header);
  }
  if (size > packet.size()) return failure(Counter::drop_truncated);
  if (internet_checksum(packet.first(header_size)) != 0) return failure(Counter::drop_bad_checksum);
  if (!can_be_source(source)) return failure(Counter::drop_bad_source);
  if ((fragment & more_fragments_and_offset) != 0) return failure(Counter::drop_fragment);
  return Datagram{{source, destination, protocol}, packet.first(size).subspan(header_size)};
}

void write_ipv4_header(MutableBytes packet, const IpHeader& header, std::uint16_t identification) {
  Writer out(packet.first(ipv4_header_size));
  out.u8(version << 4 | ipv4_header_size / 4);
  out.u8(0);
  out.u16(static_cast<std::uint16_t>(packet.size()));
  out.u16(identification);
  out.u16(0);  // Routers may fragment: we do not discover a path's MTU.
  out.u8(time_to_live);
  out.u8(static_cast<std::uint8_t>(header.protocol));
  out.u16(0);
  out.put(header.source.bytes().first(address_size));
  out.put(header.destination.bytes().first(address_size));
  Writer(packet.subspan(checksum_offset)).u16(internet_checksum(out.written()));
}

}  // namespace mehari::dataplane
