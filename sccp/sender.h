#pragma once

#include "m3ua/transfer.h"
#include "sccp/counters.h"
#include "sccp/management.h"
#include "sccp/message.h"
#include "sccp/prohibitions.h"
#include "sccp/translator.h"

namespace mehari::sccp {

// The way out: routing (Q.714 2.3.2), then the choice of message and segmentation (4.1.1.1).
class Sender {
 public:
  Sender(const config::Config& config, m3ua::Network& network, const Prohibitions& prohibitions,
         Counters& counters);

  // False, and counted, if it could not be sent.
  bool send(const Route& route, Bytes data);
  // 4.2: gives a received message back to its sender, if that asked for it.
  void send_back(const m3ua::Path& path, const Message& message, ReturnCause cause);
  void send_management(const m3ua::Path& path, const ManagementMessage& content);

 private:
  // The error is the counter of the reason.
  using Outcome = Expected<void, Counter>;

  Outcome dispatch(const m3ua::Path& path, const Message& message);
  Outcome send_translated(m3ua::Path path, Message message, AddressView called,
                          const config::Translation& rule, PointCode destination);
  Outcome send_if_allowed(const m3ua::Path& path, const Message& message);
  Outcome send_fitted(const m3ua::Path& path, const Message& message);
  Outcome send_oversized(const m3ua::Path& path, Message message);
  Outcome send_segments(const m3ua::Path& path, Message message);
  Outcome transfer(const m3ua::Path& path, const Message& message);
  bool count(Outcome outcome, Counter on_success);

  m3ua::Network& network_;
  const Prohibitions& prohibitions_;
  Counters& counters_;
  Translator translator_;
  config::Sccp settings_;
  Variant variant_;
  std::size_t max_size_;  // of a message that is no segment
};

}  // namespace mehari::sccp
