#pragma once

#include <vector>

#include "m3ua/asp.h"
#include "m3ua/counters.h"
#include "m3ua/transfer.h"
#include "sctp/transport.h"

namespace mehari::m3ua {

// M3UA (RFC 4666) over the links of one I/O core.
class Layer final : public sctp::User, public Network {
 public:
  Layer(const config::Config& config, sctp::Transport& transport);
  Layer(const Layer&) = delete;
  Layer& operator=(const Layer&) = delete;

  // Before any link comes up.
  void attach(m3ua::User& user) { user_ = &user; }

  // Runs T(ack) and the heartbeats; every few milliseconds is enough.
  void tick(Instant now);

  bool active(config::LinkId link) const { return link < asps_.size() && asps_[link].active(); }
  bool any_active() const;

  // Takes client ASPs down for good. It is done once each is acknowledged, or T(ack) has passed.
  void begin_shutdown(Instant now);
  bool shutdown_done() const;

  const Counters& counters() const { return counters_; }

  void on_up(config::LinkId link, std::uint16_t outbound_streams, Instant now) override;
  void on_down(config::LinkId link, Instant now) override;
  void on_message(config::LinkId link, std::uint16_t stream, Bytes bytes, Instant now) override;

  bool transfer(const Path& path, Bytes data) override;
  MutableBytes transfer_buffer() override { return data_writer_.user_data(); }

 private:
  void on_data(config::LinkId link, const Message& message, Instant now);
  Asp* route(const Path& path);

  Counters counters_;
  std::vector<Asp> asps_;  // by link
  m3ua::User* user_ = nullptr;
  DataWriter data_writer_;
};

}  // namespace mehari::m3ua
