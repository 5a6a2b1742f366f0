// What SCTP and the layer above it see of each other.
#pragma once

#include "base/bytes.h"
#include "base/clock.h"
#include "config/config.h"

namespace mehari::sctp {

using config::LinkId;

class User {
 public:
  virtual ~User() = default;

  // A peer's restart is on_down() and then on_up().
  virtual void on_up(LinkId link, std::uint16_t outbound_streams, Instant now) = 0;
  virtual void on_down(LinkId link, Instant now) = 0;

  // One whole message, valid during the call. The user may send from inside any of the three.
  virtual void on_message(LinkId link, std::uint16_t stream, Bytes message, Instant now) = 0;
};

enum class SendResult : std::uint8_t { sent, link_down, buffer_full };

class Transport {
 public:
  virtual ~Transport() = default;

  // Copies the message. It leaves with the rest of its burst, as payload protocol 3.
  virtual SendResult send(LinkId link, std::uint16_t stream, Bytes message) = 0;

  // Aborts the association; on_down() follows, but not from inside this call.
  virtual void abort(LinkId link) = 0;
};

}  // namespace mehari::sctp
