// make-copies links this file into each private copy of usrsctp, so its variables are each copy's
// own, and sends the library's calls of NAME to the __wrap_NAME here. That runs the stock library
// over AF_INET and AF_INET6 with no socket, thread or clock.

#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <pthread.h>
#include <sys/time.h>

#include "sctp/bundling.h"

struct mbuf;

extern "C" {
void m_copydata(const mbuf* chain, int offset, int size, void* to);
void m_freem(mbuf* chain);
void sctp_iterator_worker();
void __real_sctp_common_input_processing(mbuf** chain, int ip_size, int offset, int size,
                                         sockaddr* source, sockaddr* destination,
                                         sctp_common_header* header, void* chunk,
                                         std::uint8_t check_crc, std::uint8_t ecn,
                                         std::uint32_t vrf, std::uint16_t udp_port);
}

namespace mehari::sctp {
namespace {

// An entry of getifaddrs(), with what it points to.
struct Interface {
  ifaddrs entry;
  sctp_sockstore address;
};

const Environment* environment = nullptr;
const dataplane::Path* input_path = nullptr;
std::uint16_t input_alias = 0;
unsigned iterations_due = 0;
// The library's rules for loopback go by name. Nothing else does.
char interface_name[IF_NAMESIZE] = "port";

// What is the same for every link. Endpoint sets the rest.
void set_defaults() {
  // So that a message on stream 0 never overtakes the traffic sent before it.
  usrsctp_sysctl_set_sctp_default_ss_module(SCTP_SS_FIRST_COME);

  usrsctp_sysctl_set_sctp_sendspace(send_buffer_size);
  usrsctp_sysctl_set_sctp_recvspace(1 << 20);
  // Only bytes fill a send buffer.
  usrsctp_sysctl_set_sctp_max_chunks_on_queue(send_buffer_size);
  // A whole burst leaves in one run of the output, and must not wait there for a round trip.
  usrsctp_sysctl_set_sctp_max_burst_default(64);
  // Descriptors kept for reuse, which spares a malloc for each chunk.
  usrsctp_sysctl_set_sctp_asoc_free_resc_limit(1024);
  usrsctp_sysctl_set_sctp_system_free_resc_limit(65536);

  // SIGTRAN uses no extension, and each is more for a peer to get wrong.
  for (auto* enable :
       {usrsctp_sysctl_set_sctp_ecn_enable, usrsctp_sysctl_set_sctp_pr_enable,
        usrsctp_sysctl_set_sctp_asconf_enable, usrsctp_sysctl_set_sctp_auto_asconf,
        usrsctp_sysctl_set_sctp_auth_enable, usrsctp_sysctl_set_sctp_reconfig_enable}) {
    enable(0);
  }
}

void start(const Environment& given) {
  environment = &given;
  usrsctp_init_nothreads(0, nullptr, nullptr);
  usrsctp_enable_crc32c_offload();
  set_defaults();
}

void input(const dataplane::Path& path, std::uint16_t alias, Bytes packet) {
  input_path = &path;
  input_alias = alias;
  usrsctp_conninput(nullptr, packet.data(), packet.size(), 0);
}

void advance(std::uint32_t milliseconds) {
  usrsctp_handle_timers(milliseconds);
  for (; iterations_due != 0; --iterations_due) sctp_iterator_worker();
}

// The limit stays, as it ends an association whose peer answers heartbeats and never gets the DATA.
void allow_retransmissions(std::uint16_t count) {
  // It counts the first sending, and a fast retransmission.
  usrsctp_sysctl_set_sctp_max_retran_chunk(
      std::max(usrsctp_sysctl_get_sctp_max_retran_chunk(), count + 2U));
}

// Sends the `size` bytes that follow the IP header. To the library, a dropped packet is lost.
void output(dataplane::Path path, const mbuf* chain, int ip_size, std::size_t size) {
  if (environment->muted) return;
  std::uint16_t alias = 0;
  m_copydata(chain, ip_size, sizeof alias, &alias);
  const Outlet& outlet = environment->outlets[ntohs(alias) - first_alias];
  if (std::ranges::find(outlet.peers, path.remote) == outlet.peers.end()) {
    return environment->counters->add(Counter::drop_unconfigured_address);
  }
  path.dscp = outlet.dscp;
  const MutableBytes packet = environment->network->begin_packet(path, size);
  if (packet.empty()) return;
  m_copydata(chain, ip_size, static_cast<int>(size), packet.data());
  Writer(packet).u16(outlet.port);
  environment->network->end_packet();
}

template <typename Address>
dataplane::Path path_of(const Address& source, const Address& destination) {
  return {IpAddress::from_bytes(bytes_of(source)), IpAddress::from_bytes(bytes_of(destination))};
}

}  // namespace

extern "C" {

extern const Api mehari_usrsctp = {
    start,
    input,
    advance,
    allow_retransmissions,
    bundling::defer_output,
    bundling::queue,
    bundling::transmit,
    usrsctp_finish,
    usrsctp_get_stat,
    usrsctp_socket,
    usrsctp_set_non_blocking,
    usrsctp_setsockopt,
    usrsctp_getsockopt,
    usrsctp_bindx,
    usrsctp_listen,
    usrsctp_connectx,
    usrsctp_sendv,
    usrsctp_close,
};

// The ports, as the addresses of one interface, in place of the kernel's.

int __wrap_getifaddrs(ifaddrs** list) {
  const auto& addresses = environment->addresses;
  auto* interfaces = addresses.empty() ? nullptr : new Interface[addresses.size()];
  for (std::size_t i = 0; i < addresses.size(); ++i) {
    interfaces[i].address = socket_address(addresses[i].address, 0);
    interfaces[i].entry = {
        .ifa_next = i + 1 < addresses.size() ? &interfaces[i + 1].entry : nullptr,
        .ifa_name = interface_name,
        .ifa_addr = &interfaces[i].address.sa};
  }
  *list = reinterpret_cast<ifaddrs*>(interfaces);
  return 0;
}

void __wrap_freeifaddrs(ifaddrs* list) { delete[] reinterpret_cast<Interface*>(list); }

unsigned __wrap_if_nametoindex(const char* /*name*/) { return 1; }

// The real one opens a kernel socket. The answer sizes no packet: a socket's option does.
int __wrap_sctp_userspace_get_mtu_from_ifn(std::uint32_t /*index*/, int /*family*/) { return 0; }

// Packets.

void __wrap_sctp_userspace_ip_output(int* result, mbuf* chain, void* /*route*/,
                                     void* /*association*/, std::uint32_t /*vrf*/) {
  ip header;
  m_copydata(chain, 0, sizeof header, &header);
  // The library leaves this length in host order.
  output(path_of(header.ip_src, header.ip_dst), chain, sizeof header,
         header.ip_len - sizeof header);
  m_freem(chain);
  *result = 0;
}

void __wrap_sctp_userspace_ip6_output(int* result, mbuf* chain, void* /*route*/,
                                      void* /*association*/, std::uint32_t /*vrf*/) {
  ip6_hdr header;
  m_copydata(chain, 0, sizeof header, &header);
  output(path_of(header.ip6_src, header.ip6_dst), chain, sizeof header, ntohs(header.ip6_plen));
  m_freem(chain);
  *result = 0;
}

// Only AF_CONN heeds usrsctp_enable_crc32c_offload() when it sends.
std::uint32_t __wrap_sctp_calculate_cksum(mbuf* /*chain*/, std::uint32_t /*offset*/) { return 0; }

// usrsctp_conninput() has made up a pair of AF_CONN addresses.
void __wrap_sctp_common_input_processing(mbuf** chain, int ip_size, int offset, int size,
                                         sockaddr* /*source*/, sockaddr* /*destination*/,
                                         sctp_common_header* header, void* chunk,
                                         std::uint8_t check_crc, std::uint8_t ecn,
                                         std::uint32_t vrf, std::uint16_t udp_port) {
  header->destination_port = htons(input_alias);
  sctp_sockstore source = socket_address(input_path->remote, ntohs(header->source_port));
  sctp_sockstore destination = socket_address(input_path->local, input_alias);
  __real_sctp_common_input_processing(chain, ip_size, offset, size, &source.sa, &destination.sa,
                                      header, chunk, check_crc, ecn, vrf, udp_port);
}

int __wrap_gettimeofday(timeval* time, void* /*zone*/) {
  // To the library a time of zero means "never", and a virtual clock starts there.
  const auto microseconds = (environment->now.time_since_epoch() + 24h) / 1us;
  *time = {.tv_sec = microseconds / 1'000'000, .tv_usec = microseconds % 1'000'000};
  return 0;
}

// No thread.

int __wrap_sctp_userspace_thread_create(pthread_t* /*thread*/, void* (* /*body*/)(void*)) {
  return EPERM;
}
void __wrap_sctp_wakeup_iterator() { ++iterations_due; }

}  // extern "C"

}  // namespace mehari::sctp
