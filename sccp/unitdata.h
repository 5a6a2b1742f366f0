// The N-UNITDATA service: what SCCP and the layer above it see of each other.
#pragma once

#include "base/bytes.h"
#include "base/clock.h"
#include "base/fixed_vector.h"
#include "m3ua/transfer.h"

namespace mehari::sccp {

// The most user data in one LUDT, or in all the segments of a message.
inline constexpr std::size_t max_data = 3952;

// A party's address as it stands on the wire (Q.713 3.4), so that a reply echoes it exactly.
using PackedAddress = FixedBytes<23>;

// All that it takes to reach a peer, seen from this node. Plain data: it crosses between cores
// and lives in a dialogue.
struct Route {
  m3ua::Path path;
  PackedAddress local;
  PackedAddress remote;
  bool in_sequence = true;  // protocol class 1
  bool return_on_error = false;
};

// Q.713 3.12. A peer may send any other value too.
enum class ReturnCause : std::uint8_t {
  no_translation_for_nature = 0x00,
  no_translation_for_address = 0x01,
  subsystem_congestion = 0x02,
  subsystem_failure = 0x03,
  unequipped_user = 0x04,
  mtp_failure = 0x05,
  network_congestion = 0x06,
  unqualified = 0x07,
  error_in_message_transport = 0x08,
  error_in_local_processing = 0x09,
  cannot_reassemble = 0x0a,
  sccp_failure = 0x0b,
  hop_counter_violation = 0x0c,
  segmentation_not_supported = 0x0d,
  segmentation_failure = 0x0e,
};

class User {
 public:
  virtual ~User() = default;

  // `data` is valid during the call. Sending on `route` answers the caller.
  virtual void on_unitdata(const Route& route, Bytes data, Instant now) = 0;

  // N-NOTICE: the network has returned a message that was sent with `return_on_error`. `data` is
  // what was sent, or only its start, and `route.remote` is whom it was for.
  virtual void on_notice(const Route& /*route*/, Bytes /*data*/, ReturnCause /*cause*/,
                         Instant /*now*/) {}
};

class Network {
 public:
  virtual ~Network() = default;

  // False, and counted, if it could not be sent.
  virtual bool send(const Route& route, Bytes data) = 0;
};

}  // namespace mehari::sccp
