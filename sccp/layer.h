#pragma once

#include <vector>

#include "m3ua/transfer.h"
#include "sccp/address.h"
#include "sccp/counters.h"
#include "sccp/message.h"
#include "sccp/unitdata.h"

namespace mehari::sccp {

// Connectionless SCCP (Q.714) for an end point: it delivers and answers, and relays nothing.
class Layer final : public m3ua::User, public Network {
 public:
  Layer(const config::Config& config, m3ua::Network& network);

  // Before any link comes up.
  void attach(sccp::User& user) { user_ = &user; }

  const Counters& counters() const { return counters_; }

  // Nothing for a message that any core's Layer can take. The segments of one message must reach
  // the same Layer, and all give the same number.
  static std::optional<std::uint32_t> affinity(Bytes message) {
    if (message.empty() || MessageType{message[0]} == MessageType::udt) return std::nullopt;
    return affinity_of_extended(message);
  }

  // Runs the timers. Call it every few milliseconds.
  void tick(Instant now);

  void on_transfer(const m3ua::Path& path, Bytes data, Instant now) override;
  bool send(const Route& route, Bytes data) override;

 private:
  struct Subsystem {
    std::uint8_t ssn;
    PackedAddress by_title;  // empty if the node has no global title
  };

  struct Refusal {
    Counter counter;
    std::optional<ReturnCause> cause;  // absent: the message is not returned
  };

  static std::optional<std::uint32_t> affinity_of_extended(Bytes bytes);

  Expected<const Subsystem*, Refusal> find_subsystem(AddressView called) const;
  Expected<const Subsystem*, Refusal> translate(AddressView called) const;
  void refuse(const m3ua::Path& path, const Message& message, Refusal refusal);
  bool transfer(const m3ua::Path& path, const Message& message, Counter on_success);

  m3ua::Network& network_;
  sccp::User* user_ = nullptr;
  Digits title_;
  std::vector<Subsystem> subsystems_;
  Counters counters_;
};

}  // namespace mehari::sccp
