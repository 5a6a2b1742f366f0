#include "dataplane/ip/ethernet.h"

namespace mehari::dataplane {
namespace {

constexpr std::uint8_t untagged_header_size = 14;
constexpr std::uint8_t tagged_header_size = 18;
constexpr std::size_t min_frame_size = untagged_header_size + least_ethernet_payload;
constexpr std::uint16_t vlan_id_mask = 0x0fff;

}  // namespace

MacAddress source_mac(Bytes frame) {
  MacAddress mac{};
  copy_bytes(frame.subspan(mac.size(), mac.size()), mac.data());
  return mac;
}

bool Ethernet::has_joined(Bytes mac) const {
  return equal(mac, broadcast_mac) ||
         std::ranges::any_of(groups_, [mac](const MacAddress& group) { return equal(mac, group); });
}

std::optional<Ethernet::Payload> Ethernet::accept(Bytes frame) {
  Reader in(frame);
  const Bytes to = in.take(mac_.size());
  in.skip(mac_.size());
  EtherType type{in.u16()};
  // 802.1Q 9.6: a tag with VLAN 0 carries only a priority.
  std::uint16_t vlan = 0;
  if (type == EtherType::vlan) {
    vlan = in.u16() & vlan_id_mask;
    type = EtherType{in.u16()};
  }

  if (!in.ok()) {
    counters_.add(ip::Counter::drop_truncated);
  } else if (!equal(to, mac_) && !has_joined(to)) {
    counters_.add(ip::Counter::drop_other_mac);
  } else if (vlan != vlan_) {
    counters_.add(ip::Counter::drop_other_vlan);
  } else {
    return Payload{type, in.rest()};
  }
  return std::nullopt;
}

MutableBytes Ethernet::append(const MacAddress& to, EtherType type, std::size_t size,
                              std::uint8_t offload_after) {
  const std::uint8_t header_size = vlan_ != 0 ? tagged_header_size : untagged_header_size;
  const Crc32cOffload offload =
      offload_after != 0 ? Crc32cOffload{header_size, offload_after} : Crc32cOffload{};
  const MutableBytes frame = wire_.append(std::max(header_size + size, min_frame_size), offload);
  if (frame.empty()) return {};

  Writer out(frame);
  out.put(to);
  out.put(mac_);
  if (vlan_ != 0) {
    out.u16(static_cast<std::uint16_t>(EtherType::vlan));
    out.u16(vlan_);
  }
  out.u16(static_cast<std::uint16_t>(type));
  std::ranges::fill(frame.subspan(header_size + size), 0);
  return frame.subspan(header_size, size);
}

}  // namespace mehari::dataplane
