// Diameter on the kernel's SCTP (RFC 6733 2.1.1), in one-to-one sockets that never wait. A write is
// one message. All of these throw std::runtime_error, with a cause for the operator.
#pragma once

#include <asio/ip/tcp.hpp>

#include <vector>

#include "base/clock.h"
#include "base/ip_address.h"

namespace mehari::node {

// Asio has no SCTP, but reads, writes and accepts on such a socket as it does on TCP's.
// Both set the timers so that a failed path is left well within Diameter's `timeout`.

// The socket is writable once the attempt is over. With no `local` address, it has all the host's.
void start_association(asio::ip::tcp::socket& socket, const std::vector<IpAddress>& local,
                       const std::vector<IpAddress>& remote, std::uint16_t port, Duration timeout);
void listen_for_associations(asio::ip::tcp::acceptor& acceptor, const std::vector<IpAddress>& local,
                             std::uint16_t port, Duration timeout);

// This end's addresses. Throws if the association was not made, or has ended.
std::vector<IpAddress> association_addresses(asio::ip::tcp::socket& socket);

IpAddress address_of(const asio::ip::tcp::endpoint& endpoint);

}  // namespace mehari::node
