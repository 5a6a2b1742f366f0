#include "dataplane/host.h"

#include <fmt/core.h>

#include "base/errors.h"
#include "dataplane/arp.h"
#include "dataplane/checksum.h"
#include "dataplane/ipv4.h"

namespace mehari::dataplane {
namespace {

using ip::Counter;

// RFC 792
constexpr std::uint8_t icmp_echo_reply = 0;
constexpr std::uint8_t icmp_echo_request = 8;
constexpr std::size_t icmp_header_size = 8;

struct Interface {
  Interface(const Attachment& port, ip::Counters& counters)
      : config(port.config),
        wire(*port.wire),
        offloads_crc32c(wire.offloads_crc32c()),
        ethernet(wire, config.vlan, counters),
        arp(ethernet, address(), config.mtu, counters) {}

  const IpAddress& address() const { return config.address.address; }

  config::Port config;
  Wire& wire;
  bool offloads_crc32c;
  Ethernet ethernet;
  Arp arp;
};

struct Route {
  Interface* interface = nullptr;
  const IpAddress* next_hop = nullptr;
};

struct Outgoing {
  MutableBytes payload;
  bool crc32c_offloaded = false;
};

}  // namespace

class Host::State {
 public:
  Route route(const Path& path) const;
  Outgoing begin_datagram(const Path& path, Protocol protocol, std::size_t size);
  void on_frame(Interface& interface, const Frame& frame, Receiver& receiver);

  ip::Counters counters;
  std::vector<std::unique_ptr<Interface>> interfaces;
  Instant now;
  Outgoing unfinished;

 private:
  bool is_own(const IpAddress& address) const;
  void on_datagram(const Datagram& datagram, bool crc32c_verified, Receiver& receiver);
  void on_icmp(const Path& path, Bytes message);

