#include "sctp/endpoint.h"

#include <fmt/core.h>

#include <system_error>

#include "base/errors.h"

namespace mehari::sctp {
namespace {

constexpr std::uint32_t payload_protocol_m3ua = 3;
constexpr std::size_t data_header_size = 16;
constexpr std::size_t sack_size = 16;

// A socket option that the library has and usrsctp.h leaves out.
constexpr int get_buffer_use = 0x1101;
struct BufferUse {
  AssociationId association = 0;
  std::uint32_t to_send = 0;
  std::uint32_t received = 0;
};

bool uses_ipv6(const config::Link& link) {
  return std::ranges::any_of(link.peer, &IpAddress::is_v6);
}

std::uint32_t milliseconds(Duration duration) { return static_cast<std::uint32_t>(duration / 1ms); }

// The local addresses that face the link's peers. Only these are offered to them.
std::vector<dataplane::LocalAddress> facing(const dataplane::Network& network,
                                            const config::Link& link) {
  std::vector<IpAddress> sources;
  for (const IpAddress& peer : link.peer) {
    const auto source = network.source_for(peer);
    if (!source) {
      throw UsageError(fmt::format(
          "link \"{}\": no port reaches {}: give a port an address on its network, or a gateway",
          link.name, to_string(peer)));
    }
    sources.push_back(*source);
  }
  std::vector<dataplane::LocalAddress> addresses = network.addresses();
  std::erase_if(addresses,
                [&](const auto& local) { return std::ranges::count(sources, local.address) == 0; });
  return addresses;
}

}  // namespace

Endpoint::Endpoint(Library& library, const config::Link& link)
    : library_(library),
      api_(library.api()),
      link_(link),
      alias_(library.add({link.local_port, link.association.dscp, link.peer})),
      socket_(api_.socket(uses_ipv6(link) ? AF_INET6 : AF_INET, SOCK_SEQPACKET, IPPROTO_SCTP,
                          on_arrival, nullptr, 0, this),
              api_.close) {
  require(socket_ != nullptr, "open");
  api_.set_non_blocking(socket_.get(), 1);
  set(SO_LINGER, linger{.l_onoff = 1, .l_linger = 0}, SOL_SOCKET);
  set(SCTP_NODELAY, 1);
  for (const std::uint16_t type : {SCTP_ASSOC_CHANGE, SCTP_SEND_FAILED_EVENT}) {
    require(set(SCTP_EVENT, sctp_event{.se_type = type, .se_on = 1}), "watch");
  }
  set_timers();

  // Any packet may be sent again on another path, so the least MTU holds for all.
  std::uint16_t mtu = UINT16_MAX;
  for (const dataplane::LocalAddress& local : facing(library.network(), link)) {
    sctp_sockstore address = socket_address(local.address, alias_);
    require(api_.bindx(socket_.get(), &address.sa, 1, SCTP_BINDX_ADD_ADDR) == 0, "bind");
    mtu = std::min(mtu, local.mtu);
  }
  set_paths(mtu);
  require(api_.listen(socket_.get(), 1) == 0, "listen on");
}

void Endpoint::set_timers() {
  const config::Association& settings = link_.association;
  const sctp_rtoinfo rto{.srto_initial = milliseconds(settings.rto_initial),
                         .srto_max = milliseconds(settings.rto_max),
                         .srto_min = milliseconds(settings.rto_min)};
  const sctp_initmsg init{.sinit_num_ostreams = settings.streams,
                          .sinit_max_attempts = settings.max_retrans,
                          .sinit_max_init_timeo = static_cast<std::uint16_t>(rto.srto_max)};
  const sctp_sack_info sack{.sack_delay = milliseconds(settings.sack_delay),
                            .sack_freq = settings.sack_delay == 0s ? 1U : 2U};
  const sctp_assocparams limit{.sasoc_asocmaxrxt = settings.max_retrans};
  require(set(SCTP_RTOINFO, rto) && set(SCTP_INITMSG, init) && set(SCTP_DELAYED_SACK, sack) &&
              set(SCTP_ASSOCINFO, limit),
          "set the timers of");
  api_.allow_retransmissions(settings.max_retrans);
}

void Endpoint::set_paths(std::uint16_t mtu) {
  const std::uint32_t headers = (uses_ipv6(link_) ? 40 : 20) + sizeof(sctp_common_header);
  packet_room_ = mtu - headers - sack_size;
  const sctp_paddrparams paths{
      .spp_hbinterval = milliseconds(link_.association.heartbeat),
      // The library would assume 1500 bytes, whatever its interfaces say.
      .spp_pathmtu = mtu - headers,
      .spp_flags = SPP_PMTUD_DISABLE | SPP_HB_ENABLE,
      // An INIT ACK does not revive a failed path, so none may fail until Paths::start().
      .spp_pathmaxrxt = UINT16_MAX};
  require(set(SCTP_PEER_ADDR_PARAMS, paths), "set the paths of");
}

void Endpoint::require(bool success, const char* step) const {
  if (success) return;
  const int error = errno;
  throw std::system_error(
      error, std::generic_category(),
      fmt::format("link \"{}\": cannot {} SCTP port {}", link_.name, step, link_.local_port));
}

void Endpoint::input_deferred(const dataplane::Path& path, Bytes packet, Instant now) {
  api_.defer_output(true);
  input(path, packet, now);
  api_.defer_output(false);
}

std::optional<AssociationId> Endpoint::connect(std::uint16_t port) {
  std::vector<std::uint8_t> packed;
  for (const IpAddress& peer : link_.peer) {
    const sctp_sockstore address = socket_address(peer, port);
    const Bytes bytes = peer.is_v6() ? bytes_of(address.sin6) : bytes_of(address.sin);
    packed.insert(packed.end(), bytes.begin(), bytes.end());
  }
  AssociationId association = 0;
  if (api_.connectx(socket_.get(), reinterpret_cast<sockaddr*>(packed.data()),
                    static_cast<int>(link_.peer.size()), &association) != 0) {
    return std::nullopt;
  }
  return association;
}

SendResult Endpoint::queue(AssociationId association, std::uint16_t stream, Bytes message) {
  // Given more than fits a packet, the library takes one message too many and sends it alone.
  const std::size_t chunk_size = data_header_size + (message.size() + 3) / 4 * 4;
  if (bundled_ != 0 && bundled_ + chunk_size > packet_room_) transmit(association);
  bundled_ += chunk_size;

  const sctp_sndinfo info{
      .snd_sid = stream, .snd_ppid = htonl(payload_protocol_m3ua), .snd_assoc_id = association};
  if (api_.queue(socket_.get(), info, message)) return SendResult::sent;
  return errno == EWOULDBLOCK || errno == ENOMEM ? SendResult::buffer_full : SendResult::link_down;
}

void Endpoint::transmit(AssociationId association) {
  bundled_ = 0;
  api_.transmit(socket_.get(), association);
}

std::size_t Endpoint::backlog(AssociationId association) const {
  BufferUse use{.association = association};
  return get(get_buffer_use, use) ? use.to_send : 0;
}

void Endpoint::forget(AssociationId association) {
  library_.mute(true);
  abort(association);
  library_.mute(false);
}

void Endpoint::send_flags(AssociationId association, std::uint16_t flags) {
  sctp_sndinfo info{.snd_flags = flags, .snd_assoc_id = association};
  api_.sendv(socket_.get(), "", 0, nullptr, 0, &info, sizeof info, SCTP_SENDV_SNDINFO, 0);
}

int Endpoint::on_arrival(struct socket* /*socket*/, sctp_sockstore /*from*/, void* data,
                         std::size_t size, sctp_rcvinfo info, int flags, void* self) {
  if (data == nullptr) return 1;
  static_cast<Endpoint*>(self)->inbox_.push_back({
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
