// The numbers and layouts of RFC 9260 clause 3.
#pragma once

#include <optional>

#include "base/bytes.h"

namespace mehari::sctp {

enum class Chunk : std::uint8_t {
  data = 0,
  init = 1,
  init_ack = 2,
  sack = 3,
  heartbeat = 4,
  heartbeat_ack = 5,
  abort = 6,
  shutdown = 7,
  shutdown_ack = 8,
  error = 9,
  cookie_echo = 10,
  cookie_ack = 11,
  shutdown_complete = 14,
};

enum class Cause : std::uint16_t {
  invalid_stream = 1,
  unrecognized_chunk = 6,
  no_user_data = 9,
  cookie_while_shutting_down = 10,
  new_addresses = 11,
  user_abort = 12,
  protocol_violation = 13,
};

namespace flag {
inline constexpr std::uint8_t ending = 0x01;
inline constexpr std::uint8_t beginning = 0x02;
inline constexpr std::uint8_t whole = beginning | ending;
inline constexpr std::uint8_t unordered = 0x04;
inline constexpr std::uint8_t immediate = 0x08;
inline constexpr std::uint8_t reflected = 0x01;  // the T bit of ABORT and SHUTDOWN COMPLETE
}  // namespace flag

inline constexpr std::size_t common_header_size = 12;
inline constexpr std::size_t chunk_header_size = 4;
inline constexpr std::size_t data_header_size = 16;
inline constexpr std::size_t plain_sack_size = 16;
inline constexpr std::size_t init_fixed_size = 16;
inline constexpr std::uint32_t payload_protocol_m3ua = 3;

constexpr std::size_t padded(std::size_t size) { return (size + 3) & ~std::size_t{3}; }

using Tsn = std::uint32_t;
// Serial number arithmetic (1.6).
constexpr bool before(Tsn one, Tsn other) { return static_cast<std::int32_t>(one - other) < 0; }

// `packet` holds at least the common header and one chunk's.
struct PacketHead {
  explicit PacketHead(Bytes packet) {
    Reader in(packet);
    source_port = in.u16();
    destination_port = in.u16();
    tag = in.u32();
    in.skip(4);
    first = Chunk{in.u8()};
    first_flags = in.u8();
    first_length = in.u16();
  }

  std::uint16_t source_port;
  std::uint16_t destination_port;
  std::uint32_t tag;
  Chunk first;
  std::uint8_t first_flags;
  std::uint16_t first_length;
};

inline void write_chunk_header(auto& out, Chunk type, std::uint8_t flags, std::size_t value_size) {
  out.u32(static_cast<std::uint32_t>(type) << 24 | flags << 16 | (chunk_header_size + value_size));
}

// A control chunk with its padding. Its value goes inside an error cause, if there is one.
inline std::size_t control_size(Bytes value, std::optional<Cause> cause) {
  return (cause ? 2 : 1) * chunk_header_size + padded(value.size());
}
inline void write_control(MutableBytes room, Chunk type, Bytes value, std::optional<Cause> cause) {
  const std::size_t size = (cause ? chunk_header_size : 0) + value.size();
  Writer(room.last<4>()).u32(0);
  Writer out(room);
  write_chunk_header(out, type, 0, size);
  if (cause) out.u32(static_cast<std::uint32_t>(*cause) << 16 | size);
  out.put(value);
}

// Calls `accept(tag, value)` for each chunk or parameter, until that gives false or one has an
// impossible length (3.2 and 3.2.1). The last of them may lack its padding.
template <typename Accept>
bool all_tlvs(Bytes bytes, const Accept& accept) {
  std::size_t at = 0;
  while (at + chunk_header_size <= bytes.size()) {
    const std::uint32_t head = Reader(bytes.subspan(at, chunk_header_size)).u32();
    const std::size_t length = head & UINT16_MAX;
    if (length < chunk_header_size || at + length > bytes.size() ||
        !accept(head >> 16, bytes.subspan(at + chunk_header_size, length - chunk_header_size))) {
      return false;
    }
    at += padded(length);
  }
  return at >= bytes.size();
}

// Whether each chunk lies within the packet, and each parameter within its INIT or INIT ACK.
// usrsctp discards a broken chunk without counting it, and loops for ever on a parameter of length
// zero in an INIT for an association that is up.
inline bool is_well_framed(Bytes packet) {
  return all_tlvs(packet.subspan(common_header_size), [](unsigned type_and_flags, Bytes value) {
    const Chunk type{static_cast<std::uint8_t>(type_and_flags >> 8)};
    if (type != Chunk::init && type != Chunk::init_ack) return true;
    return value.size() >= init_fixed_size &&
           all_tlvs(value.subspan(init_fixed_size), [](unsigned, Bytes) { return true; });
  });
}

}  // namespace mehari::sctp
