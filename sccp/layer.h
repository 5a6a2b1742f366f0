#pragma once

#include "m3ua/transfer.h"
#include "sccp/counters.h"
#include "sccp/known_headers.h"
#include "sccp/local.h"
#include "sccp/reassembler.h"
#include "sccp/sender.h"
#include "sccp/unitdata.h"

namespace mehari::sccp {

// Connectionless SCCP (Q.714) for an end point: it delivers and answers, and relays nothing.
class Layer final : public m3ua::User, public Network {
 public:
  Layer(const config::Config& config, m3ua::Network& network);
  Layer(const Layer&) = delete;
  Layer& operator=(const Layer&) = delete;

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

  // For a message that another core's Layer takes: it still shows that its sender is alive.
  void note_heard(const m3ua::Path& path, Bytes data);

  void on_transfer(const m3ua::Path& path, Bytes data, Instant now) override;
  void on_indication(const m3ua::Indication& indication, Instant now) override;
  bool send(const Route& route, Bytes data) override { return sender_.send(route, data); }

 private:
  struct Parties {
    AddressView called;
    AddressView calling;
    Bytes header;  // as KnownHeaders has it
  };

  static std::optional<std::uint32_t> affinity_of_extended(Bytes bytes);

  void on_any_message(const m3ua::Path& path, Bytes data, Instant now);
  m3ua::Path path_back(m3ua::Path path, AddressView calling) const;
  void note_alive(PointCode origin, const Message& message, const m3ua::Path& back,
                  AddressView calling);
  void on_unitdata(const m3ua::Path& path, const Message& message, Parties parties, Instant now);
  void on_segment(const m3ua::Path& path, const Message& message, Parties parties,
                  const LocalAddresses::Subsystem& subsystem, Instant now);
  void deliver(const m3ua::Path& path, const Message& message, Parties parties,
               const LocalAddresses::Subsystem& subsystem, Instant now);
  void refuse(const m3ua::Path& path, const Message& message, ReturnCause cause);
  void on_returned(const m3ua::Path& path, const Message& message, AddressView called, Instant now);
  void on_management(const m3ua::Path& path, Bytes data, Instant now);
  bool act_on(const ManagementMessage& content, m3ua::Path path, Instant now);

  sccp::User* user_ = nullptr;
  Variant variant_;
  m3ua::Path own_path_;  // for a message that answers nothing
  Counters counters_;
  LocalAddresses local_;
  KnownHeaders known_;
  Prohibitions prohibitions_;
  Sender sender_;
  Reassembler reassembler_;
};

}  // namespace mehari::sccp
