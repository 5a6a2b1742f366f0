#pragma once

#include "base/counters.h"

// clang-format off
#define MEHARI_IP_COUNTERS(X) \
  X(received, "SCTP packets passed up") \
  X(sent, "SCTP packets queued for a port") \
  X(echo_replies, "ICMP echo requests answered") \
  X(arp_requests, "ARP requests and announcements sent") \
  X(arp_replies, "ARP requests answered") \
  X(arp_announcements, "Announcements heard from stations that we do not talk to") \
  X(drop_truncated, "Shorter than its headers say") \
  X(drop_other_mac, "For another station") \
  X(drop_other_vlan, "Not on the port's VLAN") \
  X(drop_ethertype, "Neither IPv4 nor ARP") \
  X(drop_arp_malformed, "ARP that is not a sound request or reply for IPv4 over Ethernet") \
  X(drop_arp_other_target, "ARP between other stations") \
  X(drop_arp_address_conflict, "ARP from another station that claims the port's address") \
  X(drop_arp_queue_full, "No room to wait for the next hop's ARP reply") \
  X(drop_arp_unanswered, "The next hop did not answer ARP") \
  X(drop_bad_header, "Wrong IP version or lengths") \
  X(drop_bad_checksum, "Wrong IP or ICMP checksum") \
  X(drop_bad_source, "From an address that no peer can have") \
  X(drop_other_address, "For another IP address") \
  X(drop_fragment, "An IP fragment") \
  X(drop_protocol, "Neither SCTP nor ICMP") \
  X(drop_icmp_type, "ICMP other than an echo request") \
  X(drop_bad_crc32c, "Wrong SCTP checksum") \
  X(drop_no_route, "No port reaches the destination") \
  X(drop_over_mtu, "Too long for the outgoing port")

#define MEHARI_PORT_COUNTERS(X) \
  X(received, "Frames received") \
  X(sent, "Frames that the device took") \
  X(drop_oversized, "Received, and longer than a buffer") \
  X(drop_no_buffer, "Not sent: no free buffer") \
  X(drop_queue_full, "Not sent: the device is behind") \
  X(drop_stalled, "Not sent: the device took nothing for 100 ms, as when its link is down")
// clang-format on

namespace mehari::dataplane::ip {
MEHARI_DECLARE_COUNTERS("ip", MEHARI_IP_COUNTERS)
}

namespace mehari::dataplane::port {
MEHARI_DECLARE_COUNTERS("port", MEHARI_PORT_COUNTERS)
}
