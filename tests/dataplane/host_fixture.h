// A host on a wire in memory, and the frames of its peer.
#pragma once

#include "base/hex.h"
#include "tests/dataplane/support.h"

namespace mehari::dataplane::test {

inline Buffer hex(const std::string& text) { return from_hex(text).value(); }

inline Buffer padded(const std::string& text) {
  Buffer frame = hex(text);
  frame.resize(std::max<std::size_t>(frame.size(), 60));
  return frame;
}

// We are station 1 at 198.18.0.1, and the peer is station 2 at 198.18.0.2.
inline const std::string to_us = "020000000001 020000000002";
inline const std::string to_peer = "020000000002 020000000001";
inline const std::string arp = "0806 0001 0800 0604";
inline const std::string peer_asks =
    "ffffffffffff 020000000002" + arp + "0001 020000000002 c6120002 000000000000 c6120001";
inline const std::string peer_answers =
    to_us + arp + "0002 020000000002 c6120002 020000000001 c6120001";
inline const std::string we_ask =
    "ffffffffffff 020000000001" + arp + "0001 020000000001 c6120001 000000000000 c6120002";
inline const std::string ping =
    "0800 4500001f000000004001eeb6c6120002c6120001 0800216812340001616263";
inline const std::string pong =
    "0800 4500001f000000004001eeb6c6120001c6120002 0000296812340001616263";
// RFC 3720 B.4 gives the CRC32c of 32 zeros.
inline const std::string zeros = "0000000000000000 aa36918a" + std::string(40, '0');
inline const std::string sctp_in = to_us + "0800 45000034000000004084ee1ec6120002c6120001" + zeros;
inline const std::string sctp_out =
    to_peer + "0800 45000034000000004084ee1ec6120001c6120002" + zeros;

class HostTest : public testing::Test {
 protected:
  void SetUp() override { start(port_at("198.18.0.1/24")); }

  void start(const config::Port& port) {
    host.emplace(std::vector<Attachment>{{port, &wire}}, now);
    announcement = sent();
  }
  Buffers sent() {
    host->flush();
    return std::exchange(wire.sent, {});
  }
  Buffers feed(Buffer frame) {
    wire.incoming.push_back(std::move(frame));
    return wait(0s);
  }
  Buffers wait(Duration time) {
    now += time;
    host->poll(log, now);
    return sent();
  }
  Buffers send(std::string_view to = "198.18.0.2", std::size_t size = 32, std::uint8_t dscp = 0) {
    const MutableBytes packet = host->begin_packet({.remote = ip(to), .dscp = dscp}, size);
    std::ranges::fill(packet, 0);
    if (!packet.empty()) host->end_packet();
    return sent();
  }
  std::string dropped() const { return drops(host->counters()); }

  Instant now;
  MemoryWire wire{1};
  PacketLog log;
  std::optional<Host> host;
  Buffers announcement;
};

}  // namespace mehari::dataplane::test
