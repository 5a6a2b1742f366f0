#pragma once

#include <array>
#include <optional>
#include <string>

#include "m3ua/counters.h"
#include "m3ua/message.h"
#include "sctp/transport.h"

namespace mehari::m3ua {

// The far end of one link: sends it messages and errors, and counts those that cannot go.
class Peer {
 public:
  Peer(std::string name, config::LinkId link, sctp::Transport& transport, Counters& counters)
      : name_(std::move(name)), link_(link), transport_(transport), counters_(counters) {}

  const std::string& name() const { return name_; }
  void count(Counter counter) { counters_.add(counter); }

  void on_up(std::uint16_t outbound_streams);
  void abort() { transport_.abort(link_); }

  // Each holds until the next is started.
  MessageWriter start(MessageType type) { return {buffer_, type}; }
  void send(MessageWriter message) { send(0, message.finish()); }
  bool send_data(std::uint8_t sls, Bytes message);

  // Counts a message as dropped, and tells the peer why. The culprit starts with the routing
  // context, network appearance or point code that the code calls for.
  void refuse(Bytes message, ErrorCode code, Bytes culprit = {});
  void send_error(Bytes message, ErrorCode code, Bytes culprit = {});
  void on_error(const Message& message);

 private:
  bool send(std::uint16_t stream, Bytes message);
  void log_once(std::uint32_t& logged, std::string_view direction, ErrorCode code) const;

  std::string name_;
  config::LinkId link_;
  sctp::Transport& transport_;
  Counters& counters_;
  std::uint16_t data_streams_ = 0;
  std::uint32_t logged_sent_ = 0;  // a bit for each error code
  std::uint32_t logged_received_ = 0;
  std::array<std::uint8_t, max_message_size> buffer_{};
};

}  // namespace mehari::m3ua
