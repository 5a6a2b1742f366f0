#include "dataplane/kernel_interface.h"

#include <linux/ethtool.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace mehari::dataplane {

// A packet socket of no protocol receives nothing. A tap has no filter, and so needs none.
KernelInterface::KernelInterface(const config::Port& port)
    : name_(port.device.name),
      socket_(socket(port.device.kind == config::DeviceKind::tap ? AF_INET : AF_PACKET,
                     SOCK_DGRAM | SOCK_CLOEXEC, 0)) {}

KernelInterface::~KernelInterface() { close(socket_); }

bool KernelInterface::has_carrier() const {
  ethtool_value link{.cmd = ETHTOOL_GLINK};
  ifreq request{};
  name_.copy(request.ifr_name, IFNAMSIZ - 1);
  request.ifr_data = reinterpret_cast<char*>(&link);
  if (ioctl(socket_, SIOCETHTOOL, &request) == 0) return link.data != 0;
  // Every driver has this flag, but it may lag by a second.
  return ioctl(socket_, SIOCGIFFLAGS, &request) == 0 && (request.ifr_flags & IFF_RUNNING) != 0;
}

bool KernelInterface::join(const MacAddress& group) const {
  packet_mreq request{.mr_ifindex = static_cast<int>(if_nametoindex(name_.c_str())),
                      .mr_type = PACKET_MR_MULTICAST,
                      .mr_alen = sizeof group};
  std::ranges::copy(group, request.mr_address);
  return setsockopt(socket_, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request, sizeof request) == 0;
}

}  // namespace mehari::dataplane

// DPDK's af_packet driver has the kernel join IPv4 fragments, and the ring then cuts the result off
// at the size of a frame. It has no setting for that, so this stands in front of the C library's.
extern "C" int setsockopt(int fd, int level, int optname, const void* optval,
                          socklen_t optlen) noexcept {
  std::uint32_t fanout = 0;
  if (level == SOL_PACKET && optname == PACKET_FANOUT && optlen == sizeof fanout) {
    std::memcpy(&fanout, optval, sizeof fanout);
    fanout &= ~(std::uint32_t{PACKET_FANOUT_FLAG_DEFRAG} << 16);
    optval = &fanout;
  }
  return static_cast<int>(syscall(SYS_setsockopt, fd, level, optname, optval, optlen));
}
