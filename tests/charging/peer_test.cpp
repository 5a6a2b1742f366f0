// The base protocol: capabilities, watchdog, disconnection and the choice of peer.
#include "tests/charging/fixture.h"

namespace mehari::charging {
namespace {

class Peers : public ClientFixture {
 protected:
  Peer::State state(PeerId peer = 0) const { return node->worker().peers()[peer].state(); }
};

TEST_F(Peers, OpenWithACapabilitiesExchange) {
  start();
  EXPECT_EQ(attempts, (std::vector<PeerId>{0, 1}));
  const Sent hello = greeting(0);
  EXPECT_EQ(hello.header().command, Command::capabilities_exchange);
  EXPECT_EQ(hello.avps().text(Code::origin_host), "scp.example.net");
  EXPECT_EQ(hello.avps().u32(Code::auth_application_id), diameter::credit_control_application);
  EXPECT_FALSE(client->any_peer_open());
  answer(hello, result::success,
         [](Builder& out) { out.u32(Code::auth_application_id, diameter::relay_application); });
  EXPECT_TRUE(client->any_peer_open());
}

TEST_F(Peers, StayClosedIfTheyRefuseOrOfferNoCreditControlOrAreSomeoneElse) {
  config.ocs_peers[1].host = "other.example.net";
  start();
  answer(greeting(0), result::no_common_application);
  EXPECT_EQ(state(), Peer::State::closed);
  advance(1s);
  answer(greeting(0), result::success, [](Builder& out) { out.u32(Code::auth_application_id, 3); });
  open(1);
  EXPECT_FALSE(client->any_peer_open());
  EXPECT_EQ(count(Counter::connection_failures), 3U);
}

TEST_F(Peers, ThatFallSilentAreProbedThenAvoidedThenConnectedAgain) {
  config.ocs_peers.pop_back();
  start_open();
  advance(30s);
  answer(next(), result::success);
  advance(30s);
  EXPECT_EQ(next().header().command, Command::device_watchdog);
  advance(30s);
  EXPECT_EQ(state(), Peer::State::suspect);
  EXPECT_FALSE(client->any_peer_open());
  advance(31s);
  EXPECT_EQ(attempts.size(), 2U);
}

TEST_F(Peers, HaveTheirWatchdogAndTheirLeaveAnswered) {
  start_open();
  EXPECT_EQ(ask(Command::device_watchdog, [](Builder&) {}), result::success);
  EXPECT_EQ(ask(Command::disconnect_peer, [](Builder&) {}), result::success);
  begin();
  EXPECT_EQ(next().peer, 1U);
  advance(2s);
  EXPECT_EQ(attempts.back(), 0U);
}

TEST_F(Peers, AreDisconnectedWhenTheNodeStops) {
  start_open();
  worker().stop(now);
  const Sent leave = next();
  EXPECT_EQ(leave.header().command, Command::disconnect_peer);
  answer(leave, result::success);
  EXPECT_FALSE(worker().stopped());
  advance(1s);
  EXPECT_TRUE(worker().stopped());
}

TEST_F(Peers, ThatSendNoDiameterAreClosed) {
  start_open();
  feed(0, Octets(64, 'x'));
  EXPECT_EQ(state(), Peer::State::closed);
}

TEST_F(Peers, OfTheFirstPriorityShareSessionsByWeight) {
  config.ocs_peers = {{.weight = 3}, {.weight = 1}, {.priority = 1}};
  start_open();
  std::vector<int> shares(3);
  for (std::uint64_t call = 1; call <= 40; ++call) {
    begin(call);
    const Sent first = next();
    ++shares[first.peer];
    answer(first, result::success);
    offer(request(RequestType::update, 1, call));
    EXPECT_EQ(next().peer, first.peer);
  }
  EXPECT_EQ(shares, (std::vector{30, 10, 0}));
}

TEST_F(Peers, ThatRelayLearnWhichServerHasTheSession) {
  start_open();
  begin();
  const Sent first = next();
  EXPECT_FALSE(first.avps().find(Code::destination_host));
  origin = "behind.example.net";
  answer(first, result::success);
  report(RequestType::update, 1, 60);
  EXPECT_EQ(next().avps().text(Code::destination_host), "behind.example.net");
}

}  // namespace
}  // namespace mehari::charging
