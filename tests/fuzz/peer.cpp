#include "tests/fuzz/peer.h"

#include <utility>

namespace mehari::fuzz {
namespace {

// RFC 9260 3.2
enum Chunk : std::uint8_t {
  data = 0,
  init = 1,
  init_ack = 2,
  sack = 3,
  heartbeat = 4,
  heartbeat_ack = 5,
  abort = 6,
  shutdown = 7,
  shutdown_ack = 8,
  cookie_echo = 10,
  cookie_ack = 11,
  shutdown_complete = 14,
};

constexpr std::uint32_t window = 1 << 24;
constexpr std::size_t max_bundle = 1400;

Buffer chunk(Chunk type, Bytes value = {}) { return padded_tlv(type << 8, value); }

// Calls `take(tag, value)` for each chunk or parameter.
template <typename Take>
void for_each_tlv(Bytes bytes, const Take& take) {
  for (Reader in(bytes); !in.empty();) {
    const std::uint16_t tag = in.u16();
    const Bytes value = in.take(in.u16() - std::size_t{4});
    if (in.ok()) take(tag, value);
    in.skip(-value.size() % 4);
  }
}

}  // namespace

void Peer::connect() {
  if (association_.node_tag != 0) send_chunks(chunk(abort));
  established_ = active_ = sack_due_ = false;
  bundle_.clear();
  association_.own_tag += 0x01020305;
  association_.next_tsn += 0x10000001;
  send_chunks(chunk(init, join({be<4>(association_.own_tag), be<4>(window), be<4>(0x0011'0011),
                                be<4>(association_.next_tsn)})));
}

void Peer::activate() {
  send(0, m3ua_message(0x0301));
  send(0, m3ua_message(0x0401, padded_tlv(0x0006, be<4>(station_.routing_context))));
}

void Peer::send(std::uint16_t stream, Bytes message) {
  constexpr std::uint8_t unfragmented = 0x03;
  if (bundle_.size() + message.size() > max_bundle) flush();
  const Buffer added =
      padded_tlv(unfragmented, join({be<4>(association_.next_tsn++), be<2>(stream),
                                     be<2>(sequences_[stream]++), be<4>(3), message}));
  bundle_.insert(bundle_.end(), added.begin(), added.end());
}

void Peer::flush() {
  if (std::exchange(sack_due_, false)) {
    send_chunks(chunk(sack, join({be<4>(association_.received_tsn), be<4>(window), be<4>(0)})));
  }
  if (!bundle_.empty()) send_chunks(bundle_);
  bundle_.clear();
}

void Peer::send_chunks(Bytes chunks) {
  const std::uint32_t tag = chunks[0] == init ? 0 : association_.node_tag;
  wire_.push_back(ipv4_frame(station_, sctp_protocol, sctp_packet(tag, chunks)));
}

void Peer::on_frame(Bytes frame) {
  const std::uint16_t type = Reader(frame.subspan(12)).u16();
  const Bytes packet = frame.subspan(ethernet_size);
  if (type == arp_type && packet[7] == 1 && equal(packet.subspan(24, 4), station_.ipv4)) {
    return wire_.push_back(arp_frame(station_, 2));
  }
  if (type != ipv4_type || packet[9] != sctp_protocol || !equal(frame.first(6), station_.mac) ||
      !equal(packet.subspan(16, 4), station_.ipv4)) {
    return;
  }
  Reader in(packet.subspan(ipv4_size, Reader(packet.subspan(2)).u16() - ipv4_size));
  if (in.u32() != (2905U << 16 | 2905U)) return;
  const std::uint32_t tag = in.u32();
  in.skip(4);
  for_each_tlv(in.rest(), [&](std::uint16_t kind, Bytes value) { on_chunk(tag, kind, value); });
}

void Peer::on_chunk(std::uint32_t tag, std::uint16_t type_and_flags, Bytes value) {
  const std::uint32_t tsn = Reader(value).u32();
  switch (type_and_flags >> 8) {
    case data:
      sack_due_ = true;
      if (tsn != association_.received_tsn + 1) return;
      association_.received_tsn = tsn;
      if ((type_and_flags & 3) == 3) on_m3ua(value.subspan(12));
      return;
    case sack:
      // Damaged DATA uses up numbers too.
      if (static_cast<std::int32_t>(tsn - association_.next_tsn) >= 0) {
        association_.next_tsn = tsn + 1;
      }
      return;
    case init_ack: return on_init_ack(tag, value);
    case cookie_ack:
      if (!std::exchange(established_, true)) activate();
      return;
    case heartbeat:
      association_.heartbeat.assign(value.begin(), value.end());
      return send_chunks(chunk(heartbeat_ack, value));
    case shutdown_ack: send_chunks(chunk(shutdown_complete)); [[fallthrough]];
    case shutdown:
    case abort: established_ = false; return;
    default: return;
  }
}

// It may answer a damaged INIT, whose association is then completed as well.
void Peer::on_init_ack(std::uint32_t tag, Bytes value) {
  constexpr std::uint16_t state_cookie = 7;
  Reader in(value);
  association_.own_tag = tag;
  association_.node_tag = in.u32();
  in.skip(8);
  association_.received_tsn = in.u32() - 1;
  for_each_tlv(in.rest(), [&](std::uint16_t kind, Bytes cookie) {
    if (kind == state_cookie) association_.cookie.assign(cookie.begin(), cookie.end());
  });
  sequences_ = {};
  established_ = active_ = sack_due_ = false;
  send_chunks(chunk(cookie_echo, association_.cookie));
}

void Peer::on_m3ua(Bytes message) {
  const Bytes parameters = message.subspan(8);
  switch (Reader(message.subspan(2)).u16()) {
    case 0x0101:
      return for_each_tlv(parameters, [&](std::uint16_t tag, Bytes value) {
        if (tag != 0x0210 || value[12] != 0x09) return;
        const Bytes udt = value.subspan(12);
        Reader in(udt.subspan(4 + udt[4]));
        const Bytes tcap = in.take(in.u8());
        inbox.emplace_back(tcap.begin(), tcap.end());
      });
    case 0x0303: return send(0, m3ua_message(0x0306, parameters));
    case 0x0403: active_ = true; return;
    case 0x0304:  // ASP Up Ack, ASP Down Ack and ASP Inactive Ack
    case 0x0305:
    case 0x0404: active_ = false; return;
    default: return;
  }
}

}  // namespace mehari::fuzz
