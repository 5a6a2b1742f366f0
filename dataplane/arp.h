#pragma once

#include <vector>

#include "base/clock.h"
#include "base/ip_address.h"
#include "dataplane/ethernet.h"

namespace mehari::dataplane {

// RFC 826 on one port: answers, resolves, and keeps the neighbours in use fresh.
class Arp {
 public:
  static constexpr std::size_t max_neighbours = 256;
  static constexpr std::size_t max_waiting = 64;
  static constexpr std::size_t max_waiting_per_neighbour = 8;
  static constexpr int max_requests = 5;
  static constexpr Duration request_interval = 200ms;
  static constexpr Duration refresh_after = 30s;

  Arp(Ethernet& ethernet, const IpAddress& own, std::uint16_t mtu, ip::Counters& counters);

  // Tells the network which MAC has the port's address now (RFC 5227 2.3).
  void announce() { request(own_); }

  // The neighbour's MAC; or null, while it is being asked for.
  const MacAddress* resolve(const IpAddress& address, Instant now);
  // After resolve() gave null: room for an IP packet of at most the MTU, which leaves when the
  // neighbour answers. An empty view is a counted drop.
  MutableBytes hold(const IpAddress& address, std::size_t size);

  void on_packet(Bytes packet, Instant now);
  void tick(Instant now) {
    if (now >= next_due_) expire(now);
  }

 private:
  enum class Operation : std::uint16_t { request = 1, reply = 2 };

  struct Neighbour {
    IpAddress address;
    std::optional<MacAddress> mac;
    int requests = 0;   // since its last answer
    bool used = false;  // likewise
    Instant due;
  };
  struct Waiting {
    IpAddress next_hop;
    MutableBytes buffer;
    std::size_t size = 0;
  };

  Neighbour* find(const IpAddress& address);
  Neighbour& add(const IpAddress& address);
  void ask(Neighbour& neighbour, Instant now);
  void learn(Neighbour& neighbour, const MacAddress& mac, Instant now);
  void release_waiting(const Neighbour& neighbour);
  void expire(Instant now);
  void request(const IpAddress& target);
  void send(Operation operation, const MacAddress& to, const IpAddress& target);

  Ethernet& ethernet_;
  IpAddress own_;
  ip::Counters& counters_;
  std::vector<Neighbour> neighbours_;
  std::vector<std::uint8_t> buffers_;
  std::vector<Waiting> waiting_;  // those in use come first, oldest first
  std::size_t waiting_count_ = 0;
  Instant next_due_ = never;
};

}  // namespace mehari::dataplane
