// Which server a session's requests reach: relays, CC-Session-Failover, redirects and disconnects.
#include "tests/charging/fixture.h"

namespace mehari::charging {
namespace {

class Routes : public ClientFixture {
 protected:
  void open_all(std::uint32_t application) {
    start();
    for (PeerId peer = 0; peer < 2; ++peer) {
      origin = fmt::format("peer{}.example.net", peer);
      open(peer, application);
    }
  }
  void start_call_at(std::string server, std::optional<std::uint32_t> failover = {}) {
    begin();
    origin = std::move(server);
    answer(next(), result::success, [&](Builder& out) {
      if (failover) out.u32(Code::cc_session_failover, *failover);
    });
  }
  void disconnect(std::uint32_t cause) {
    ask(Command::disconnect_peer, [&](Builder& out) { out.u32(Code::disconnect_cause, cause); });
    attempts.clear();
    lose(0);
  }
  static std::string destination(const Sent& each) {
    return std::string(each.avps().text(Code::destination_host));
  }
};

TEST_F(Routes, KeepTheirServerFromRelayToRelayAndAcrossARestart) {
  open_all(diameter::relay_application);
  start_call_at("behind.example.net", 0);
  report(RequestType::terminate, 1, 5);
  answer(next(), result::unable_to_deliver);
  const Sent second = next();
  EXPECT_EQ(second.peer, 1U);
  EXPECT_EQ(destination(second), "behind.example.net");
  EXPECT_FALSE(second.repeated());
  answer(second, result::unable_to_deliver);
  EXPECT_TRUE(sent.empty());

  open_all(diameter::relay_application);
  advance(1s);
  EXPECT_EQ(destination(next()), "behind.example.net");
}

TEST_F(Routes, LeaveAServerThatNoRelayReachesIfItAllowsThat) {
  open_all(diameter::relay_application);
  start_call_at("behind.example.net", 1);
  report(RequestType::terminate, 1, 5);
  for (const char* expected : {"behind.example.net", "behind.example.net", ""}) {
    const Sent each = next();
    EXPECT_EQ(destination(each), expected);
    answer(each, result::unable_to_deliver);
  }
}

TEST_F(Routes, StayWithAServerThatAllowsNoFailover) {
  open_all(diameter::credit_control_application);
  start_call_at("peer0.example.net", 0);
  lose(0);
  report(RequestType::terminate, 1, 5);
  advance(3s);
  EXPECT_TRUE(sent.empty());
  EXPECT_EQ(told.back().charge, Charge::owed);
  open(0);
  advance(3s);
  EXPECT_EQ(next().peer, 0U);
}

TEST_F(Routes, MoveToAnotherServerWithoutNamingTheFirst) {
  open_all(diameter::credit_control_application);
  start_call_at("peer0.example.net", 1);
  lose(0);
  report(RequestType::terminate, 1, 5);
  EXPECT_EQ(destination(next()), "");
}

TEST_F(Routes, KeepTheTFlagWhileAnEarlierCopyIsUnanswered) {
  config.ocs_peers.push_back({.priority = 2});
  start_open();
  begin();
  next();
  lose(0);
  answer(next(), result::too_busy);
  EXPECT_TRUE(next().repeated());
}

TEST_F(Routes, FollowARedirectToAConfiguredPeerOnly) {
  config.ocs_peers.push_back({.priority = 2});
  open_all(diameter::credit_control_application);
  origin = "peer2.example.net";
  open(2);
  const auto redirect = [this](const Sent& each, std::string_view uri) {
    answer(each, result::redirect_indication, [&](Builder& out) {
      out.text(Code::redirect_host, "aaa://stranger.example.net");
      out.text(Code::redirect_host, uri);
    });
  };
  begin();
  redirect(next(), "aaa://PEER2.example.net:3868;transport=tcp");
  const Sent second = next();
  EXPECT_TRUE(second.peer == 2 && !second.repeated());
  redirect(second, "aaa://peer0.example.net");
  redirect(next(), "aaa://peer2.example.net");
  EXPECT_TRUE(sent.empty());
  EXPECT_EQ(told.back().kind, CreditAnswer::Kind::unavailable);
  EXPECT_EQ(count(Counter::redirects), 1U);
}

TEST_F(Routes, AvoidAPeerThatDoesNotWantToTalkWhileAnotherIsOpen) {
  start_open();
  disconnect(2);
  advance_alive(Peer::stay_away - 1s);
  EXPECT_TRUE(attempts.empty());
  advance_alive(2s);
  EXPECT_EQ(attempts.size(), 1U);
}

TEST_F(Routes, ReturnSoonerToAPeerThatIsNeeded) {
  config.ocs_peers.pop_back();
  for (const auto& [cause, away] : {std::pair(1U, 30s), std::pair(2U, 1s)}) {
    start_open();
    disconnect(cause);
    begin();
    advance(away - 1ms);
    EXPECT_TRUE(attempts.empty());
    advance(1ms);
    EXPECT_EQ(attempts.size(), 1U);
  }
}

}  // namespace
}  // namespace mehari::charging
