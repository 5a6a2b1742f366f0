#pragma once

#include <memory>
#include <vector>

#include "base/counters.h"
#include "config/config.h"
#include "dataplane/ip/network.h"
#include "dataplane/mesh.h"
#include "dataplane/wire.h"

namespace mehari::dataplane {

struct Attachment {
  config::Port config;
  Wire* wire = nullptr;  // outlives the host
};

// One I/O core's IP host: Ethernet, VLAN, IPv4 and IPv6 with their neighbours, fragments and echo,
// and SCTP's checksum. It needs no EAL, reads no clock, and allocates nothing once it is made.
class Host final : public Network {
 public:
  // Hosts that share a mesh list the same ports in the same order, and must all be polled.
  Host(const std::vector<Attachment>& ports, Instant now, Mesh* mesh = nullptr,
       unsigned core_index = 0);
  // Flushes.
  ~Host() override;

  // Takes a burst from each port and each other host, and runs the timers. Returns how many it
  // took. Once a port has given `most_bytes`, the rest of its burst waits for the next poll.
  std::size_t poll(Receiver& receiver, Instant now, std::size_t most_bytes = SIZE_MAX);
  // The last poll has left frames waiting, or may have.
  bool is_behind() const;
  // Transmits what has been queued.
  void flush();

  CounterView counters() const;

  std::vector<LocalAddress> addresses() const override;
  std::optional<IpAddress> source_for(const IpAddress& remote) const override;
  MutableBytes begin_packet(const Path& path, std::size_t size) override;
  void end_packet() override;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace mehari::dataplane
