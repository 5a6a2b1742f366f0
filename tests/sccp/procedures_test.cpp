// Segmentation, reassembly and management, and tshark's reading of all that the layer sends.
#include <cstdio>

#include "tests/sccp/fixture.h"
#include "tests/scratch_directory.h"

namespace mehari::sccp {
namespace {

// `flags` is the first byte of the segmentation parameter: first, class and remaining.
std::string segment(const std::string& flags, const std::string& data,
                    const std::string& reference = "010203",
                    const std::string& calling = msc_title) {
  return message("11810f", node_title, calling, data, "1004" + flags + reference + "00");
}

std::string first_returned(const std::string& cause, const std::string& flags,
                           const std::string& data) {
  return message("12" + cause + "0f", msc_title, node_title, data, "1004" + flags + "01020300");
}

using Segments = Sccp;

TEST_F(Segments, AreNotUsedWhileAUdtFits) {
  reply_to(node_title, msc_title);
  EXPECT_EQ(reply(payload(255)), Lines{message("0901", msc_title, node_title, payload(255))});
  config.sccp.narrowband = true;
  restart();
  EXPECT_EQ(bytes(reply(payload(244)).at(0)).size(), 268U);
  EXPECT_EQ(reply(payload(245)).size(), 2U);
}

TEST_F(Segments, GoInClassOneOnOneSelectorAndRememberTheirClass) {
  receive(message("0980", node_title, msc_title));
  const std::string data = payload(256);
  const Lines two = reply(data);
  const std::string reference = two.at(0).substr(two.at(0).size() - 8);
  EXPECT_EQ(
      two,
      (Lines{message("11810f", msc_title, node_title, data.substr(0, 470), "100481" + reference),
             message("11010f", msc_title, node_title, data.substr(470), "100400" + reference)}));
  EXPECT_EQ(selectors, std::set{5});
  restart();
  EXPECT_FALSE(reply(data).at(0).ends_with(reference));
}

TEST_F(Segments, HoldEverySizeUpToSixteenOfThem) {
  for (const std::size_t size : {256U, 494U, 495U, 3705U, 3706U, 3952U}) {
    reply_to(node_ssn, "42c8");
    const Lines segments = reply(payload(size));
    EXPECT_EQ(segments.size(), (size + 246) / 247);
    for (const std::string& each : segments) {
      EXPECT_LE(each.size() / 2, 268U);
      receive(each);
    }
    EXPECT_EQ(std::exchange(delivered, {}), Lines{payload(size)});
  }
  EXPECT_EQ(reply(payload(3953)), Lines{});
  EXPECT_EQ(count(Counter::drop_too_long), 1U);
}

TEST_F(Segments, GiveWayToLudtWhereConfigured) {
  config.sccp = {.long_messages = config::LongMessages::ludt, .hop_counter = 7};
  restart();
  receive(long_message("13010f", node_title, msc_title, payload(3952)));
  EXPECT_EQ(delivered, Lines{payload(3952)});
  EXPECT_EQ(reply(), Lines{message("0901", msc_title, node_title, "dd")});
  EXPECT_EQ(reply(payload(3952)),
            Lines{long_message("130107", msc_title, node_title, payload(3952))});
  EXPECT_EQ(reply(payload(3953)), Lines{});
}

TEST_F(Segments, ArriveInAnyOrderThroughEitherStp) {
  const Lines parts = {segment("83", "aa"), segment("02", "bbbb"), segment("01", "cc"),
                       segment("00", "dd")};
  std::array<std::uint16_t, 4> order = {0, 1, 2, 3};
  do {
    for (const std::uint16_t index : order) {
      incoming.link = index;
      incoming.remote = PointCode{0x22U + index % 2};
      EXPECT_EQ(Layer::affinity(bytes(parts[index])), 0x030201U);
      receive(parts[index]);
    }
    EXPECT_EQ(std::exchange(delivered, {}), Lines{"aabbbbccdd"});
    EXPECT_EQ(reply(), Lines{message("0980", msc_title, node_title, "dd")});
    EXPECT_EQ(path.link, 0);
  } while (std::ranges::next_permutation(order).found);
  EXPECT_EQ(wait(1min), Lines{});
}

TEST_F(Segments, AloneHaveAnAffinity) {
  for (const std::string& hex :
       {message("0900", node_ssn, msc_ssn), message("11000f", node_ssn, msc_ssn),
        segment("c0", "aa"), first_returned("01", "c1", "aa"), std::string("11"), std::string()}) {
    EXPECT_FALSE(Layer::affinity(bytes(hex))) << hex;
  }
}

TEST_F(Segments, OfDifferentCallersAndReferencesStayApart) {
  for (const char* flags : {"c1", "40"}) {
    receive(segment(flags, "01"));
    receive(segment(flags, "02", "010204"));
    receive(segment(flags, "03", "010203", "1292001204993900"));
    for (const std::uint32_t origin : {4U, 5U}) {
      incoming.remote = PointCode{origin};
      receive(segment(flags, fmt::format("{:02}", origin), "010203", msc_ssn));
    }
  }
  EXPECT_EQ(delivered, (Lines{"0101", "0202", "0303", "0404", "0505"}));
}

TEST_F(Segments, ThatComeTwiceCountOnce) {
  for (const char* flags : {"c2", "c2", "41", "41", "40", "40"}) receive(segment(flags, flags));
  EXPECT_EQ(delivered, Lines{"c24140"});
  EXPECT_EQ(count(Counter::drop_duplicate_segment), 2U);
}

TEST_F(Segments, ThatStopComingAreReturnedInTime) {
  receive(segment("c1", "aa"));
  EXPECT_EQ(wait(9999ms), Lines{});
  EXPECT_EQ(wait(1ms), Lines{first_returned("08", "c1", "aa")});
  receive(segment("40", "bb"));
  EXPECT_EQ(wait(Reassembler::wait_for_first), Lines{});
  receive(segment("c1", "cc"));
  EXPECT_EQ(delivered, Lines{});
  EXPECT_EQ(count(Counter::drop_reassembly_timeout), 2U);
}

TEST_F(Segments, ThatContradictTheEarlierOnesStartAfresh) {
  receive(segment("c2", "aa"));
  EXPECT_EQ(receive(segment("c1", "bb")), Lines{first_returned("08", "c2", "aa")});
  receive(segment("40", "cc"));
  receive(segment("41", "dd"));
  receive(segment("c1", "ee"));
  receive(segment("40", "ff"));
  EXPECT_EQ(delivered, (Lines{"bbcc", "eeff"}));
  EXPECT_EQ(count(Counter::drop_reassembly_conflict), 2U);
}

TEST_F(Segments, PushOutTheOldestWhenThereIsNoRoom) {
  config.sccp.reassemblies = 2;
  restart();
  receive(segment("c1", "aa"));
  receive(segment("c1", "bb", "000002"));
  EXPECT_EQ(receive(segment("c1", "cc", "000003")), Lines{first_returned("0a", "c1", "aa")});
  receive(segment("40", "03", "000003"));
  receive(segment("40", "02", "000002"));
  EXPECT_EQ(delivered, (Lines{"cc03", "bb02"}));
  EXPECT_EQ(count(Counter::drop_reassembly_evicted), 1U);
}

TEST_F(Segments, MayNotAddUpToMoreThanTheLimit) {
  for (int remaining = 15; remaining >= 0; --remaining) {
    // With the optional part first, a segment holds 255 bytes.
    receive(fmt::format("11010f 0c0e1001 1004{:02x}0102030000 024292 024298 ff{}",
                        remaining == 15 ? 0xcf : remaining, payload(255)));
  }
  EXPECT_EQ(delivered, Lines{});
  EXPECT_EQ(count(Counter::drop_reassembly_too_long), 1U);
}

struct Management : Sccp {
  using Kind = m3ua::Indication::Kind;

