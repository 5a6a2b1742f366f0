#include "dataplane/host.h"

#include "base/overloaded.h"
#include "config/routes.h"
#include "dataplane/ip/checksum.h"
#include "dataplane/ip/reassembly.h"
#include "dataplane/ip/sender.h"

namespace mehari::dataplane {
namespace {

using ip::Counter;

// RFC 792 and RFC 4443 4
struct Icmp {
  Protocol protocol;
  std::uint8_t echo_request;
  std::uint8_t echo_reply;
};
constexpr Icmp icmp_v4{Protocol::icmp, 8, 0};
constexpr Icmp icmp_v6{Protocol::icmpv6, 128, 129};
constexpr std::size_t icmp_header_size = 8;

// This core announces the ports, and gets every fragment: RSS may part those of one datagram.
constexpr unsigned first_core = 0;
constexpr std::size_t messages_per_poll = 128;  // from each other core
constexpr std::size_t max_sctp_packet = 9000;
static_assert(max_sctp_packet <= max_ring_body);

}  // namespace

class Host::State {
 public:
  State(const std::vector<Attachment>& attachments, Instant start, Mesh* mesh, unsigned core_index);

  std::size_t poll_port(Interface& interface, Receiver& receiver, std::size_t most_bytes);
  std::size_t poll_mesh(Receiver& receiver);
  void flush_mesh();

  ip::Counters counters;
  std::vector<config::Port> ports;
  Interfaces interfaces;
  Sender sender;
  std::optional<Reassembly> reassembly;
  Instant now;
  bool behind = false;

 private:
  void on_link_change(Interface& interface) const;
  void on_frame(Interface& interface, const Frame& frame, Receiver& receiver);
  void on_sighting(Interface& interface, const std::optional<Sighting>& sighting);
  void on_datagram(const Datagram& datagram, bool crc32c_verified, Receiver& receiver);
  void on_fragment(const Datagram& part, Receiver& receiver);
  void on_whole(const Datagram& datagram, bool crc32c_verified, Receiver& receiver);
  void on_icmp(const Path& path, Bytes message, const Icmp& icmp);
  void pass_up(const Path& path, Bytes packet, Receiver& receiver);
  template <typename Note>
  void forward(unsigned core, const Note& note, Bytes bytes = {});
  bool is_own(const IpAddress& address) const;

