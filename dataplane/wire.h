// What the IP host sees of one core's queues on an Ethernet port.
#pragma once

#include <array>
#include <span>

#include "base/bytes.h"

namespace mehari::dataplane {

using MacAddress = std::array<std::uint8_t, 6>;

inline bool is_group(const MacAddress& mac) { return (mac[0] & 1) != 0; }

struct Frame {
  Bytes bytes;
  bool crc32c_verified = false;  // by the NIC
};

// Where an SCTP packet lies in a frame whose CRC32c is left to the NIC.
struct Crc32cOffload {
  std::uint8_t ethernet_size = 0;  // zero: nothing is left to the NIC
  std::uint8_t ip_size = 0;
};

class Wire {
 public:
  static constexpr std::uint16_t burst_size = 32;

  virtual ~Wire() = default;

  virtual MacAddress mac() const = 0;
  virtual bool offloads_crc32c() const = 0;
  virtual bool link_up() const { return true; }

  // A burst, valid until the next call.
  virtual std::span<const Frame> receive() = 0;

  // Queues a frame, which the caller fills before any other call. An empty view means that the
  // frame cannot be sent; the wire has counted that.
  virtual MutableBytes append(std::size_t size, Crc32cOffload offload) = 0;
  virtual void flush() = 0;
};

}  // namespace mehari::dataplane
