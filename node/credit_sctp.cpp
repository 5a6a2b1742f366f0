#include "node/credit_sctp.h"

#include <fmt/format.h>
#include <netinet/sctp.h>

#include <algorithm>

namespace mehari::node {
namespace {

constexpr std::uint32_t diameter_ppid = 46;

void require(bool done, std::string_view what) {
  if (done) return;
  const int error = errno;
  throw std::runtime_error(fmt::format("{}: {}", what, std::generic_category().message(error)));
}

template <typename Value>
void set_sctp_option(int socket, int option, const Value& value) {
  require(setsockopt(socket, IPPROTO_SCTP, option, &value, sizeof value) == 0,
          "cannot set an option of SCTP");
}

// libsctp takes socket addresses end to end.
std::vector<std::uint8_t> packed(const std::vector<IpAddress>& addresses, std::uint16_t port) {
  std::vector<std::uint8_t> all;
  for (const IpAddress& address : addresses) {
    const asio::ip::tcp::endpoint endpoint(asio::ip::make_address(to_string(address)), port);
    const auto* const first = reinterpret_cast<const std::uint8_t*>(endpoint.data());
    all.insert(all.end(), first, first + endpoint.size());
  }
  return all;
}

void set_timers(int socket, Duration timeout) {
  const auto rto = static_cast<std::uint32_t>(std::max<Duration>(timeout / 8, 50ms) / 1ms);
  set_sctp_option(socket, SCTP_RTOINFO,
                  sctp_rtoinfo{.srto_initial = rto, .srto_max = 2 * rto, .srto_min = rto});
  set_sctp_option(socket, SCTP_INITMSG,
                  sctp_initmsg{.sinit_max_init_timeo = static_cast<std::uint16_t>(2 * rto)});
  set_sctp_option(socket, SCTP_PEER_ADDR_PARAMS,
                  sctp_paddrparams{.spp_hbinterval = 4 * rto,
                                   .spp_pathmaxrxt = 2,
                                   .spp_sackdelay = std::min(rto / 5, 200U),
                                   .spp_flags = SPP_HB_ENABLE | SPP_SACKDELAY_ENABLE});
  // New messages leave a path at its first timeout (RFC 7829).
  set_sctp_option(socket, SCTP_PEER_ADDR_THLDS, sctp_paddrthlds{.spt_pathpfthld = 0});
}

template <typename Socket>
int open_sctp(Socket& socket, bool v6, std::uint16_t send_flags, Duration timeout) {
  const asio::ip::tcp family = v6 ? asio::ip::tcp::v6() : asio::ip::tcp::v4();
  const int handle =
      ::socket(family.family(), SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_SCTP);
  if (handle < 0 && (errno == EPROTONOSUPPORT || errno == ESOCKTNOSUPPORT)) {
    throw std::runtime_error("this kernel has no SCTP; `modprobe sctp` loads it");
  }
  require(handle >= 0, "cannot open an SCTP socket");
  socket.assign(family, handle);
  if (v6) set_sctp_option(handle, SCTP_I_WANT_MAPPED_V4_ADDR, 0);
  set_sctp_option(handle, SCTP_NODELAY, 1);
  set_sctp_option(handle, SCTP_DEFAULT_SEND_PARAM,
                  sctp_sndrcvinfo{.sinfo_flags = send_flags, .sinfo_ppid = htonl(diameter_ppid)});
  set_timers(handle, timeout);
  return handle;
}

void bind_all(int socket, const std::vector<IpAddress>& local, std::uint16_t port) {
  // One by one, so as to name the one that fails. A port of 0 is then that of the first.
  for (const IpAddress& address : local) {
    const std::string what = "cannot bind to " + to_string(address);
    std::vector<std::uint8_t> one = packed({address}, port);
    require(
        sctp_bindx(socket, reinterpret_cast<sockaddr*>(one.data()), 1, SCTP_BINDX_ADD_ADDR) == 0,
        what);
  }
}

bool any_v6(const std::vector<IpAddress>& addresses) {
  return std::ranges::any_of(addresses, &IpAddress::is_v6);
}

}  // namespace

void start_association(asio::ip::tcp::socket& socket, const std::vector<IpAddress>& local,
                       const std::vector<IpAddress>& remote, std::uint16_t port, Duration timeout) {
  // Unordered on stream 0, so that a lost packet holds up no other session.
  const int handle = open_sctp(socket, any_v6(local) || any_v6(remote), SCTP_UNORDERED, timeout);
  socket.non_blocking(true);
  bind_all(handle, local, 0);
  std::vector<std::uint8_t> all = packed(remote, port);
  require(sctp_connectx(handle, reinterpret_cast<sockaddr*>(all.data()),
                        static_cast<int>(remote.size()), nullptr) == 0 ||
              errno == EINPROGRESS,
          "cannot connect");
}

void listen_for_associations(asio::ip::tcp::acceptor& acceptor, const std::vector<IpAddress>& local,
                             std::uint16_t port, Duration timeout) {
  // In order, so that nothing overtakes the CEA.
  const int handle = open_sctp(acceptor, any_v6(local), 0, timeout);
  acceptor.set_option(asio::socket_base::reuse_address(true));
  bind_all(handle, local, port);
  acceptor.listen();
}

std::vector<IpAddress> association_addresses(asio::ip::tcp::socket& socket) {
  const int handle = socket.native_handle();
  int error = 0;
  socklen_t size = sizeof error;
  getsockopt(handle, SOL_SOCKET, SO_ERROR, &error, &size);
  if (error != 0) throw std::runtime_error(std::generic_category().message(error));

  sctp_status status{};
  size = sizeof status;
  require(getsockopt(handle, IPPROTO_SCTP, SCTP_STATUS, &status, &size) == 0,
          "the association has ended");
  sockaddr* list = nullptr;
  const int count = sctp_getladdrs(handle, status.sstat_assoc_id, &list);
  require(count > 0, "the association has no address");
  const std::unique_ptr<sockaddr, int (*)(sockaddr*)> owner(list, sctp_freeladdrs);

  std::vector<IpAddress> addresses;
  for (const auto* at = reinterpret_cast<const std::uint8_t*>(list);
       std::ssize(addresses) < count;) {
    const int length = sctp_getaddrlen(reinterpret_cast<const sockaddr*>(at)->sa_family);
    asio::ip::tcp::endpoint endpoint;
    std::memcpy(endpoint.data(), at, static_cast<std::size_t>(length));
    addresses.push_back(address_of(endpoint));
    at += length;
  }
  return addresses;
}

IpAddress address_of(const asio::ip::tcp::endpoint& endpoint) {
  const asio::ip::address address = endpoint.address();
  return address.is_v6() ? IpAddress::from_bytes(address.to_v6().to_bytes())
                         : IpAddress::from_bytes(address.to_v4().to_bytes());
}

}  // namespace mehari::node
