#pragma once

#include <cstdlib>
#include <memory>
#include <optional>

#include "sctp/library.h"
#include "sctp/transport.h"

namespace mehari::sctp {

// A message, a piece of a very long one, or a notification.
struct Arrival {
  struct Free {
    void operator()(std::uint8_t* data) const { std::free(data); }
  };

  using Data = std::unique_ptr<std::uint8_t, Free>;

  Bytes bytes() const { return {data.get(), size}; }

  AssociationId association = 0;  // not set in a notification
  std::uint16_t stream = 0;
  bool notification = false;
  bool complete = false;
  Data data;
  std::size_t size = 0;
};

// One link's socket. It is one-to-many, so that it outlives its associations, and it listens
// whichever side connects, as a peer that restarts sends an INIT.
class Endpoint {
 public:
  // Throws UsageError if no port reaches a peer. `link` must outlive it.
  Endpoint(Library& library, const config::Link& link);
  Endpoint(const Endpoint&) = delete;
  Endpoint& operator=(const Endpoint&) = delete;

  void input(const dataplane::Path& path, Bytes packet, Instant now) {
    library_.input(path, alias_, packet, now);
  }
  // Whatever it provokes waits for transmit().
  void input_deferred(const dataplane::Path& path, Bytes packet, Instant now);
  // What has arrived waits here, as the library must not be called from its own callback.
  std::vector<Arrival>& inbox() { return inbox_; }

  std::optional<AssociationId> connect(std::uint16_t port);

  // The message leaves with transmit(), or sooner in a full packet.
  SendResult queue(AssociationId association, std::uint16_t stream, Bytes message);
  void transmit(AssociationId association);
  // The bytes that are unsent or unacknowledged.
  std::size_t backlog(AssociationId association) const;

  void shut_down(AssociationId association) { send_flags(association, SCTP_EOF); }
  void abort(AssociationId association) { send_flags(association, SCTP_ABORT); }
  // Ends it without a word to the peer.
  void forget(AssociationId association);

  template <typename Value>
  bool set(int option, const Value& value, int level = IPPROTO_SCTP) {
    return api_.setsockopt(socket_.get(), level, option, &value, sizeof value) == 0;
  }
  template <typename Value>
  bool get(int option, Value& value) const {
    socklen_t size = sizeof value;
    return api_.getsockopt(socket_.get(), IPPROTO_SCTP, option, &value, &size) == 0;
  }

 private:
  static int on_arrival(struct socket* socket, sctp_sockstore from, void* data, std::size_t size,
                        sctp_rcvinfo info, int flags, void* self);

  void require(bool success, const char* step) const;
  void set_timers();
  void set_paths(std::uint16_t mtu);
  void send_flags(AssociationId association, std::uint16_t flags);

  Library& library_;
  const Api& api_;
  const config::Link& link_;
  std::uint16_t alias_;
  std::size_t packet_room_ = 0;  // for DATA chunks, beside a SACK
  std::size_t bundled_ = 0;      // of those queued since transmit()
  std::vector<Arrival> inbox_;
  // Closing it aborts its associations.
  std::unique_ptr<struct socket, decltype(Api::close)> socket_;
};

}  // namespace mehari::sctp
