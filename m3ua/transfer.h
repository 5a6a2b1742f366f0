// The MTP-TRANSFER service: what M3UA and the layer above it see of each other.
#pragma once

#include "base/bytes.h"
#include "base/clock.h"
#include "base/point_code.h"
#include "config/config.h"

namespace mehari::m3ua {

// The two ends of a message and the way between them, seen from this node, so that the same
// value sends the answer. Plain data.
struct Path {
  static constexpr config::LinkId any_link = UINT16_MAX;

  PointCode local{};
  PointCode remote{};
  config::LinkId link = any_link;  // where the message came in
  std::uint8_t network_indicator = 0;
  std::uint8_t priority = 0;
  std::uint8_t sls = 0;
};

class User {
 public:
  virtual ~User() = default;

  // An SCCP message, valid during the call.
  virtual void on_transfer(const Path& path, Bytes data, Instant now) = 0;
};

class Network {
 public:
  virtual ~Network() = default;

  // False, and counted, if no link can take it.
  virtual bool transfer(const Path& path, Bytes data) = 0;

  // Room for the next message: data that is built at its start is transferred without a copy.
  virtual MutableBytes transfer_buffer() = 0;
};

}  // namespace mehari::m3ua
