// Runs the library's output once for a burst, where it would run for each packet and message.

#include <pthread.h>

#include "sctp/bundling.h"

struct sctp_inpcb;
struct sctp_tcb;

extern "C" {
sctp_tcb* sctp_findassociation_ep_asocid(sctp_inpcb* endpoint, sctp_assoc_t association, int lock);
void __real_sctp_chunk_output(sctp_inpcb* endpoint, sctp_tcb* association, int caller, int locked);
}

namespace mehari::sctp::bundling {
namespace {

// How the library's struct socket begins.
struct Socket {
  std::uint8_t unused[16];
  sctp_inpcb* endpoint;
};

// The caller for which the library's output holds nothing back.
constexpr int packet_input = 3;

bool deferring = false;

}  // namespace

void defer_output(bool deferred) { deferring = deferred; }

bool queue(struct socket* socket, sctp_sndinfo info, Bytes message) {
  deferring = true;
  const ssize_t result = usrsctp_sendv(socket, message.data(), message.size(), nullptr, 0, &info,
                                       sizeof info, SCTP_SENDV_SNDINFO, 0);
  deferring = false;
  return result >= 0;
}

void transmit(struct socket* socket, AssociationId association) {
  sctp_inpcb* endpoint = reinterpret_cast<Socket*>(socket)->endpoint;
  if (sctp_tcb* found = sctp_findassociation_ep_asocid(endpoint, association, 0)) {
    __real_sctp_chunk_output(endpoint, found, packet_input, 0);
  }
}

extern "C" {

void __wrap_sctp_chunk_output(sctp_inpcb* endpoint, sctp_tcb* association, int caller, int locked) {
  if (!deferring) __real_sctp_chunk_output(endpoint, association, caller, locked);
}

// A sender calls the output from within its own object file, where no wrap reaches. But it first
// tries the association's lock, and leaves the output to whoever holds that.
int __wrap_pthread_mutex_trylock(pthread_mutex_t* /*mutex*/) { return deferring ? EBUSY : 0; }

}  // extern "C"

}  // namespace mehari::sctp::bundling
