// How a copy of usrsctp makes full packets of a burst. Each copy links one implementation: the
// node's is deferred_output.cpp.
#pragma once

#include "sctp/api.h"

namespace mehari::sctp::bundling {

// While this is set, what the library would send in reply to a packet may wait for transmit().
void defer_output(bool deferred);
// The message may wait for transmit(). False, with errno, if the library refuses it.
bool queue(struct socket* socket, sctp_sndinfo info, Bytes message);
// Sends all that the windows allow. The association may have ended.
void transmit(struct socket* socket, AssociationId association);

}  // namespace mehari::sctp::bundling
