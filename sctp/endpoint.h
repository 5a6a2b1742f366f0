#pragma once

#include <cstdlib>
#include <memory>
#include <optional>

#include "sctp/api.h"
#include "sctp/transport.h"

namespace mehari::sctp {

using AssociationId = sctp_assoc_t;

class Endpoint;

struct Peer {
  IpAddress address;
  std::uint16_t port = 0;
};

// A message, a piece of a very long one, or a notification.
struct Arrival {
  struct Free {
    void operator()(std::uint8_t* data) const { std::free(data); }
  };

  using Data = std::unique_ptr<std::uint8_t, Free>;

  Bytes bytes() const { return {data.get(), size}; }

  Endpoint* endpoint = nullptr;
  Peer peer;
  AssociationId association = 0;  // not set in a notification
  std::uint16_t stream = 0;
  bool notification = false;
  bool complete = false;
  Data data;
  std::size_t size = 0;
};

// One local port: a one-to-many socket that carries the associations of all its links.
class Endpoint {
 public:
  // What arrives is appended to `inbox`, as the library must not be called from its own callback.
  Endpoint(const Api& api, std::uint16_t port, std::uint16_t mtu, std::vector<Arrival>& inbox);
  // Aborts its associations.
  ~Endpoint();
  Endpoint(const Endpoint&) = delete;
  Endpoint& operator=(const Endpoint&) = delete;

  std::uint16_t port() const { return port_; }

  // These two throw if the library refuses. An address may be given more than once.
  void bind(const IpAddress& address);
  void listen();

  std::optional<AssociationId> connect(std::span<const IpAddress> addresses, std::uint16_t port);

  // With `more`, the message may wait for a later one of its association to fill the packet.
  SendResult send(AssociationId association, std::uint16_t stream, Bytes message, bool more);
  void shut_down(AssociationId association) { send_flags(association, SCTP_EOF); }
  void abort(AssociationId association) { send_flags(association, SCTP_ABORT); }

 private:
  static int on_arrival(struct socket* socket, sctp_sockstore from, void* data, std::size_t size,
                        sctp_rcvinfo info, int flags, void* self);

  template <typename Value>
  int set_option(int level, int name, const Value& value) {
    return api_.setsockopt(socket_, level, name, &value, sizeof value);
  }
  void require(bool success, const char* step) const;
  void send_flags(AssociationId association, std::uint16_t flags);

  const Api& api_;
  std::uint16_t port_;
  std::vector<Arrival>& inbox_;
  struct socket* socket_;
  std::vector<IpAddress> bound_;
  bool delays_ = true;
};

}  // namespace mehari::sctp
