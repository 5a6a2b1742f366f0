// The only file that knows usrsctp's internal symbols. make-copies links it into each private
// copy, so its variables are each copy's own, and sends the library's calls of NAME to the
// __wrap_NAME here. That runs the stock library over AF_INET with no socket, thread or clock.

#include <ifaddrs.h>
#include <net/if.h>
#include <pthread.h>
#include <sys/time.h>

#include "sctp/api.h"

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
  sockaddr_in address;
};

// The IPv4 header as the library makes it.
struct IpHeader {
  std::uint8_t version_and_service[2];
  std::uint16_t size;  // in host order
  std::uint8_t unused[8];
  std::uint8_t source[4];
  std::uint8_t destination[4];
};

const Environment* environment = nullptr;
const dataplane::Path* input_path = nullptr;
unsigned iterations_due = 0;
// The library's rules for loopback go by name. Nothing else does.
char interface_name[IF_NAMESIZE] = "port";

void set_signalling_defaults() {
  // A peer may hold back its SACK for 200 ms (RFC 9260 6.2), so the least RTO is above that.
  usrsctp_sysctl_set_sctp_rto_min_default(250);
  usrsctp_sysctl_set_sctp_rto_initial_default(500);
  usrsctp_sysctl_set_sctp_rto_max_default(1000);
  usrsctp_sysctl_set_sctp_init_rto_max_default(1000);
  usrsctp_sysctl_set_sctp_heartbeat_interval_default(1000);
  usrsctp_sysctl_set_sctp_delayed_sack_time_default(20);
  usrsctp_sysctl_set_sctp_path_pf_threshold(0);  // RFC 7829: leave a path at its first timeout
  usrsctp_sysctl_set_sctp_path_rtx_max_default(4);
  usrsctp_sysctl_set_sctp_assoc_rtx_max_default(8);

  // Stream 0, and one for each SLS of ITU.
  usrsctp_sysctl_set_sctp_nr_outgoing_streams_default(17);
  // So that a message on stream 0 never overtakes the traffic sent before it.
  usrsctp_sysctl_set_sctp_default_ss_module(SCTP_SS_FIRST_COME);

  usrsctp_sysctl_set_sctp_sendspace(2 << 20);
  usrsctp_sysctl_set_sctp_recvspace(1 << 20);
  usrsctp_sysctl_set_sctp_max_chunks_on_queue(32768);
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
  set_signalling_defaults();
}

void input(const dataplane::Path& path, Bytes packet) {
  input_path = &path;
  usrsctp_conninput(nullptr, packet.data(), packet.size(), 0);
}

void advance(std::uint32_t milliseconds) {
  usrsctp_handle_timers(milliseconds);
  for (; iterations_due != 0; --iterations_due) sctp_iterator_worker();
}

}  // namespace

extern "C" {

extern const Api mehari_usrsctp = {
    start,
    input,
    advance,
    usrsctp_finish,
    usrsctp_get_stat,
    usrsctp_socket,
    usrsctp_set_non_blocking,
    usrsctp_setsockopt,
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
        .ifa_addr = reinterpret_cast<sockaddr*>(&interfaces[i].address)};
  }
  *list = reinterpret_cast<ifaddrs*>(interfaces);
  return 0;
}

void __wrap_freeifaddrs(ifaddrs* list) { delete[] reinterpret_cast<Interface*>(list); }

unsigned __wrap_if_nametoindex(const char* /*name*/) { return 1; }

// The real one opens a kernel socket. The answer sizes no packet: a socket's option does.
int __wrap_sctp_userspace_get_mtu_from_ifn(std::uint32_t /*index*/, int /*family*/) { return 0; }

// Packets. To the library, one that the network drops is lost on the way.

void __wrap_sctp_userspace_ip_output(int* result, mbuf* chain, void* /*route*/,
                                     void* /*association*/, std::uint32_t /*vrf*/) {
  IpHeader ip;
  m_copydata(chain, 0, sizeof ip, &ip);
  const dataplane::Path path{.local = IpAddress::from_bytes(ip.source),
                             .remote = IpAddress::from_bytes(ip.destination)};
  const MutableBytes packet = environment->muted
                                  ? MutableBytes{}
                                  : environment->network->begin_packet(path, ip.size - sizeof ip);
  if (!packet.empty()) {
    m_copydata(chain, sizeof ip, static_cast<int>(packet.size()), packet.data());
    environment->network->end_packet();
  }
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
  sockaddr_in source = socket_address(input_path->remote, ntohs(header->source_port));
  sockaddr_in destination = socket_address(input_path->local, ntohs(header->destination_port));
  __real_sctp_common_input_processing(
      chain, ip_size, offset, size, reinterpret_cast<sockaddr*>(&source),
      reinterpret_cast<sockaddr*>(&destination), header, chunk, check_crc, ecn, vrf, udp_port);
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
