#pragma once

#include <optional>

#include "dataplane/counters.h"
#include "dataplane/wire.h"

namespace mehari::dataplane {

enum class EtherType : std::uint16_t { ipv4 = 0x0800, arp = 0x0806, vlan = 0x8100 };

inline constexpr MacAddress broadcast_mac = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};

// Ethernet II framing on one wire, with or without an 802.1Q tag.
class Ethernet {
 public:
  struct Payload {
    EtherType type;
    Bytes bytes;
  };

  Ethernet(Wire& wire, std::optional<std::uint16_t> vlan, ip::Counters& counters)
      : wire_(wire), mac_(wire.mac()), vlan_(vlan.value_or(0)), counters_(counters) {}

  const MacAddress& mac() const { return mac_; }

  // Nothing, and a counted drop, unless the frame is for this station.
  std::optional<Payload> accept(Bytes frame);

  // Queues a frame and returns its payload to fill, as Wire::append() does. With `offload_after`,
  // the NIC makes the CRC32c of the SCTP packet that follows an IP header of that size.
  MutableBytes append(const MacAddress& to, EtherType type, std::size_t size,
                      std::uint8_t offload_after = 0);

 private:
  Wire& wire_;
  MacAddress mac_;
  std::uint16_t vlan_;  // zero: untagged
  ip::Counters& counters_;
};

}  // namespace mehari::dataplane