  Management() { reply_to(node_ssn, "43330098"); }

  Lines manage(const std::string& content) {
    return receive(message("0900", "4201", "4201", content));
  }
  void indicate(Kind kind) { layer->on_indication({kind, PointCode{0x33}}, now); }
  bool reachable() { return !reply().empty(); }

  static Lines status_test(const std::string& ssn) {
    return {message("0900", "43330001", "43110001", "03" + ssn + "330000")};
  }
};

TEST_F(Management, AnswersAStatusTestOnlyForItsOwnSubsystems) {
  for (const std::string ssn : {"92", "c8", "01"}) {
    EXPECT_EQ(manage("03" + ssn + "110000"),
              Lines{message("0900", "43220001", "43110001", "01" + ssn + "110000")});
  }
  EXPECT_EQ(manage("0306110000"), Lines{});
  EXPECT_EQ(manage("0392120000"), Lines{});
  EXPECT_EQ(count(Counter::drop_management), 2U);
}

TEST_F(Management, TestsAProhibitedSubsystemUntilItIsAllowed) {
  manage("0206330000");
  manage("0106330000");
  manage("0298340000");
  manage("0198340000");
  manage("0298330000");
  EXPECT_FALSE(reachable());
  EXPECT_EQ(count(Counter::drop_subsystem_prohibited), 1U);
  EXPECT_EQ(wait(4999ms), Lines{});
  EXPECT_EQ(wait(1ms), status_test("98"));
  EXPECT_EQ(path.remote, PointCode{0x33});
  EXPECT_EQ(wait(5s), status_test("98"));
  manage("0198330000");
  EXPECT_TRUE(reachable());
  EXPECT_EQ(wait(5s), Lines{});
}

TEST_F(Management, AProhibitionTouchesNoOtherSubsystemOrPointCode) {
  manage("0206330000");
  manage("0298340000");
  EXPECT_TRUE(reachable());
}

TEST_F(Management, AMessageShowsThatItsSenderIsAliveButAReturnDoesNot) {
  manage("0298330000");
  receive(message("0a03", node_ssn, "43330098"));
  EXPECT_FALSE(reachable());
  indicate(Kind::pause);
  EXPECT_EQ(reply_to(node_ssn, "43330098").size(), 1U);
}

TEST_F(Management, ASegmentForAnotherCoreShowsThatItsSenderIsAlive) {
  manage("0298330000");
  indicate(Kind::user_inaccessible);
  layer->note_heard(incoming, bytes("11"));
  layer->note_heard(incoming, bytes(segment("c1", "aa", "010203", "4392")));
  EXPECT_FALSE(reachable());
  layer->note_heard(incoming, bytes(segment("c1", "aa", "010203", "43330098")));
  EXPECT_TRUE(reachable());
  EXPECT_EQ(count(Counter::segments_received), 0U);
}

TEST_F(Management, AProhibitionLapsesUnlessItIsRepeated) {
  for (int round = 0; round < 2; ++round) {
    manage("0298330000");
    for (int test = 0; test < 5; ++test) EXPECT_EQ(wait(5s), status_test("98"));
    EXPECT_FALSE(reachable());
  }
  wait(5s);
  EXPECT_TRUE(reachable());
  EXPECT_EQ(count(Counter::prohibitions_lapsed), 1U);
}

TEST_F(Management, APausedPointCodeIsNotTestedAndResumesWithItsSubsystems) {
  manage("0298330000");
  indicate(Kind::pause);
  EXPECT_FALSE(reachable());
  EXPECT_EQ(count(Counter::drop_point_code_prohibited), 1U);
  EXPECT_EQ(wait(5s), Lines{});
  indicate(Kind::resume);
  indicate(Kind::congested);
  EXPECT_TRUE(reachable());
}

TEST_F(Management, TestsAnUnavailableSccp) {
  indicate(Kind::user_inaccessible);
  EXPECT_FALSE(reachable());
  EXPECT_EQ(wait(5s), status_test("01"));
  manage("0101330000");
  EXPECT_TRUE(reachable());
}

TEST_F(Management, KeepsABoundedNumberOfProhibitions) {
  for (std::size_t i = 0; i <= Prohibitions::capacity; ++i) {
    manage(fmt::format("0298{:02x}{:02x}00", i & 0xff, 1 + (i >> 8)));
  }
  EXPECT_EQ(count(Counter::prohibitions), Prohibitions::capacity);
  EXPECT_EQ(count(Counter::drop_prohibition), 1U);
}

struct Tshark : Sccp {
  void SetUp() override {
    if (output_of("command -v tshark; command -v text2pcap").size() != 2)
      GTEST_SKIP() << "no tshark";
  }