  Mesh* mesh_;
  unsigned core_;
  std::vector<unsigned> other_cores_;
};

Host::State::State(const std::vector<Attachment>& attachments, Instant start, Mesh* mesh,
                   unsigned core_index)
    : sender(ports, interfaces, core_index, mesh != nullptr ? mesh->size() : 1, counters),
      now(start),
      mesh_(mesh),
      core_(mesh != nullptr ? core_index : first_core) {
  for (unsigned core = 0; mesh != nullptr && core < mesh->size(); ++core) {
    if (core != core_) other_cores_.push_back(core);
  }
  if (core_ == first_core) reassembly.emplace(counters);
  for (const auto& [config, wire] : attachments) {
    Interface& interface = *interfaces.emplace_back(
        std::make_unique<Interface>(config, ports.size(), *wire, counters));
    ports.push_back(config);
    on_link_change(interface);
  }
}

std::size_t Host::State::poll_port(Interface& interface, Receiver& receiver,
                                   std::size_t most_bytes) {
  if (interface.taken == interface.burst.size()) {
    interface.burst = interface.wire.receive();
    interface.taken = 0;
  }
  if (interface.wire.link_up() != interface.link_up) [[unlikely]] {
    interface.link_up = !interface.link_up;
    on_link_change(interface);
  }
  const std::size_t first = interface.taken;
  for (std::size_t bytes = 0; interface.taken < interface.burst.size() && bytes < most_bytes;) {
    const Frame& frame = interface.burst[interface.taken++];
    bytes += frame.bytes.size();
    on_frame(interface, frame, receiver);
  }
  interface.neighbours.tick(now);
  behind =
      behind || interface.taken < interface.burst.size() || interface.taken >= Wire::burst_size;
  return interface.taken - first;
}

void Host::State::on_link_change(Interface& interface) const {
  if (!interface.link_up) return;
  if (core_ == first_core) interface.discovery().announce();
  interface.neighbours.ask_again(now);
}

void Host::State::on_frame(Interface& interface, const Frame& frame, Receiver& receiver) {
  const auto payload = interface.ethernet.accept(frame.bytes);
  if (!payload) return;
  const bool v4 = interface.type == EtherType::ipv4;
  if (payload->type != interface.type) {
    if (!v4 || payload->type != EtherType::arp) return counters.add(Counter::drop_ethertype);
    return on_sighting(interface, interface.arp.on_packet(payload->bytes));
  }
  const auto datagram = v4 ? parse_ipv4(payload->bytes) : parse_ipv6(payload->bytes);
  if (!datagram) return counters.add(datagram.error());
  if (!v4 && Ndp::takes(*datagram)) {
    return on_sighting(interface, interface.ndp.on_datagram(*datagram, source_mac(frame.bytes)));
  }
  on_datagram(*datagram, frame.crc32c_verified, receiver);
}

// Any core may be the one that asked.
void Host::State::on_sighting(Interface& interface, const std::optional<Sighting>& sighting) {
  if (!sighting) return;
  interface.neighbours.learn(*sighting, now);
  for (const unsigned core : other_cores_) forward(core, SightingNote{interface.index, *sighting});
}

bool Host::State::is_own(const IpAddress& address) const {
  return std::ranges::any_of(
      ports, [&](const config::Port& port) { return port.address.address == address; });
}

void Host::State::on_datagram(const Datagram& datagram, bool crc32c_verified, Receiver& receiver) {
  const IpAddress& source = datagram.header.source;
  if (!is_own(datagram.header.destination)) return counters.add(Counter::drop_other_address);
  if (is_own(source) || (source.is_v6() && is_unspecified(source))) {
    return counters.add(Counter::drop_bad_source);
  }
  if (!datagram.fragment.is_whole()) [[unlikely]] {
    return on_fragment(datagram, receiver);
  }
  on_whole(datagram, crc32c_verified, receiver);
}

void Host::State::on_fragment(const Datagram& part, Receiver& receiver) {
  if (!reassembly)
    return forward(first_core, FragmentNote{part.header, part.fragment}, part.payload);
  const auto whole = reassembly->add(part, now);
  if (!whole) return;
  if (!whole->header.source.is_v6()) return on_whole(*whole, false, receiver);
  const auto inner = skip_extension_headers(*whole);
  if (!inner) return counters.add(inner.error());
  if (!inner->fragment.is_whole()) return counters.add(Counter::drop_fragment_malformed);
  on_whole(*inner, false, receiver);
}

void Host::State::on_whole(const Datagram& datagram, bool crc32c_verified, Receiver& receiver) {
  const Path path{.local = datagram.header.destination, .remote = datagram.header.source};
  const Bytes payload = datagram.payload;
  if (datagram.header.protocol != Protocol::sctp) {
    const Icmp& icmp = path.remote.is_v6() ? icmp_v6 : icmp_v4;
    if (datagram.header.protocol != icmp.protocol) return counters.add(Counter::drop_protocol);
    return on_icmp(path, payload, icmp);
  }
  if (payload.size() < sctp_header_size) return counters.add(Counter::drop_truncated);
  if (payload.size() > max_sctp_packet) return counters.add(Counter::drop_too_long);
  if (!crc32c_verified && !crc32c_is_good(payload)) return counters.add(Counter::drop_bad_crc32c);
  if (!other_cores_.empty()) {
    const unsigned owner = receiver.owner(path, payload).value_or(core_);
    if (owner != core_ && owner < mesh_->size()) return forward(owner, path, payload);
  }
  pass_up(path, payload, receiver);
}

void Host::State::pass_up(const Path& path, Bytes packet, Receiver& receiver) {
  counters.add(Counter::received);
  receiver.on_packet(path, packet, now);
}

void Host::State::on_icmp(const Path& path, Bytes message, const Icmp& icmp) {
  if (message.size() < icmp_header_size) return counters.add(Counter::drop_truncated);
  if (icmp_checksum(path.remote, path.local, message) != 0) {
    return counters.add(Counter::drop_bad_checksum);
  }
  if (message[0] != icmp.echo_request) return counters.add(Counter::drop_icmp_type);
  // Such an address does not say which port leads to it.
  if (config::is_link_local(path.remote) && !config::is_link_local(path.local)) {
    return counters.add(Counter::drop_no_route);
  }

  const MutableBytes reply = sender.begin(path, icmp.protocol, message.size(), now);
  if (reply.empty()) return;
  copy_bytes(message, reply.data());
  reply[0] = icmp.echo_reply;
  reply[1] = 0;
  sender.end(now);
  counters.add(Counter::echo_replies);
}

template <typename Note>
void Host::State::forward(unsigned core, const Note& note, Bytes bytes) {
  // A storm of ARP or of fragments leaves half of the ring to SCTP.
  const std::size_t keep_free = std::same_as<Note, Path> ? 0 : Mesh::ring_capacity / 2;
  const bool taken = mesh_->ring(core_, core).push(note, bytes, keep_free);
  counters.add(taken ? Counter::handed_over : Counter::drop_core_behind);
}

std::size_t Host::State::poll_mesh(Receiver& receiver) {
  const Overloaded take{[&](const Path& path, Bytes packet) { pass_up(path, packet, receiver); },
                        [&](const FragmentNote& part, Bytes payload) {
                          on_fragment({part.header, part.fragment, payload}, receiver);
                        },
                        [&](const SightingNote& seen, Bytes) {
                          interfaces[seen.port]->neighbours.learn(seen.sighting, now);
                        }};
  std::size_t count = 0;
  for (const unsigned core : other_cores_) {
    count += mesh_->ring(core, core_).drain(messages_per_poll, take);
  }
  return count;
}

void Host::State::flush_mesh() {
  for (const unsigned core : other_cores_) mesh_->ring(core_, core).flush();
}

Host::Host(const std::vector<Attachment>& ports, Instant now, Mesh* mesh, unsigned core_index)
    : state_(std::make_unique<State>(ports, now, mesh, core_index)) {}

Host::~Host() { flush(); }

std::size_t Host::poll(Receiver& receiver, Instant now, std::size_t most_bytes) {
  State& state = *state_;
  state.now = now;
  std::size_t count = state.poll_mesh(receiver);
  state.behind = count >= Wire::burst_size;
  for (const auto& interface : state.interfaces)
    count += state.poll_port(*interface, receiver, most_bytes);
  if (state.reassembly) state.reassembly->tick(now);
  state.flush_mesh();
  return count;
}

bool Host::is_behind() const { return state_->behind; }

void Host::flush() {
  for (const auto& interface : state_->interfaces) interface->wire.flush();
}

CounterView Host::counters() const { return state_->counters.view(); }

std::vector<LocalAddress> Host::addresses() const {
  std::vector<LocalAddress> addresses;
  addresses.reserve(state_->ports.size());
  for (const config::Port& port : state_->ports) {
    addresses.push_back({port.address.address, path_mtu(port, port.gateway.has_value())});
  }
  return addresses;
}

std::optional<IpAddress> Host::source_for(const IpAddress& remote) const {
  const auto route = config::find_route(state_->ports, remote);
  if (!route) return std::nullopt;
  return state_->ports[route->port].address.address;
}

MutableBytes Host::begin_packet(const Path& path, std::size_t size) {
  return state_->sender.begin(path, Protocol::sctp, size, state_->now);
}

void Host::end_packet() {
  state_->sender.end(state_->now);
  state_->counters.add(Counter::sent);
}

}  // namespace mehari::dataplane
