#include "tests/tcap/fixture.h"

namespace mehari::test {
namespace {

using tcap::Counter;
using Answering = TcapTest;

const std::string opened = "begin " + cap2_context;
const std::string external = "280906028837a003020105";

TEST_F(Answering, EchoesIdsOfOneToFourBytes) {
  for (const std::string id : {"01", "0002", "000003", "00000004"}) {
    EXPECT_EQ(receive(begin(id, request() + components(invoke(1, 0)))), opened + ", invoke 0");
    endpoint.invoke(slot, {.code = 31});
    endpoint.end(slot);
    endpoint.release(slot);
    EXPECT_EQ(network.take(), end(id, response() + components(invoke(1, 31))));
  }
}

TEST_F(Answering, AcceptsAMissingProtocolVersion) {
  EXPECT_EQ(receive(begin(peer, request(cap2_context, ""))), opened);
}

TEST_F(Answering, AcceptsAnyValidBer) {
  const std::string portion = "6b80 2880 060700118605010101 a080 6080 a080 03020780 0000" +
                              tlv("a1", tlv("06", cap2_context)) + "0000 0000 0000 0000";
  const std::string id = "6806 04010a 04010b";
  EXPECT_EQ(receive(tlv("62", id + portion + "6c82000c a180 02810101 020100 0000 00")),
            opened + ", invoke 0, rejected 002");
  EXPECT_EQ(to_hex(endpoint.dialogue(slot).peer_id), peer);
}

TEST_F(Answering, RefusesAnUnknownContext) {
  acceptance = tcap::Acceptance::context_not_supported;
  EXPECT_EQ(receive(begin(peer, request("2a03") + components(invoke(1, 0)))), "begin 2a03");
  EXPECT_EQ(network.take(), abort(peer, response("2a03", "01", "a103020102")));
  receive(begin(peer, components(invoke(1, 0))));
  EXPECT_EQ(network.take(), abort(peer));
  EXPECT_EQ(endpoint.in_use(), 0U);
  EXPECT_EQ(count(Counter::drop_refused), 2U);
}

TEST_F(Answering, RefusesAnUnknownProtocolVersion) {
  EXPECT_EQ(receive(begin(peer, request(cap2_context, "80020640"))), "");
  EXPECT_EQ(network.take(), abort(peer, response(cap2_context, "01", "a203020102")));
}

TEST_F(Answering, AbortsOnAWrongDialoguePortion) {
  for (const std::string& portion : {response(), dialogue("6000"), tlv("6b", "0500")}) {
    EXPECT_EQ(receive(begin(peer, portion)), "");
    EXPECT_EQ(network.take(), abort(peer, provider_abort()));
  }
  establish();
  EXPECT_EQ(receive(continuation(peer, us, response())), "");
  EXPECT_EQ(receive(continuation(peer, us, request())), "abnormal");
  EXPECT_EQ(network.take(), abort(peer, provider_abort()));
}

TEST_F(Answering, AbortsWhenAllSlotsAreInUse) {
  receive(begin("01", request()));
  receive(begin("02", request()));
  EXPECT_EQ(receive(begin("03", request())), "");
  EXPECT_EQ(network.take(), abort("03", "4a0104"));
}

TEST_F(Answering, TakesTheFirstOperationAfterAnEmptyOpening) {
  establish();
  EXPECT_EQ(receive_components(invoke(1, 0)), "invoke 0");
}

TEST_F(Answering, CarriesUserInformationBothWays) {
  EXPECT_EQ(receive(begin(peer, request(cap2_context, "", tlv("be", external)))),
            opened + ", information " + external);
  endpoint.send(slot, bytes(external));
  EXPECT_EQ(
      network.take(),
      continuation(us, peer, response(cap2_context, "00", "a103020100", tlv("be", external))));
  EXPECT_EQ(receive(continuation(peer, us, tlv("6b", external))), "information " + external);
  endpoint.abort(slot, bytes(external));
  EXPECT_EQ(network.take(), abort(peer, dialogue(tlv("64", "800100" + tlv("be", external)))));
}

TEST_F(Answering, EndsSilentlyWhenPrearranged) {
  establish();
  endpoint.end_prearranged(slot);
  EXPECT_EQ(network.take(), "");
  EXPECT_EQ(receive(continuation(peer, us)), "");
  EXPECT_EQ(network.take(), abort(peer, "4a0101"));
}

TEST_F(Answering, NeverLetsAStaleIdReachANewCall) {
  establish();
  EXPECT_EQ(receive(end(us)), "end");
  for (const std::string id : {"01", "02"}) {
    receive(begin(id, request()));
    endpoint.send(slot);
  }
  EXPECT_EQ(receive(end(us)), "");
  EXPECT_EQ(endpoint.in_use(), 2U);
}

TEST_F(Answering, KeepsADialogueThatAnotherPeerNames) {
  establish();
  EXPECT_EQ(receive(continuation("77", us, components(invoke(1, 24)))), "");
  EXPECT_EQ(network.take(), abort("77", "4a0101"));
  EXPECT_EQ(count(Counter::drop_wrong_peer), 1U);
  EXPECT_EQ(receive_components(invoke(1, 24)), "invoke 24");
}

TEST_F(Answering, AnswersTheWayThatTheLatestMessageCameButKeepsItsSlsAndAddresses) {
  route.path = {.remote = PointCode{0x33}, .link = 0, .sls = 5, .server = 0};
  route.remote.assign(bytes("4292"));
  establish();
  const sccp::Route first = network.last_route;
  route.path = {.remote = PointCode{0x44}, .link = 1, .sls = 6, .server = 2};
  route.remote.assign(bytes("4298"));
  receive_components(result(9));
  const m3ua::Path& path = network.last_route.path;
  EXPECT_EQ(std::tie(path.remote, path.link, path.server), std::tuple(PointCode{0x44}, 1, 2));
  EXPECT_EQ(path.sls, first.path.sls);
  EXPECT_EQ(to_hex(network.last_route.remote), "4292");
}

TEST_F(Answering, FiresTheUsersTimerOnce) {
  establish();
  endpoint.set_timer(slot, now + 30s);
  EXPECT_EQ(advance(29s), "");
  EXPECT_EQ(advance(1001ms), "timer");
  EXPECT_EQ(advance(1h), "");
}

// Q.774 table 7.
TEST_F(Answering, TreatsAFaultyTransactionPortionAsTheStandardSays) {
  struct Case {
    std::string message, reply, told;
  };
  const Case cases[] = {
      {"", "", ""},
      {"6200", "", ""},
      {tlv("62", "4805 0102030405"), "", ""},
      {tlv("61", components(invoke(1, 0))), "", ""},
      {"6220 480177", abort("77", "4a0102"), ""},
      {tlv("62", "480177 6c05"), abort("77", "4a0102"), ""},
      {tlv("62", "480177 490100"), abort("77", "4a0103"), ""},
      {tlv("63", "480177"), abort("77", "4a0100"), ""},
      {tlv("65", "480177"), abort("77", "4a0103"), ""},
      {tlv("65", "490400000100"), "", ""},
      {tlv("64", "490400000101 0500"), "", ""},
      {tlv("65", "48020a0b 490400000100 6c05"), abort(peer, "4a0102"), "provider abort 2"},
      {tlv("66", "48020a0b 490400000100"), abort(peer, "4a0100"), "provider abort 0"},
      {tlv("64", "490400000100 0500"), "", "provider abort 3"},
      {tlv("67", "490400000100 4a05"), "", "provider abort 2"},
  };
  for (const Case& each : cases) {
    SCOPED_TRACE(each.message);
    std::destroy_at(&endpoint);
    std::construct_at(&endpoint, tcap::IdPlan({0x100, 0x1ff}, 1, 2, 0), 0, network, *this, now);
    establish();
    EXPECT_EQ(receive(each.message), each.told);
    EXPECT_EQ(network.take(), each.reply);
    EXPECT_EQ(endpoint.in_use(), each.told.empty() ? 1U : 0U);
    EXPECT_EQ(count(Counter::drop_malformed) + count(Counter::drop_unidirectional), 1U);
  }
}

class Beginning : public TcapTest {
 protected:
  void SetUp() override {
    route.remote.assign(bytes("4292"));
    slot = endpoint.open(route, bytes(cap2_context)).value();
    endpoint.invoke(slot, {.code = 0});
    endpoint.send(slot);
    ASSERT_EQ(network.take(), begin(us, request() + components(invoke(1, 0))));
  }
};

TEST_F(Beginning, FollowsTheAddressOfTheFirstAnswerOnly) {
  route.remote.assign(bytes("4293"));
  EXPECT_EQ(receive(continuation(peer, us, response() + components(invoke(1, 23)))), "invoke 23");
  route.remote.assign(bytes("4294"));
  receive(continuation(peer, us));
  endpoint.end(slot);
  EXPECT_EQ(network.take(), end(peer));
  EXPECT_EQ(to_hex(network.last_route.remote), "4293");
}

TEST_F(Beginning, SendsNothingMoreUntilItIsAnswered) {
  EXPECT_FALSE(endpoint.send(slot));
  endpoint.abort(slot);
  EXPECT_EQ(network.take(), "");
}

TEST_F(Beginning, TakesAnEndAsTheFirstAnswer) {
  EXPECT_EQ(receive(end(us, response() + components(invoke(1, 31)))), "invoke 31, end");
}

TEST_F(Beginning, AbortsIfTheFirstAnswerAcceptsNoContext) {
  EXPECT_EQ(receive(continuation(peer, us)), "abnormal");
  EXPECT_EQ(network.take(), abort(peer, provider_abort()));
}

TEST_F(Beginning, LearnsWhichContextThePeerWouldTake) {
  EXPECT_EQ(receive(abort(us, response("2a03", "01", "a103020102"))), "refused 2a03");
}

TEST_F(Beginning, EndsWhenEvenTheStartOfItsBeginComesBack) {
  EXPECT_EQ(come_back(begin(us, request()).substr(0, 24)), "undeliverable");
}

TEST_F(Answering, HearsOfAReturnedContinueAndGoesOn) {
  establish();
  EXPECT_EQ(come_back(continuation(us, peer)), "notice");
  EXPECT_EQ(come_back(end(peer)), "");
  EXPECT_EQ(receive(end(us)), "end");
}

TEST_F(Beginning, HearsAProviderAbort) {
  EXPECT_EQ(receive(abort(us, "4a0104")), "provider abort 4");
}

TEST_F(Beginning, HearsAUserAbort) { EXPECT_EQ(receive(abort(us, user_abort())), "user abort"); }

}  // namespace
}  // namespace mehari::test