  static Lines output_of(const std::string& command) {
    const std::unique_ptr<FILE, int (*)(FILE*)> pipe(popen(command.c_str(), "r"), pclose);
    Lines lines;
    for (std::array<char, 512> line{}; fgets(line.data(), line.size(), pipe.get()) != nullptr;) {
      lines.emplace_back(line.data()).pop_back();
    }
    return lines;
  }

  // A UDT, two segments, a LUDT, the three returns, SSA and SST.
  Lines send_each_kind(const std::string& own, const std::string& caller,
                       const std::string& unequipped, const std::string& management,
                       const std::string& point_code_end) {
    Lines all;
    const auto keep = [&](const Lines& more) { all.insert(all.end(), more.begin(), more.end()); };
    restart();
    keep(reply_to(own, caller));
    keep(reply(payload(300)));
    config.sccp.long_messages = config::LongMessages::ludt;
    restart();
    keep(reply(payload(300)));
    keep(receive(message("0980", unequipped, caller)));
    keep(receive(message("118001", unequipped, caller)));
    keep(receive(long_message("138001", unequipped, caller, payload(300))));
    keep(receive(message("0900", management, management, "039211" + point_code_end + "00")));
    receive(message("0900", management, management, "029833" + point_code_end + "00"));
    keep(wait(5s));
    return all;
  }

