// The N-UNITDATA service: what SCCP and the layer above it see of each other.
#pragma once

#include "base/bytes.h"
#include "base/clock.h"
#include "base/fixed_vector.h"
#include "m3ua/transfer.h"

namespace mehari::sccp {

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

class User {
 public:
  virtual ~User() = default;

  // `data` is valid during the call. Sending on `route` answers the caller.
  virtual void on_unitdata(const Route& route, Bytes data, Instant now) = 0;
};

class Network {
 public:
  virtual ~Network() = default;

  // False, and counted, if it could not be sent.
  virtual bool send(const Route& route, Bytes data) = 0;
};

}  // namespace mehari::sccp
