#pragma once

#include <memory>

#include "config/config.h"
#include "dataplane/ip/arp.h"
#include "dataplane/ip/ndp.h"
#include "dataplane/ip/neighbours.h"

namespace mehari::dataplane {

// One core's state on one port.
struct Interface {
  Interface(const config::Port& port, std::size_t place, Wire& port_wire, ip::Counters& counters)
      : index(place),
        address(port.address.address),
        type(address.is_v6() ? EtherType::ipv6 : EtherType::ipv4),
        wire(port_wire),
        offloads_crc32c(wire.offloads_crc32c()),
        link_up(wire.link_up()),
        ethernet(wire, port.vlan, multicast_macs(address), counters),
        arp(ethernet, address, counters),
        ndp(ethernet, address, counters),
        neighbours(ethernet, type, discovery(), port.mtu, counters) {}
  Interface(const Interface&) = delete;
  Interface& operator=(const Interface&) = delete;

  Discovery& discovery() { return address.is_v6() ? static_cast<Discovery&>(ndp) : arp; }

  std::size_t index;  // among the ports
  IpAddress address;
  EtherType type;
  Wire& wire;
  bool offloads_crc32c;
  bool link_up;
  std::span<const Frame> burst;  // the last
  std::size_t taken = 0;         // of its frames
  Ethernet ethernet;
  Arp arp;
  Ndp ndp;
  Neighbours neighbours;
};

using Interfaces = std::vector<std::unique_ptr<Interface>>;

}  // namespace mehari::dataplane
