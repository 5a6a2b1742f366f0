// The way into one private copy of usrsctp. Only this room and its tests include it.
#pragma once

#include <usrsctp.h>

#include <vector>

#include "dataplane/network.h"

namespace mehari::sctp {

// All that a copy sees of the world.
struct Environment {
  dataplane::Network* network = nullptr;
  std::vector<dataplane::LocalAddress> addresses;
  Instant now;
  bool muted = false;  // packets go nowhere
};

struct Api {
  // Starts the copy, with defaults that suit signalling.
  void (*start)(const Environment& environment);
  // Takes a packet of at least one chunk header, and leaves its checksum unchecked.
  void (*input)(const dataplane::Path& path, Bytes packet);
  // Runs the timers, and what the library would hand to its iterator thread.
  void (*advance)(std::uint32_t milliseconds);

  decltype(&usrsctp_finish) finish;
  decltype(&usrsctp_get_stat) get_stat;
  decltype(&usrsctp_socket) socket;
  decltype(&usrsctp_set_non_blocking) set_non_blocking;
  decltype(&usrsctp_setsockopt) setsockopt;
  decltype(&usrsctp_bindx) bindx;
  decltype(&usrsctp_listen) listen;
  decltype(&usrsctp_connectx) connectx;
  decltype(&usrsctp_sendv) sendv;
  decltype(&usrsctp_close) close;
};

inline sockaddr_in socket_address(const IpAddress& address, std::uint16_t port) {
  sockaddr_in result{.sin_family = AF_INET, .sin_port = htons(port)};
  std::memcpy(&result.sin_addr, address.bytes().data(), sizeof result.sin_addr);
  return result;
}

}  // namespace mehari::sctp
