// The Diameter client's TCP, TLS and SCTP connections, on the host's own network stack.
#pragma once

#include <memory>

#include "charging/client.h"

namespace mehari::node {

// Nothing here waits, and one thread calls it at a time.
class CreditSockets final : public diameter::Transport {
 public:
  // A connection is closed when its peer has left so much unread.
  static constexpr std::size_t max_unsent = 32 << 20;

  // Throws UsageError if a peer's TLS files cannot be used. `timeout` is Diameter's.
  CreditSockets(const std::vector<config::OcsPeer>& peers, Duration timeout);
  ~CreditSockets() override;

  void connect(diameter::PeerId peer) override;
  void send(diameter::PeerId peer, Bytes message) override;
  void close(diameter::PeerId peer) override;

  // Tells the client what has happened since the last call. True if there may be more.
  bool receive(charging::Client& client, Instant now);
  // Writes all that send() has gathered, at once for each peer.
  void flush();

 private:
  class Connection;
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace mehari::node
