// A Diameter worker's TCP, TLS and SCTP connections, on the host's own network stack.
#pragma once

#include <memory>

#include "charging/connections.h"

namespace mehari::node {

// Only receive() waits, and only wake() may be called by another thread.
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

  // Sleeps until something happens on a socket, until wake(), or until that time, and tells
  // `connections` of one such event. It may return sooner.
  void receive(charging::Connections& connections, Instant until);
  // One system call, which never waits.
  void wake() const;
  // Writes all that send() has gathered, at once for each peer.
  void flush();

 private:
  class Connection;
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace mehari::node
