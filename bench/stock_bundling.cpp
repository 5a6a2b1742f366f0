// The best bundling that usrsctp's public interface allows, for one socket: Nagle's algorithm is on
// until the last message of a burst. To know which that is, the latest message waits here.

#include "sctp/bundling.h"
#include "sctp/stack.h"

namespace mehari::sctp::bundling {
namespace {

sctp_sndinfo held_info;
std::array<std::uint8_t, Stack::max_message> held;
std::size_t held_size = 0;
bool delays = false;

bool pass_on_held(struct socket* socket, bool more) {
  if (held_size == 0) return true;
  if (more != delays) {
    const int no_delay = more ? 0 : 1;
    usrsctp_setsockopt(socket, IPPROTO_SCTP, SCTP_NODELAY, &no_delay, sizeof no_delay);
    delays = more;
  }
  const bool sent = usrsctp_sendv(socket, held.data(), held_size, nullptr, 0, &held_info,
                                  sizeof held_info, SCTP_SENDV_SNDINFO, 0) >= 0;
  if (sent) held_size = 0;
  return sent;
}

}  // namespace

void defer_output(bool /*deferred*/) {}

bool queue(struct socket* socket, sctp_sndinfo info, Bytes message) {
  if (!pass_on_held(socket, true)) return false;
  std::memcpy(held.data(), message.data(), message.size());
  held_size = message.size();
  held_info = info;
  return true;
}

void transmit(struct socket* socket, AssociationId /*association*/) { pass_on_held(socket, false); }

}  // namespace mehari::sctp::bundling
