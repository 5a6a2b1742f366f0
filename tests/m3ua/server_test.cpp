#include <set>

#include "tests/m3ua/ladder.h"
#include "tests/support/damage.h"

namespace mehari::m3ua {
namespace {

struct Server : Ladder {
  Server() { start({.name = "msc", .routing_context = 1}); }

  void activate(config::LinkId link = 0, std::uint16_t streams = 4) {
    associate(link, streams);
    receive(aspup, link);
    receive(aspac(""), link);
  }
};

TEST_F(Server, GoesUpActiveInactiveAndDown) {
  EXPECT_EQ(receive("01000301 00000008"), (Lines{"0100030400000008", ntfy(as_inactive)}));
  EXPECT_FALSE(layer->any_active());
  const std::string loadshare = "000b000800000002";
  EXPECT_EQ(receive(aspac(loadshare + context(1))),
            (Lines{aspac_ack(loadshare + context(1)), ntfy(as_active)}));
  EXPECT_TRUE(layer->active(0));
  EXPECT_EQ(receive(aspia()), (Lines{aspia_ack(), ntfy(as_inactive)}));
  EXPECT_FALSE(layer->active(0));
  EXPECT_EQ(receive(aspdn), Lines{aspdn_ack});
  EXPECT_EQ(count(Counter::link_activations), 1U);
  EXPECT_EQ(count(Counter::link_deactivations), 1U);
}

TEST_F(Server, AcknowledgesRepeatedRequests) {
  EXPECT_EQ(receive(aspdn), Lines{aspdn_ack});
  receive(aspup);
  EXPECT_EQ(receive(aspup), Lines{aspup_ack});
  EXPECT_EQ(receive(aspia()), Lines{aspia_ack()});
  receive(aspac());
  EXPECT_EQ(receive(aspac()), Lines{aspac_ack()});
}

TEST_F(Server, AspupWhileActiveIsAcknowledgedAndFaulted) {
  activate();
  EXPECT_EQ(receive(aspup), (Lines{aspup_ack, err(0x06, aspup), ntfy(as_inactive)}));
  EXPECT_FALSE(layer->active(0));
}

TEST_F(Server, RefusesWhatItsStateDoesNotAllow) {
  EXPECT_EQ(receive(aspac()), Lines{err(0x06, aspac())});
  receive(aspup);
  EXPECT_EQ(receive(question()), Lines{err(0x06, question())});
  EXPECT_EQ(receive(aspup_ack), Lines{err(0x06, aspup_ack)});
  EXPECT_EQ(delivered, Lines{});
  EXPECT_EQ(count(Counter::drop_unexpected), 3U);
}

TEST_F(Server, AnswersDataWithTheLabelTurnedRound) {
  activate();
  EXPECT_EQ(receive(question("0200000800000008" + context(1)), 0, 1), Lines{});
  EXPECT_EQ(delivered, Lines{"aabbcc"});
  EXPECT_EQ(reply(), Lines{"01000101000000240006000800000001"
                           "02100011000000110000002203020105dd000000"});
}

TEST_F(Server, SendsDataBuiltInItsOwnBuffer) {
  activate();
  receive(question());
  const MutableBytes buffer = layer->transfer_buffer();
  std::ranges::fill(buffer, 0xdd);
  EXPECT_TRUE(layer->transfer(path, buffer.first(1)));
  EXPECT_EQ(taken(), Lines{answer()});
}

TEST_F(Server, AcceptsDataWithoutContextOrLastPadding) {
  activate();
  receive(question(""));
  receive("01000101 0000001b 02100013 00000022 00000011 03020105 aabbcc");
  receive("01000101 0000001b 02100013 00000022 00000011 03020105 aabbcc00");
  EXPECT_EQ(delivered, Lines(3, "aabbcc"));
}

TEST_F(Server, NamesTheRoutingContextThatItDoesNotHave) {
  receive(aspup);
  EXPECT_EQ(receive(aspac(context(7))), Lines{err(0x19, aspac(context(7)), context(7))});
  const std::string both = aspac(parameter("0006", "0000000700000001"));
  EXPECT_EQ(receive(both), (Lines{err(0x19, both, context(7)), aspac_ack(), ntfy(as_active)}));
  EXPECT_EQ(receive(question(context(7))), Lines{err(0x19, question(context(7)), context(7))});
  EXPECT_EQ(count(Counter::drop_routing_context), 2U);
}

TEST_F(Server, TellsContextZeroFromNone) {
  start({.routing_context = 0});
  activate();
  receive(question(context(0)));
  EXPECT_EQ(reply(), Lines{answer(context(0))});

  start({});
  activate();
  EXPECT_EQ(receive(aspac(context(0))), Lines{err(0x19, aspac(context(0)), context(0))});
  EXPECT_EQ(reply(), Lines{answer("")});
}

TEST_F(Server, GivesEachFaultItsErrorCode) {
  activate();
  const std::pair<int, std::string> faults[] = {
      {0x01, "0200030100000008"},
      {0x03, message("0901")},
      {0x04, message("0307")},
      {0x05, aspac("000b000800000003")},
      {0x07, "010003"},
      {0x07, "0100030100000010"},
      {0x07, "0100030100000004"},
      {0x07, message("0303", parameter("0009", std::string(2 * max_message_size, '0')))},
      {0x12, message("0301", "00040003")},
      {0x12, message("0301", "00040010")},
      {0x12, aspac(parameter("0006", "01"))},
      {0x12, message("0101", parameter("0210", "00000022"))},
      {0x16, message("0101", context(1))},
      {0x16, message("0001")},
  };
  for (const auto& [code, hex] : faults) EXPECT_EQ(receive(hex), Lines{err(code, hex)});
  EXPECT_EQ(receive(aspdn, 0, 1), Lines{err(0x09, aspdn)});
  EXPECT_EQ(count(Counter::drop_malformed), 11U);
  EXPECT_EQ(count(Counter::drop_unsupported), 3U);
  EXPECT_EQ(count(Counter::drop_wrong_stream), 1U);
  EXPECT_TRUE(layer->active(0));
}

TEST_F(Server, NeverAnswersAnError) {
  EXPECT_EQ(receive(err(0x06, aspup)), Lines{});
  EXPECT_EQ(receive("0200000000000008"), Lines{});
  EXPECT_EQ(count(Counter::errors_received), 1U);
}

TEST_F(Server, CountsDataForOtherUserParts) {
  activate();
  EXPECT_EQ(receive(message("0101", parameter("0210", "000000220000001105020105aa"))), Lines{});
  EXPECT_EQ(delivered, Lines{});
  EXPECT_EQ(count(Counter::drop_not_sccp), 1U);
}

TEST_F(Server, KeepsDataToNegotiatedStreamsAndOffStreamZero) {
  const auto streams_used = [&](std::uint16_t negotiated) {
    activate(0, negotiated);
    std::set<int> used;
    for (path.sls = 0; path.sls < 16; ++path.sls) {
      reply();
      used.insert(last_stream);
    }
    return used;
  };
  EXPECT_EQ(streams_used(4), (std::set{1, 2, 3}));
  EXPECT_EQ(streams_used(2), std::set{1});
  EXPECT_EQ(streams_used(1), std::set{0});
}

TEST_F(Server, AnswersOnTheLinkThatAskedElseOnItsMate) {
  activate(0);
  activate(2);
  receive(question(), 2);
  EXPECT_EQ(reply(), Lines{answer()});
  EXPECT_EQ(last_link, 2);
  layer->on_down(2, now);
  EXPECT_EQ(reply(), Lines{answer()});
  EXPECT_EQ(last_link, 0);
  EXPECT_EQ(count(Counter::rerouted), 1U);
}

TEST_F(Server, SharesOutActiveLinksBySls) {
  activate(0);
  activate(2);
  std::vector<int> links;
  for (path.sls = 0; path.sls < 4; ++path.sls) {
    reply();
    links.push_back(last_link);
  }
  EXPECT_EQ(links, (std::vector{0, 2, 0, 2}));
}

TEST_F(Server, ARestartResetsTheAspAndLeavesNoBacklog) {
  activate();
  receive(question());
  layer->on_down(0, now);
  EXPECT_EQ(associate(0), Lines{});
  EXPECT_EQ(reply(), Lines{});
  EXPECT_EQ(count(Counter::drop_no_link), 1U);
  receive(aspup);
  EXPECT_EQ(receive(aspac()), (Lines{aspac_ack(), ntfy(as_active)}));
}

TEST_F(Server, CountsWhatCannotBeSent) {
  activate();
  EXPECT_FALSE(layer->transfer(path, std::vector<std::uint8_t>(max_message_size)));
  EXPECT_EQ(count(Counter::drop_too_long), 1U);
  send_result = sctp::SendResult::buffer_full;
  EXPECT_EQ(reply(), Lines{});
  EXPECT_EQ(count(Counter::drop_buffer_full), 1U);
}

TEST_F(Server, EchoesAHeartbeat) {
  const std::string data = parameter("0009", "0102030405");
  EXPECT_EQ(receive(message("0303", data)), Lines{message("0306", data)});
}

TEST_F(Server, AbortsAfterTwoUnansweredHeartbeats) {
  activate();
  EXPECT_EQ(wait(29s), Lines{});
  EXPECT_EQ(wait(1s), Lines{beat});
  receive(beat_ack);
  EXPECT_EQ(wait(30s), Lines{beat});
  EXPECT_EQ(wait(29s), Lines{});
  EXPECT_EQ(wait(1s), Lines{beat});
  EXPECT_EQ(wait(30s), Lines{"ABORT"});
  EXPECT_FALSE(layer->active(0));
  EXPECT_EQ(wait(30s), Lines{});
  EXPECT_EQ(count(Counter::heartbeat_failures), 1U);
}

TEST_F(Server, SendsNoHeartbeatOnABusyLinkOrWhenTheyAreOff) {
  activate();
  wait(20s);
  receive(question());
  EXPECT_EQ(wait(20s), Lines{});
  start({.m3ua_heartbeat = 0s});
  EXPECT_EQ(wait(24h), Lines{});
}

TEST_F(Server, DeliversOrCountsEveryDamagedMessage) {
  activate();
  std::mt19937 random(1);
  for (std::uint64_t round = 1; round <= 2000; ++round) {
    const std::string hex = test::damaged(question(), random, 4);
    receive(hex);
    ASSERT_EQ(delivered.size() + test::total_drops(layer->counters().view()), round) << hex;
  }
}

}  // namespace
}  // namespace mehari::m3ua
