// Bytes written as hex, and a network that keeps what is sent to it.
#pragma once

#include <fmt/core.h>

#include <deque>
#include <string>
#include <utility>
#include <vector>

#include "base/hex.h"
#include "sccp/unitdata.h"

namespace mehari::test {

inline std::vector<std::uint8_t> bytes(std::string_view hex) { return from_hex(hex).value(); }

// One BER element in hex, with its length worked out.
inline std::string tlv(std::string_view identifier, std::string_view content) {
  const auto inner = bytes(content);
  const std::size_t size = inner.size();
  const std::string length = size < 0x80    ? fmt::format("{:02x}", size)
                             : size < 0x100 ? fmt::format("81{:02x}", size)
                                            : fmt::format("82{:04x}", size);
  return std::string(identifier) + length + to_hex(inner);
}

struct RecordingNetwork final : sccp::Network {
  bool send(const sccp::Route& route, Bytes data) override {
    if (!up) return false;
    last_route = route;
    sent.push_back(to_hex(data));
    return true;
  }
  // The oldest message not yet taken, in hex; empty if there is none.
  std::string take() {
    if (sent.empty()) return {};
    std::string message = std::move(sent.front());
    sent.pop_front();
    return message;
  }

  bool up = true;
  sccp::Route last_route;
  std::deque<std::string> sent;
};

}  // namespace mehari::test
