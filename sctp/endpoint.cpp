#include "sctp/endpoint.h"

#include <fmt/core.h>

#include <system_error>

namespace mehari::sctp {
namespace {

constexpr std::uint32_t payload_protocol_m3ua = 3;
constexpr std::uint32_t ip_and_common_header_size = 32;
constexpr std::size_t max_peer_addresses = 16;

}  // namespace

Endpoint::Endpoint(const Api& api, std::uint16_t port, std::uint16_t mtu,
                   std::vector<Arrival>& inbox)
    : api_(api),
      port_(port),
      inbox_(inbox),
      socket_(api.socket(AF_INET, SOCK_SEQPACKET, IPPROTO_SCTP, on_arrival, nullptr, 0, this)) {
  require(socket_ != nullptr, "open");
  api_.set_non_blocking(socket_, 1);
  set_option(SOL_SOCKET, SO_LINGER, linger{.l_onoff = 1, .l_linger = 0});
  for (const std::uint16_t type : {SCTP_ASSOC_CHANGE, SCTP_SEND_FAILED_EVENT}) {
    const sctp_event event{.se_assoc_id = SCTP_FUTURE_ASSOC, .se_type = type, .se_on = 1};
    require(set_option(IPPROTO_SCTP, SCTP_EVENT, event) == 0, "watch");
  }
  // The library would assume 1500 bytes, whatever its interfaces say.
  const sctp_paddrparams paths{.spp_assoc_id = SCTP_FUTURE_ASSOC,
                               .spp_pathmtu = mtu - ip_and_common_header_size,
                               .spp_flags = SPP_PMTUD_DISABLE};
  require(set_option(IPPROTO_SCTP, SCTP_PEER_ADDR_PARAMS, paths) == 0, "set the MTU of");
}

Endpoint::~Endpoint() { api_.close(socket_); }

void Endpoint::require(bool success, const char* step) const {
  if (success) return;
  const int error = errno;
  throw std::system_error(error, std::generic_category(),
                          fmt::format("cannot {} SCTP port {}", step, port_));
}

void Endpoint::bind(const IpAddress& address) {
  if (std::ranges::count(bound_, address) != 0) return;
  sockaddr_in local = socket_address(address, port_);
  require(api_.bindx(socket_, reinterpret_cast<sockaddr*>(&local), 1, SCTP_BINDX_ADD_ADDR) == 0,
          "bind");
  bound_.push_back(address);
}

void Endpoint::listen() { require(api_.listen(socket_, 1) == 0, "listen on"); }

std::optional<AssociationId> Endpoint::connect(std::span<const IpAddress> addresses,
                                               std::uint16_t port) {
  std::array<sockaddr_in, max_peer_addresses> peers{};
  const std::size_t count = std::min(addresses.size(), peers.size());
  for (std::size_t i = 0; i < count; ++i) peers[i] = socket_address(addresses[i], port);
  AssociationId association = 0;
  if (api_.connectx(socket_, reinterpret_cast<sockaddr*>(peers.data()), static_cast<int>(count),
                    &association) != 0) {
    return std::nullopt;
  }
  return association;
}

SendResult Endpoint::send(AssociationId association, std::uint16_t stream, Bytes message,
                          bool more) {
  // Nagle's algorithm does the bundling, and is off for the last message of a burst.
  if (more != delays_) {
    set_option(IPPROTO_SCTP, SCTP_NODELAY, int{!more});
    delays_ = more;
  }
  sctp_sndinfo info{
      .snd_sid = stream, .snd_ppid = htonl(payload_protocol_m3ua), .snd_assoc_id = association};
  if (api_.sendv(socket_, message.data(), message.size(), nullptr, 0, &info, sizeof info,
                 SCTP_SENDV_SNDINFO, 0) >= 0) {
    return SendResult::sent;
  }
  return errno == EWOULDBLOCK || errno == ENOMEM ? SendResult::buffer_full : SendResult::link_down;
}

void Endpoint::send_flags(AssociationId association, std::uint16_t flags) {
  sctp_sndinfo info{.snd_flags = flags, .snd_assoc_id = association};
  api_.sendv(socket_, "", 0, nullptr, 0, &info, sizeof info, SCTP_SENDV_SNDINFO, 0);
}

int Endpoint::on_arrival(struct socket* /*socket*/, sctp_sockstore from, void* data,
                         std::size_t size, sctp_rcvinfo info, int flags, void* self) {
  if (data == nullptr) return 1;
  auto* endpoint = static_cast<Endpoint*>(self);
  endpoint->inbox_.push_back({
      .endpoint = endpoint,
      .peer = {IpAddress::from_bytes(bytes_of(from.sin.sin_addr)), ntohs(from.sin.sin_port)},
      .association = info.rcv_assoc_id,
      .stream = info.rcv_sid,
      .notification = (flags & MSG_NOTIFICATION) != 0,
      .complete = (flags & MSG_EOR) != 0,
      .data = Arrival::Data(static_cast<std::uint8_t*>(data)),
      .size = size,
  });
  return 1;
}

}  // namespace mehari::sctp
