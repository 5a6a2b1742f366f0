#include "tests/m3ua/ladder.h"

namespace mehari::m3ua {
namespace {

struct Client : Ladder {
  Lines connect(std::optional<std::uint32_t> routing_context = 1) {
    return start(
        {.name = "stp", .m3ua = config::M3uaRole::client, .routing_context = routing_context});
  }
  void activate() {
    connect();
    receive(aspup_ack);
    receive(aspac_ack());
  }
  Lines shut_down() {
    layer->begin_shutdown(now);
    return taken();
  }
};

TEST_F(Client, BecomesActiveWithoutAnyNotify) {
  EXPECT_EQ(connect(), Lines{aspup});
  EXPECT_EQ(receive(aspup_ack), Lines{aspac()});
  EXPECT_EQ(reply(), Lines{});
  EXPECT_EQ(receive(aspac_ack()), Lines{});
  EXPECT_TRUE(layer->active(0));
  EXPECT_EQ(wait(10s), Lines{});
}

TEST_F(Client, RepeatsEachRequestAfterTAck) {
  connect();
  EXPECT_EQ(wait(1999ms), Lines{});
  EXPECT_EQ(wait(1ms), Lines{aspup});
  EXPECT_EQ(wait(2s), Lines{aspup});
  receive(aspup_ack);
  EXPECT_EQ(receive(aspup_ack), Lines{});
  EXPECT_EQ(receive(ntfy(as_inactive)), Lines{});
  EXPECT_EQ(receive(err(0x19, aspac())), Lines{});
  EXPECT_EQ(wait(2s), Lines{aspac()});
  EXPECT_EQ(count(Counter::requests_repeated), 3U);
}

TEST_F(Client, AnswersDataThatOvertakesTheAcknowledgement) {
  connect();
  receive(aspup_ack);
  receive(question(), 0, 1);
  EXPECT_EQ(reply(), Lines{answer()});
  EXPECT_EQ(receive(aspac_ack()), Lines{});
}

TEST_F(Client, WithoutAContextTakesTheServers) {
  connect(std::nullopt);
  EXPECT_EQ(receive(aspup_ack), Lines{aspac("")});
  receive(aspac_ack(context(9)));
  receive(question(context(9)));
  EXPECT_EQ(reply(), Lines{answer("")});
}

TEST_F(Client, ToleratesDaudAndAnEarlyDuna) {
  connect();
  EXPECT_EQ(receive(message("0201", parameter("0012", "00000022"))), Lines{});
  EXPECT_EQ(receive(message("0203", parameter("0012", "00000011"))), Lines{});
  EXPECT_EQ(count(Counter::drop_destination_state), 2U);
}

TEST_F(Client, ComesBackWhenTheServerTakesItDown) {
  activate();
  EXPECT_EQ(receive(aspia_ack()), Lines{aspac()});
  EXPECT_FALSE(layer->active(0));
  EXPECT_EQ(receive(aspdn_ack), Lines{aspup});
}

TEST_F(Client, StandsByWhileAnotherAspIsActive) {
  activate();
  EXPECT_EQ(receive(ntfy("00020002")), Lines{});
  EXPECT_FALSE(layer->active(0));
  EXPECT_EQ(wait(10s), Lines{});
  EXPECT_EQ(receive(ntfy("00010004")), Lines{aspac()});
}

TEST_F(Client, StartsAgainOnANewAssociation) {
  connect();
  layer->on_down(0, now);
  EXPECT_EQ(wait(1h), Lines{});
  EXPECT_EQ(associate(0), Lines{aspup});
}

TEST_F(Client, ShutsDownAndStillDeliversWhatWasOnItsWay) {
  activate();
  EXPECT_EQ(shut_down(), Lines{aspdn});
  EXPECT_FALSE(layer->shutdown_done());
  receive(question());
  EXPECT_EQ(delivered, Lines{"aabbcc"});
  EXPECT_EQ(receive(aspdn_ack), Lines{});
  EXPECT_TRUE(layer->shutdown_done());
  EXPECT_EQ(associate(1), Lines{});
}

TEST_F(Client, ShutdownWaitsNoLongerThanTAck) {
  activate();
  shut_down();
  EXPECT_EQ(wait(2s), Lines{});
  EXPECT_TRUE(layer->shutdown_done());
}

}  // namespace
}  // namespace mehari::m3ua