  std::uint16_t identification_ = 0;
};

// The longest prefix wins, and a gateway comes last. Among equals the wished source decides.
Route Host::State::route(const Path& path) const {
  Route best;
  unsigned best_rank = 0;
  for (const auto& interface : interfaces) {
    const config::Port& port = interface->config;
    const bool on_link = port.address.on_link(path.remote);
    if (!on_link && !port.gateway) continue;
    const unsigned reach = on_link ? port.address.prefix_length + 2 : 1;
    const unsigned rank = 2 * reach + (interface->address() == path.local ? 1 : 0);
    if (rank > best_rank) {
      best_rank = rank;
      best = {interface.get(), on_link ? &path.remote : &*port.gateway};
    }
  }
  return best;
}

Outgoing Host::State::begin_datagram(const Path& path, Protocol protocol, std::size_t size) {
  const auto [interface, next_hop] = route(path);
  const std::size_t packet_size = ipv4_header_size + size;
  if (interface == nullptr || packet_size > interface->config.mtu) {
    counters.add(interface == nullptr ? Counter::drop_no_route : Counter::drop_over_mtu);
    return {};
  }

  const MacAddress* mac = interface->arp.resolve(*next_hop, now);
  const bool offload = mac != nullptr && protocol == Protocol::sctp && interface->offloads_crc32c;
  const MutableBytes packet = mac == nullptr
                                  ? interface->arp.hold(*next_hop, packet_size)
                                  : interface->ethernet.append(*mac, EtherType::ipv4, packet_size,
                                                               offload ? ipv4_header_size : 0);
  if (packet.empty()) return {};
  write_ipv4_header(packet, {interface->address(), path.remote, protocol}, identification_++);
  return {packet.subspan(ipv4_header_size), offload};
}

void Host::State::on_frame(Interface& interface, const Frame& frame, Receiver& receiver) {
  const auto payload = interface.ethernet.accept(frame.bytes);
  if (!payload) return;
  if (payload->type == EtherType::arp) return interface.arp.on_packet(payload->bytes, now);
  if (payload->type != EtherType::ipv4) return counters.add(Counter::drop_ethertype);
  const auto datagram = parse_ipv4(payload->bytes);
  if (!datagram) return counters.add(datagram.error());
  on_datagram(*datagram, frame.crc32c_verified, receiver);
}

bool Host::State::is_own(const IpAddress& address) const {
  return std::ranges::any_of(
      interfaces, [&](const auto& interface) { return interface->address() == address; });
}

void Host::State::on_datagram(const Datagram& datagram, bool crc32c_verified, Receiver& receiver) {
  const Path path{.local = datagram.header.destination, .remote = datagram.header.source};
  const Bytes payload = datagram.payload;
  if (!is_own(path.local)) return counters.add(Counter::drop_other_address);
  if (is_own(path.remote)) return counters.add(Counter::drop_bad_source);
  if (datagram.header.protocol == Protocol::icmp) return on_icmp(path, payload);
  if (datagram.header.protocol != Protocol::sctp) return counters.add(Counter::drop_protocol);
  if (payload.size() < sctp_header_size) return counters.add(Counter::drop_truncated);
  if (!crc32c_verified && !crc32c_is_good(payload)) return counters.add(Counter::drop_bad_crc32c);
  counters.add(Counter::received);
  receiver.on_packet(path, payload, now);
}

void Host::State::on_icmp(const Path& path, Bytes message) {
  if (message.size() < icmp_header_size) return counters.add(Counter::drop_truncated);
  if (internet_checksum(message) != 0) return counters.add(Counter::drop_bad_checksum);
  if (message[0] != icmp_echo_request) return counters.add(Counter::drop_icmp_type);

  const MutableBytes reply = begin_datagram(path, Protocol::icmp, message.size()).payload;
  if (reply.empty()) return;
  Writer out(reply);
  out.u8(icmp_echo_reply);
  out.u8(0);
  const MutableBytes checksum = out.reserve(2);
  out.put(message.subspan(out.size()));
  Writer(checksum).u16(0);
  Writer(checksum).u16(internet_checksum(reply));
  counters.add(Counter::echo_replies);
}

Host::Host(const std::vector<Attachment>& ports, Instant now, Mesh* /*mesh*/,
           unsigned /*core_index*/)
    : state_(std::make_unique<State>()) {
  state_->now = now;
  for (const Attachment& port : ports) {
    if (port.config.address.address.is_v6()) {
      throw UsageError(fmt::format("port \"{}\": IPv6 is not supported; give it an IPv4 address",
                                   port.config.name));
    }
    state_->interfaces.push_back(std::make_unique<Interface>(port, state_->counters));
    state_->interfaces.back()->arp.announce();
  }
}

Host::~Host() { flush(); }

std::size_t Host::poll(Receiver& receiver, Instant now) {
  state_->now = now;
  std::size_t count = 0;
  for (const auto& interface : state_->interfaces) {
    const auto burst = interface->wire.receive();
    for (const Frame& frame : burst) state_->on_frame(*interface, frame, receiver);
    count += burst.size();
    interface->arp.tick(now);
  }
  return count;
}

void Host::flush() {
  for (const auto& interface : state_->interfaces) interface->wire.flush();
}

CounterView Host::counters() const { return state_->counters.view(); }

std::vector<LocalAddress> Host::addresses() const {
  std::vector<LocalAddress> addresses;
  addresses.reserve(state_->interfaces.size());
  for (const auto& interface : state_->interfaces) {
    addresses.push_back({interface->address(), interface->config.mtu});
  }
  return addresses;
}

std::optional<IpAddress> Host::source_for(const IpAddress& remote) const {
  const Interface* interface = state_->route({.remote = remote}).interface;
  if (interface == nullptr || remote.is_v6()) return std::nullopt;
  return interface->address();
}

MutableBytes Host::begin_packet(const Path& path, std::size_t size) {
  state_->unfinished = state_->begin_datagram(path, Protocol::sctp, size);
  return state_->unfinished.payload;
}

void Host::end_packet() {
  if (!state_->unfinished.crc32c_offloaded) set_crc32c(state_->unfinished.payload);
  state_->counters.add(Counter::sent);
}

}  // namespace mehari::dataplane
