// What becomes of a charge when the OCS stalls, fails or refuses, and what an operator does then.
#include <random>

#include "tests/charging/fixture.h"

namespace mehari::charging {
namespace {

class Charges : public ClientFixture {
 protected:
  using Rows = std::vector<std::string>;
  using enum RequestType;

  Charges() { config.ocs_peers.pop_back(); }

  void add_second_peer() { config.ocs_peers.push_back({.name = "second", .priority = 1}); }
  void start_call() {
    start_open();
    begin();
    answer(next(), result::success);
    told.clear();
  }
  void restart() {
    sent.clear();
    start_open();
    advance_alive(1s);
  }
  // The OCS answers another call every second.
  void serve_others(unsigned seconds) {
    for (unsigned count = 0; count < seconds && sent.empty(); ++count) {
      begin(100 + others_++);
      answer(next(), result::success);
      advance_alive(1s);
    }
  }
  void refuse_final_report() {
    start_call();
    report(terminate, 1, 34);
    answer(next(), result::rating_failed);
  }

 private:
  std::uint64_t others_ = 0;
};

class ChargesOnce : public Charges {
 protected:
  ChargesOnce() { ro().detects_repeats = false; }
};

TEST_F(Charges, AreAcceptedWithTheAnswerToTheLastRequest) {
  start_call();
  report(terminate, 1, 34);
  answer(next(), result::success);
  EXPECT_EQ(told.back().charge, Charge::accepted);
  EXPECT_EQ(listed(), Rows{});
}

TEST_F(Charges, AreNotSentAgainToAPeerThatStallsAndAnswersTheWatchdogFirst) {
  start_call();
  report(terminate, 1, 34);
  const Sent last = next();
  advance(9s);
  EXPECT_EQ(told.back().charge, Charge::owed);
  EXPECT_EQ(listed(), Rows{"owed 34"});
  advance_alive(5s);
  serve_others(10);
  EXPECT_TRUE(sent.empty());
  answer(last, result::success);
  EXPECT_EQ(listed(), Rows{});
  EXPECT_FALSE(disk.contains({1, 0}));
}

TEST_F(Charges, AreSentAgainOnceThePeerHasLongAnsweredOthers) {
  start_call();
  report(terminate, 1, 34);
  next();
  serve_others(29);
  EXPECT_TRUE(sent.empty());
  serve_others(6);
  EXPECT_TRUE(next().repeated());
}

TEST_F(Charges, AreSentAgainOnceAnIdlePeerHasAnsweredTheWatchdogForLonger) {
  start_call();
  report(terminate, 1, 34);
  next();
  advance_alive(89s);
  EXPECT_TRUE(sent.empty());
  advance_alive(10s);
  EXPECT_TRUE(next().repeated());
}

TEST_F(Charges, AreInDoubtAndNotRefusedIfARepeatFindsTheSessionClosed) {
  for (const std::uint32_t code : {result::user_unknown, result::unknown_session_id}) {
    disk.clear();
    start_call();
    report(terminate, 1, 34);
    next();
    lose(0);
    advance(1s);
    open(0);
    advance(1s);
    answer(next(), code);
    EXPECT_EQ(listed(), Rows{"in_doubt 34"});
    EXPECT_EQ(count(Counter::reports_refused), 0U);
  }
}

TEST_F(ChargesOnce, AreInDoubtUntilALateAnswerComes) {
  add_second_peer();
  start_call();
  report(terminate, 1, 34);
  const Sent last = next();
  advance_alive(20s);
  EXPECT_TRUE(sent.empty());
  EXPECT_EQ(told.back().charge, Charge::in_doubt);
  EXPECT_EQ(listed(), Rows{"in_doubt 34"});
  EXPECT_FALSE(client->resend({1, 0, 1}, now));
  answer(last, result::success);
  EXPECT_EQ(listed(), Rows{});
  EXPECT_EQ(disk.size() + client->sessions(), 0U);
}

TEST_F(ChargesOnce, DoNotHoldUpLaterRequestsAndAreStillResolved) {
  start_call();
  report(update, 1, 60);
  const Sent first = next();
  advance_alive(3s);
  report(terminate, 2, 5);
  const Sent last = next();
  EXPECT_EQ(last.seconds(), 5U);
  answer(last, result::success);
  EXPECT_EQ(told.back().charge, Charge::in_doubt);
  EXPECT_EQ(listed(), Rows{"in_doubt 60"});
  answer(first, result::success);
  EXPECT_EQ(listed(), Rows{});
  EXPECT_EQ(disk.size(), 0U);
}

TEST_F(ChargesOnce, StayBehindWhenTheirCallFailsOver) {
  add_second_peer();
  start_call();
  report(update, 1, 60);
  next();
  lose(0);
  const Sent asking = next();
  EXPECT_EQ(asking.seconds(), 0U);
  answer(asking, result::success);
  EXPECT_EQ(told.back().kind, CreditAnswer::Kind::answer);
  EXPECT_EQ(listed(), Rows{"in_doubt 60"});
}

TEST_F(ChargesOnce, AreNotRepeatedAfterAReconnectionButTheirSessionIsClosed) {
  start_call();
  report(terminate, 1, 34);
  next();
  lose(0);
  advance(1s);
  open(0);
  advance(1s);
  const Sent closing = next();
  EXPECT_EQ(closing.seconds(), 0U);
  EXPECT_EQ(closing.avps().u32(Code::cc_request_number), 2U);
  answer(closing, result::unknown_session_id);
  EXPECT_EQ(listed(), Rows{"in_doubt 34"});
}

TEST_F(ChargesOnce, AreNotRepeatedAfterATakeover) {
  start_open();
  CreditRequest taken = request(update, 3);
  taken.used = {.seconds = 60};
  taken.repeated = true;
  offer(taken);
  const Sent asking = next();
  EXPECT_EQ(asking.seconds(), 0U);
  answer(asking, result::success);
  EXPECT_EQ(told.back().number, 3U);
  EXPECT_EQ(listed(), Rows{"in_doubt 60"});
}

TEST_F(ChargesOnce, LeaveTheBacklogOnlyOnceTheDiskSaysSoAndAreNotRepeatedAfterAKill) {
  start_call();
  lose(0);
  report(update, 1, 60);
  report(terminate, 2, 34);
  start();
  node->syncs_hang = true;
  open(0);
  advance_alive(5s);
  EXPECT_TRUE(sent.empty());
  node->syncs_hang = false;
  advance_alive(3s);
  const Sent first = next();
  EXPECT_TRUE(first.seconds() == 60U && !first.repeated());

  restart();
  EXPECT_EQ(sent.size(), 1U);
  answer(next(), result::success);
  EXPECT_EQ(listed(), Rows{"in_doubt 60"});
}

TEST_F(ChargesOnce, MakeNoSecondReservation) {
  add_second_peer();
  start_open();
  begin();
  next();
  lose(0);
  EXPECT_EQ(told.back().kind, CreditAnswer::Kind::unavailable);
  EXPECT_TRUE(sent.empty());
  report(terminate, 1, 0);
  EXPECT_EQ(next().avps().u32(Code::cc_request_type), 3U);
}

TEST_F(ChargesOnce, GoOnAfterAnErrorAnswer) {
  add_second_peer();
  start_call();
  report(terminate, 1, 34);
  answer(next(), result::too_busy);
  const Sent second = next();
  EXPECT_TRUE(second.seconds() == 34U && !second.repeated());
}

TEST_F(ChargesOnce, LeaveOnlyTheRefundInDoubtIfTheDebitIs) {
  start_open();
  offer(request(debit, 0));
  next();
  lose(0);
  offer(request(refund, 1));
  EXPECT_EQ(told.back().charge, Charge::in_doubt);
  ASSERT_EQ(listed().size(), 1U);
  EXPECT_EQ(client->charges().list()[0].type, refund);
}

TEST_F(Charges, AndTheirCallSurviveOneTransientError) {
  start_call();
  std::uint32_t number = 0;
  for (const std::uint32_t code : {result::out_of_space, result::unable_to_comply}) {
    ++number;
    report(number == 1 ? update : terminate, number, 9);
    const Sent first = next();
    answer(first, code);
    const Sent second = next();
    EXPECT_TRUE(second.seconds() == 9U && !second.repeated());
    EXPECT_NE(second.header().end_to_end, first.header().end_to_end);
    answer(second, result::success);
    EXPECT_EQ(told.back().result, result::success);
  }
  EXPECT_EQ(told.size(), 2U);
  EXPECT_EQ(told.back().charge, Charge::accepted);
}

TEST_F(Charges, OfAnUpdateThatKeepsFailingGoWithTheNextRequest) {
  start_call();
  report(update, 1, 60);
  answer(next(), result::unable_to_comply);
  answer(next(), result::unable_to_comply);
  EXPECT_EQ(told.back().result, result::unable_to_comply);
  // After a kill, the update would otherwise be sent as well.
  node->syncs_hang = true;
  report(terminate, 2, 3);
  EXPECT_TRUE(sent.empty());
  node->syncs_hang = false;
  advance(10ms);
  const Sent last = next();
  EXPECT_EQ(last.seconds(), 63U);
  answer(last, result::success);
  EXPECT_EQ(told.back().charge, Charge::accepted);
  EXPECT_EQ(disk.size(), 0U);
}

TEST_F(Charges, AreRetriedAfterTheirCallHasGoneAndOnlyThenRefused) {
  start_call();
  report(terminate, 1, 9);
  answer(next(), result::out_of_space);
  for (unsigned errors = 1; errors < Client::max_errors; ++errors) {
    ASSERT_EQ(sent.size(), 1U);
    answer(next(), result::out_of_space);
    advance_alive(Client::retry_interval + 100ms);
  }
  ASSERT_EQ(told.size(), 1U);
  EXPECT_EQ(told[0].charge, Charge::owed);
  EXPECT_TRUE(sent.empty());
  EXPECT_EQ(listed(), Rows{"refused 9"});
}

TEST_F(Charges, AreInDoubtIfTheServerClosedTheSessionWithItsError) {
  start_call();
  report(terminate, 1, 9);
  answer(next(), result::unable_to_comply);
  answer(next(), result::unknown_session_id);
  EXPECT_EQ(told.back().charge, Charge::in_doubt);
}

TEST_F(Charges, NeedNoTerminateInASessionThatTheServerHasClosed) {
  start_call();
  report(update, 1, 60);
  answer(next(), result::credit_limit_reached);
  report(terminate, 2, 0);
  begin(2);
  answer(next(), result::user_unknown);
  offer(request(terminate, 1, 2));
  EXPECT_TRUE(sent.empty());
  ASSERT_EQ(told.size(), 4U);
  EXPECT_TRUE(told[1].charge == Charge::accepted && told[3].charge == Charge::accepted);
  EXPECT_EQ(count(Counter::unavailable) + client->sessions(), 0U);
}

TEST_F(Charges, AreStillReportedInASessionThatTheServerHasClosed) {
  start_call();
  report(update, 1, 60);
  answer(next(), result::credit_limit_reached);
  report(terminate, 2, 1);
  answer(next(), result::unknown_session_id);
  EXPECT_EQ(told.back().charge, Charge::refused);
  EXPECT_EQ(listed(), Rows{"refused 1"});
}

TEST_F(Charges, ThatAreRefusedAreKeptAcrossARestartAndAreNoBacklog) {
  refuse_final_report();
  restart();
  EXPECT_TRUE(sent.empty());
  const ListedCharge charge = client->charges().list().at(0);
  EXPECT_EQ(describe(charge), "charge 0-1-0-1 (refused): 34 s of 999555020001, result 5031");
  EXPECT_EQ(charge.at, start_utc + 1h);
  EXPECT_EQ(count(Counter::recovered) + client->pending(), 0U);
}

TEST_F(Charges, AreResentInASessionOfTheirOwn) {
  refuse_final_report();
  ASSERT_TRUE(client->resend({1, 0, 1}, now));
  EXPECT_EQ(listed(), Rows{"owed 34"});
  advance(100ms);
  const Sent first = next();
  EXPECT_TRUE(first.avps().text(Code::session_id).starts_with("scp.example.net;0;1;resend"));
  EXPECT_EQ(first.avps().u32(Code::cc_request_type), 1U);
  EXPECT_EQ(first.avps().u32(Code::cc_request_number), 0U);
  EXPECT_FALSE(first.seconds() || first.avps().find(Code::termination_cause));
  answer(first, result::success);
  advance(100ms);
  const Sent last = next();
  EXPECT_EQ(last.avps().text(Code::session_id), first.avps().text(Code::session_id));
  EXPECT_EQ(last.avps().u32(Code::cc_request_type), 3U);
  EXPECT_EQ(last.seconds(), 34U);
  answer(last, result::success);
  EXPECT_EQ(listed(), Rows{});
  EXPECT_EQ(disk.size() + client->sessions(), 0U);
}

TEST_F(Charges, AreListedAgainIfTheirNewSessionIsRefused) {
  refuse_final_report();
  ASSERT_TRUE(client->resend({1, 0, 1}, now));
  advance(100ms);
  answer(next(), result::credit_limit_reached);
  advance(1s);
  EXPECT_TRUE(sent.empty());
  EXPECT_EQ(client->charges().find({1, 0, 1}).value().result, result::credit_limit_reached);
}

TEST_F(Charges, AreWrittenOff) {
  refuse_final_report();
  EXPECT_FALSE(client->write_off({1, 0, 2}, now));
  EXPECT_TRUE(client->write_off({1, 0, 1}, now));
  EXPECT_EQ(listed(), Rows{});
  poll();
  EXPECT_EQ(disk.size(), 0U);
}

TEST_F(Charges, ThatAreOwedAndWrittenOffStillCloseTheirSession) {
  start_call();
  lose(0);
  report(terminate, 1, 34);
  start();
  EXPECT_EQ(listed(), Rows{"owed 34"});
  EXPECT_TRUE(client->write_off({1, 0, 1}, now));
  EXPECT_EQ(listed(), Rows{});
  open(0);
  advance(1s);
  EXPECT_EQ(next().seconds(), 0U);
}

TEST_F(Charges, OfAnEarlierRunGoBeforeTheirCallsNextRequest) {
  start_call();
  lose(0);
  report(update, 1, 60);
  start();
  report(terminate, 2, 5);
  EXPECT_EQ(told.back().charge, Charge::owed);
  open(0);
  for (const std::uint32_t seconds : {60, 5}) {
    advance(100ms);
    const Sent replayed = next();
    EXPECT_EQ(replayed.seconds(), seconds);
    answer(replayed, result::success);
  }
  EXPECT_EQ(disk.size(), 0U);
}

TEST_F(Charges, AreAnsweredPromptlyAtAStop) {
  config.diameter->timeout = 20s;
  start_call();
  report(terminate, 1, 34);
  client->expect_stop(now);
  advance(Client::patience_at_stop);
  ASSERT_EQ(told.size(), 1U);
  EXPECT_EQ(told[0].charge, Charge::owed);
  EXPECT_EQ(kept(), 1U);
}

TEST_F(Charges, HaveIdsThatAreReadBack) {
  const ChargeId id{0x1234'5678'9abc'def0, 3, 77};
  EXPECT_EQ(parse_charge_id(to_string(id)), id);
  for (const char* text : {"", "1-2-3", "1-2-256-4", "1-2-3-4-", "1--2-3-4", "1;2-3-4"}) {
    EXPECT_FALSE(parse_charge_id(text)) << text;
  }
}

// The OCS debits each copy that it takes. The node is killed only when no call waits.
TEST_F(ChargesOnce, AreNeverDebitedTwiceNorLostWhateverHappens) {
  add_second_peer();
  std::mt19937 random(1);
  std::map<std::uint64_t, std::uint32_t> used;
  std::map<std::uint64_t, std::uint32_t> debited;
  std::deque<Sent> stalled;
  const auto serve = [&](const Sent& each, bool kindly) {
    constexpr std::uint32_t errors[] = {3004, 4002, 5012, 5031};
    const unsigned luck = kindly ? 99 : random() % 12;
    if (each.header().command != Command::credit_control) return answer(each, result::success);
    if (luck < 4) return answer(each, errors[luck]);
    if (luck == 4) return stalled.push_back(each);
    if (luck == 5) return;
    const auto name = parse_session_id(each.avps().text(Code::session_id), "scp.example.net");
    debited[name.value().call_id] += each.seconds().value_or(0);
    if (luck != 6) answer(each, result::success);
  };
  const auto run = [&](Duration time, bool kindly) {
    for (const Instant until = now + time; now < until; advance(250ms)) {
      while (!sent.empty()) serve(next(), kindly);
      for (PeerId peer = 0; peer < 2; ++peer) {
        if (node->worker().peers()[peer].state() == Peer::State::connecting && sent.empty())
          open(peer);
      }
    }
  };
  start_open();
  std::size_t offered = 0;
  for (std::uint64_t call = 1; call <= 200; ++call) {
    for (std::uint32_t number = 0; number < 4; ++number, ++offered) {
      CreditRequest each = request(number == 0  ? initial
                                   : number < 3 ? update
                                                : terminate,
                                   number, call);
      if (number != 0) each.used = {.seconds = 1U << number};
      used[call] += number != 0 ? 1U << number : 0;
      offer(each);
      run(random() % 3 * 1s, false);
    }
    for (const Sent& each : std::exchange(stalled, {})) serve(each, true);
    while (!sent.empty()) serve(next(), true);
    if (call % 7 == 0) lose(random() % 2);
    if (call % 20 != 0) continue;
    run(5s, false);
    for (const Sent& each : std::exchange(stalled, {})) serve(each, true);
    while (!sent.empty()) serve(next(), true);
    start_open();
  }
  run(3min, true);

  EXPECT_EQ(told.size(), offered);
  EXPECT_EQ(client->charges().count(Charge::owed) + client->pending(), 0U);
  EXPECT_GT(client->charges().count(Charge::in_doubt), 10U);
  EXPECT_GT(client->charges().count(Charge::refused), 10U);
  std::map<std::pair<std::uint64_t, Charge>, std::uint32_t> aside;
  for (const ListedCharge& each : client->charges().list()) {
    aside[{each.id.call_id, each.state}] += each.units.seconds.value();
  }
  for (const auto& [call, seconds] : used) {
    const std::uint32_t known = debited[call] + aside[{call, Charge::refused}];
    EXPECT_LE(known, seconds) << call;
    EXPECT_GE((known + aside[{call, Charge::in_doubt}]), seconds) << call;
  }
}

}  // namespace
}  // namespace mehari::charging