  static Lines dissect(const Lines& messages, const std::string& standard) {
    std::string dump;
    for (const std::string& hex : messages) {
      dump += "0000";
      for (std::size_t i = 0; i < hex.size(); i += 2) dump += ' ' + hex.substr(i, 2);
      dump += '\n';
    }
    const ScratchDirectory folder;
    return output_of(fmt::format(
        R"(text2pcap -q -l 147 '{}' - 2>/dev/null | tshark -r - -o mtp3.standard:{} )"
        R"x(-o 'uat:user_dlts:"User 0 (DLT=147)","sccp","0","","0",""' --disable-protocol tcap )x"
        "-T fields -E separator=/s -E occurrence=f -e sccp.message_type -e sccp.return_cause "
        "-e sccp.hops -e sccp.called.ssn -e sccp.called.digits -e sccp.calling.digits "
        "-e sccp.segmentation.remaining -e data.len -e sccpmg.message_type -e sccpmg.ssn "
        "-e sccpmg.pc -e sccpmg.member -e _ws.expert.message 2>/dev/null | tr -s ' '",
        folder.write("messages.txt", dump).string(), standard));
  }
};

TEST_F(Tshark, ReadsEachKindOfItuMessage) {
  EXPECT_EQ(
      dissect(send_each_kind(node_title, msc_title, "4206", "4201", "00"), "ITU"),
      (Lines{"0x09 146 999200 99910 1 ", "0x11 0x0f 146 999200 99910 0x01 ",
             "0x11 0x0f 146 999200 99910 0x00 300 ", "0x13 0x0f 146 999200 99910 300 ",
             "0x0a 0x04 146 999200 2 ", "0x12 0x04 0x0f 146 999200 2 ",
             "0x14 0x04 0x0f 146 999200 300 ", "0x09 1 0x01 146 17 ", "0x09 1 0x03 152 51 "}));
}

TEST_F(Tshark, ReadsEachKindOfAnsiMessage) {
  config.node.variant = Variant::ansi;
  config.node.global_title = *Digits::parse("999100");
  EXPECT_EQ(
      dissect(send_each_kind("89920a999999", "89920a992900", "c106", "c101", "0000"), "ANSI"),
      (Lines{"0x09 146 999200 999100 1 ", "0x11 0x0f 146 999200 999100 0x01 ",
             "0x11 0x0f 146 999200 999100 0x00 300 ", "0x13 0x0f 146 999200 999100 300 ",
             "0x0a 0x04 146 999200 2 ", "0x12 0x04 0x0f 146 999200 2 ",
             "0x14 0x04 0x0f 146 999200 300 ", "0x09 1 0x01 146 17 ", "0x09 1 0x03 152 51 "}));
}

}  // namespace
}  // namespace mehari::sccp
