// An M3UA layer between a fake SCTP and a fake SCCP, and messages in hex from RFC 4666's figures.
#pragma once

#include <gtest/gtest.h>

#include "m3ua/layer.h"
#include "tests/support/wire.h"

namespace mehari::m3ua {

using test::bytes;
using Lines = std::vector<std::string>;

inline std::string parameter(std::string_view tag, const std::string& value) {
  return fmt::format("{}{:04x}{}{}", tag, 4 + value.size() / 2, value,
                     std::string((8 - value.size() % 8) % 8, '0'));
}
inline std::string message(std::string_view class_and_type, const std::string& parameters = "") {
  return fmt::format("0100{}{:08x}{}", class_and_type, 8 + parameters.size() / 2, parameters);
}
inline std::string context(std::uint32_t value) { return fmt::format("00060008{:08x}", value); }

inline const std::string aspup = message("0301");
inline const std::string aspdn = message("0302");
inline const std::string beat = message("0303");
inline const std::string aspup_ack = message("0304");
inline const std::string aspdn_ack = message("0305");
inline const std::string beat_ack = message("0306");
inline std::string aspac(const std::string& rest = context(1)) { return message("0401", rest); }
inline std::string aspia() { return message("0402", context(1)); }
inline std::string aspac_ack(const std::string& rest = context(1)) { return message("0403", rest); }
inline std::string aspia_ack() { return message("0404", context(1)); }
inline std::string ntfy(const std::string& status, const std::string& rest = context(1)) {
  return message("0001", parameter("000d", status) + rest);
}
inline const std::string as_inactive = "00010002";
inline const std::string as_active = "00010003";

inline std::string err(int code, const std::string& offender, const std::string& rest = "") {
  return message("0000", fmt::format("000c0008{:08x}", code) + rest +
                             parameter("0007", offender.substr(0, 80)));
}

// Between the peer, 0x22, and the node, 0x11: SCCP, national, priority 1, SLS 5.
inline std::string question(const std::string& before = context(1)) {
  return message("0101", before + parameter("0210", "000000220000001103020105aabbcc"));
}
inline std::string answer(const std::string& before = context(1)) {
  return message("0101", before + parameter("0210", "000000110000002203020105dd"));
}

struct Ladder : testing::Test, sctp::Transport, User {
  sctp::SendResult send(config::LinkId link, std::uint16_t stream, Bytes data) override {
    if (send_result == sctp::SendResult::sent) sent.push_back(to_hex(data));
    last_link = link;
    last_stream = stream;
    return send_result;
  }
  void abort(config::LinkId /*link*/) override { sent.emplace_back("ABORT"); }
  void on_transfer(const Path& from, Bytes data, Instant /*now*/) override {
    path = from;
    delivered.push_back(to_hex(data));
  }

  // Three links alike, of which the first is associated.
  Lines start(const config::Link& link, std::uint16_t streams = 4) {
    layer.emplace(config::Config{.links = {link, link, link}}, *this);
    layer->attach(*this);
    return associate(0, streams);
  }

  // Each step gives what the node sent because of it.
  Lines associate(config::LinkId link, std::uint16_t streams = 4) {
    layer->on_up(link, streams, now);
    return taken();
  }
  Lines receive(const std::string& hex, config::LinkId link = 0, std::uint16_t stream = 0) {
    layer->on_message(link, stream, bytes(hex), now);
    return taken();
  }
  Lines wait(Duration time) {
    layer->tick(now += time);
    return taken();
  }
  Lines reply() {
    const bool accepted = layer->transfer(path, bytes("dd"));
    EXPECT_EQ(accepted, !sent.empty());
    return taken();
  }
  Lines taken() { return std::exchange(sent, {}); }

  std::uint64_t count(Counter counter) const { return layer->counters()[counter]; }

  std::optional<Layer> layer;
  Instant now{1h};
  Lines sent;
  Lines delivered;
  Path path;
  sctp::SendResult send_result = sctp::SendResult::sent;
  config::LinkId last_link = 0;
  std::uint16_t last_stream = 0;
};

}  // namespace mehari::m3ua
