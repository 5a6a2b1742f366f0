#pragma once

#include "base/bytes.h"

namespace mehari::diameter {

// A place in Config::ocs_peers.
using PeerId = unsigned;

// One byte stream to each peer. None of these may call the Connections before it returns.
class Transport {
 public:
  virtual ~Transport() = default;

  // Leads to Connections::on_connected() or Connections::on_closed().
  virtual void connect(PeerId peer) = 0;
  // One whole message, which is valid only during the call.
  virtual void send(PeerId peer, Bytes message) = 0;
  // Ends the connection or the attempt. Nothing more is reported of it.
  virtual void close(PeerId peer) = 0;
};

}  // namespace mehari::diameter
