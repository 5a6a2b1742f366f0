#include "dataplane/host.h"

#include <random>

#include "dataplane/ip/checksum.h"
#include "dataplane/ip/neighbours.h"
#include "tests/dataplane/host_fixture.h"

namespace mehari::dataplane::test {
namespace {

TEST_F(HostTest, AnnouncesItself) {
  EXPECT_EQ(announcement, Buffers{padded("ffffffffffff 020000000001" + arp +
                                         "0001 020000000001 c6120001 000000000000 c6120001")});
}

TEST_F(HostTest, AnswersArpAndPing) {
  EXPECT_EQ(feed(hex(peer_asks)),
            Buffers{padded(to_peer + arp + "0002 020000000001 c6120001 020000000002 c6120002")});
  EXPECT_EQ(feed(padded(to_us + ping)), Buffers{padded(to_peer + pong)});
  EXPECT_EQ(dropped(), "");
}

TEST_F(HostTest, PassesUpSctpWithoutTheFramesPadding) {
  feed(hex(sctp_in + "ffff"));
  EXPECT_EQ(log.packets, Buffers{hex(zeros)});
}

TEST_F(HostTest, LeavesTheRestOfALongBurstToItsNextPoll) {
  const Buffer frame = hex(sctp_in);
  wire.incoming.insert(wire.incoming.end(), 5, frame);
  for (const std::size_t taken : {2, 2, 1, 0}) {
    EXPECT_EQ(host->poll(log, now, frame.size() + 1), taken);
    EXPECT_EQ(host->is_behind(), taken == 2);
  }
  EXPECT_EQ(log.packets, Buffers(5, hex(zeros)));
}

TEST_F(HostTest, HoldsAPacketUntilArpIsAnswered) {
  EXPECT_EQ(send(), Buffers{padded(we_ask)});
  EXPECT_EQ(feed(hex(peer_answers)), Buffers{hex(sctp_out)});
}

TEST_F(HostTest, BoundsWhatWaitsForArpAndGivesUp) {
  for (std::size_t i = 0; i < Neighbours::max_waiting_per_neighbour + 2; ++i) send();
  for (int i = 1; i < Neighbours::max_requests; ++i) {
    EXPECT_EQ(wait(Neighbours::request_interval), Buffers{padded(we_ask)});
  }
  EXPECT_TRUE(wait(Neighbours::request_interval).empty());
  EXPECT_EQ(dropped(), "drop_neighbour_queue_full=2 drop_neighbour_unanswered=8");
  EXPECT_EQ(send(), Buffers{padded(we_ask)});
}

TEST_F(HostTest, RefreshesANeighbourWithoutHoldingItsTraffic) {
  feed(hex(peer_answers));
  send();
  EXPECT_EQ(wait(Neighbours::refresh_after), Buffers{padded(we_ask)});
  EXPECT_EQ(send().at(0)[5], 2);
  feed(hex(to_us + arp + "0002 020000000009 c6120002 020000000001 c6120001"));
  EXPECT_EQ(send().at(0)[5], 9);
}

TEST_F(HostTest, KeepsABusyNeighbourThroughAFloodOfOthers) {
  start(port_at("198.18.0.1/16"));
  feed(hex(peer_answers));
  send();
  for (std::size_t i = 0; i < 2 * Neighbours::max_neighbours; ++i) {
    Buffer request = hex(peer_asks);
    Writer(MutableBytes(request).subspan(30)).u16(static_cast<std::uint16_t>(256 + i));
    now += 1ms;
    feed(request);
  }
  EXPECT_EQ(send().at(0).size(), hex(sctp_out).size());
}

TEST_F(HostTest, SendsOffItsNetworkThroughTheGateway) {
  EXPECT_TRUE(send("198.19.0.7").empty());
  EXPECT_EQ(dropped(), "drop_no_route=1");

  config::Port port = port_at("198.18.0.1/24");
  port.gateway = ip("198.18.0.2");
  start(port);
  EXPECT_EQ(send("198.19.0.7"), Buffers{padded(we_ask)});
  const Buffer frame = feed(hex(peer_answers)).at(0);
  EXPECT_TRUE(equal(Bytes(frame).first(12), hex(to_peer)));
  EXPECT_TRUE(equal(Bytes(frame).subspan(30, 4), ip("198.19.0.7").bytes()));
}

TEST_F(HostTest, SendsEachPathOfAPeerByItsOwnPort) {
  std::array ports = {port_at("198.18.0.1/24"), port_at("198.18.1.1/24")};
  ports[0].gateway = ip("198.18.0.2");
  ports[1].gateway = ip("198.18.1.2");
  ports[0].routes = {*InterfaceAddress::parse("198.19.1.128/25")};
  ports[1].routes = {*InterfaceAddress::parse("198.19.1.0/24")};
  MemoryWire second(3);
  Host both({{ports[0], &wire}, {ports[1], &second}}, now);
  EXPECT_EQ(both.source_for(ip("198.19.1.200")), ip("198.18.0.1"));
  EXPECT_EQ(both.source_for(ip("198.19.2.1")), std::nullopt);

  both.begin_packet({ip("198.18.0.1"), ip("198.19.1.7")}, 32);
  both.flush();
  EXPECT_EQ(wire.sent.size(), 1U);
  EXPECT_TRUE(equal(Bytes(second.sent.at(1)).subspan(38, 4), ip("198.18.1.2").bytes()));

  ports[0].routes.clear();
  const Host with_default({{ports[0], &wire}, {ports[1], &second}}, now);
  EXPECT_EQ(with_default.source_for(ip("198.19.1.200")), ip("198.18.1.1"));
  EXPECT_EQ(with_default.source_for(ip("198.19.2.1")), ip("198.18.0.1"));
  EXPECT_EQ(with_default.source_for(ip("2001:db8::2")), std::nullopt);
}

TEST_F(HostTest, MarksPacketsWithTheirDscp) {
  feed(hex(peer_answers));
  EXPECT_EQ(send("198.18.0.2", 32, 46),
            Buffers{hex(to_peer + "0800 45b80034000000004084ed66c6120001c6120002" + zeros)});
}

TEST_F(HostTest, AnnouncesItselfAndAsksAgainWhenItsLinkReturns) {
  feed(hex(peer_answers));
  send();
  wire.up = false;
  EXPECT_TRUE(wait(1s).empty());
  wire.up = true;
  EXPECT_EQ(wait(1s), (Buffers{announcement.at(0), padded(we_ask)}));
}

TEST_F(HostTest, KeepsToItsVlan) {
  config::Port port = port_at("198.18.0.1/24");
  port.vlan = 100;
  start(port);
  feed(hex(to_us + "8100 0064" + peer_answers.substr(to_us.size())));
  EXPECT_EQ(feed(hex(to_us + "8100 a064" + ping)), Buffers{padded(to_peer + "8100 0064" + pong)});
  feed(hex(to_us + "8100 0065" + ping));
  feed(hex(to_us + ping));
  EXPECT_EQ(dropped(), "drop_other_vlan=2");
}

TEST_F(HostTest, LeavesTheCrcToANicThatOffersIt) {
  wire.offloads = true;
  start(port_at("198.18.0.1/24"));
  feed(hex(peer_answers));
  Buffer without_crc = send().at(0);
  EXPECT_TRUE(equal(Bytes(without_crc).subspan(34), Buffer(32)));
  EXPECT_EQ(wire.last_offload.ethernet_size, 14);
  EXPECT_EQ(wire.last_offload.ip_size, 20);

  // A NIC would take the frame's padding for part of the packet.
  const Buffer short_one = send("198.18.0.2", 16).at(0);
  EXPECT_EQ(wire.last_offload.ethernet_size, 0);
  EXPECT_TRUE(crc32c_is_good(Bytes(short_one).subspan(34, 16)));

  Buffer verified = hex(sctp_in);
  verified.back() = 1;
  feed(verified);
  EXPECT_EQ(log.packets.size(), 1U);
}

TEST_F(HostTest, NamesEachDrop) {
  struct Case {
    std::string frame;
    std::size_t offset;
    std::uint8_t value;
    std::string counter;
  };
  const std::string echo = to_us + ping;
  const Case cases[] = {
      {sctp_in, 5, 9, "drop_other_mac"},
      {sctp_in, 12, 0x86, "drop_ethertype"},
      {sctp_in, 14, 0x65, "drop_bad_header"},
      {sctp_in, 14, 0x44, "drop_bad_header"},
      {sctp_in, 17, 19, "drop_bad_header"},
      {sctp_in, 17, 53, "drop_truncated"},
      {sctp_in, 17, 31, "drop_truncated"},
      {sctp_in, 23, 17, "drop_protocol"},
      {sctp_in, 25, 0, "drop_bad_checksum"},
      {sctp_in, 26, 224, "drop_bad_source"},
      {sctp_in, 29, 1, "drop_bad_source"},
      {sctp_in, 33, 9, "drop_other_address"},
      {sctp_in, 65, 1, "drop_bad_crc32c"},
      {echo, 44, 0, "drop_bad_checksum"},
      {to_us + "0800 4500001f000000004001eeb6c6120002c6120001 0000296812340001616263", 0, 2,
       "drop_icmp_type"},
      {peer_asks, 18, 8, "drop_arp_malformed"},
      {peer_asks, 21, 3, "drop_arp_malformed"},
      {peer_asks, 22, 1, "drop_arp_malformed"},
      {peer_asks, 31, 1, "drop_arp_address_conflict"},
      {peer_asks, 41, 9, "drop_arp_other_target"},
  };
  for (const auto& [text, offset, value, counter] : cases) {
    start(port_at("198.18.0.1/24"));
    Buffer frame = hex(text);
    frame.at(offset) = value;
    if (text == sctp_in && offset != 25) {
      const MutableBytes header = MutableBytes(frame).subspan(14, 20);
      Writer(header.subspan(10)).u16(0);
      Writer(header.subspan(10)).u16(internet_checksum(header));
    }
    EXPECT_TRUE(feed(frame).empty()) << offset;
    EXPECT_EQ(dropped(), counter + "=1") << offset;
  }
  EXPECT_TRUE(log.packets.empty());
}

TEST_F(HostTest, DropsEveryTruncatedFrame) {
  std::uint64_t fed = 0;
  for (const Buffer& whole : {hex(sctp_in), hex(to_us + ping), hex(peer_asks)}) {
    for (auto end = whole.begin(); end != whole.end(); ++end, ++fed) feed({whole.begin(), end});
  }
  EXPECT_EQ(dropped(), "drop_truncated=" + std::to_string(fed));
}

TEST_F(HostTest, StillWorksAfterMutatedFrames) {
  std::minstd_rand random(1);
  const Buffer seeds[] = {hex(sctp_in), hex(to_us + ping), hex(peer_asks), hex(peer_answers)};
  for (int i = 0; i < 20'000; ++i) {
    Buffer frame = seeds[random() % std::size(seeds)];
    for (int j = 0; j < 2; ++j)
      frame[random() % frame.size()] = static_cast<std::uint8_t>(random());
    now += 10ms;
    feed(frame);
  }
  feed(hex(peer_answers));
  EXPECT_EQ(send().at(0).size(), hex(sctp_out).size());
}

}  // namespace
}  // namespace mehari::dataplane::test
