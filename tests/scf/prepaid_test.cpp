// What the OCS is told when the switch's word is lost, late or cut short.
#include "tests/scf/prepaid_fixture.h"

namespace mehari::test {
namespace {

class PrepaidWithoutItsEnd : public Prepaid, public testing::WithParamInterface<bool> {
 protected:
  // The call ends, and the switch's END does not come.
  void talk_and_vanish(Duration time) {
    run(time);
    probes = GetParam() ? Probes::aborted : Probes::ignored;
  }
};

INSTANTIATE_TEST_SUITE_P(ProbesAborted, PrepaidWithoutItsEnd, testing::Bool());

TEST_P(PrepaidWithoutItsEnd, ValidityTimeChargesNothingByTheClock) {
  next_answer = grant(600, 5s);
  connect();
  talk_and_vanish(2s);
  run(2min);
  EXPECT_EQ(record(), "lost 0 estimated");
  EXPECT_EQ(debited(), 0U);
}

TEST_P(PrepaidWithoutItsEnd, WhatAProbeHasVouchedForIsKept) {
  next_answer = grant(600, 5s);
  connect();
  talk_and_vanish(10s);
  run(2min);
  EXPECT_EQ(record(), "lost 9000 estimated");
  EXPECT_EQ(debited(), 9U);
}

TEST_P(PrepaidWithoutItsEnd, AnEndThatIsNineSecondsLateGivesTheTime) {
  next_answer = grant(600, 5s);
  connect();
  talk_and_vanish(3s);
  run(9s);
  receive(end(node, components(report(30, false) + event(o_disconnect, false))));
  run(10ms);
  EXPECT_EQ(record(), "completed 3000");
  EXPECT_EQ(debited(), 3U);
}

TEST_P(PrepaidWithoutItsEnd, AReauthorisationChargesNothingByTheClock) {
  connect();
  talk_and_vanish(2s);
  run(17s);
  reauthorise();
  run(2min);
  EXPECT_EQ(record(), "lost 0 estimated");
  EXPECT_EQ(debited(), 0U);
}

TEST_P(PrepaidWithoutItsEnd, APhase1SliceChargesNothingByTheClock) {
  next_answer = grant(10);
  connect(cap1_context);
  talk_and_vanish(12s);
  run(2min);
  EXPECT_EQ(record(), "lost 10000 estimated");
  EXPECT_EQ(debited(), 10U);
}

TEST_P(PrepaidWithoutItsEnd, ATakeoverChargesNothingByTheClock) {
  next_answer = grant(600, 20s);
  connect();
  talk_and_vanish(2s);
  take_over(25s);
  run(3min);
  EXPECT_EQ(record(), "lost 0 estimated");
  EXPECT_EQ(debited(), 0U);
}

TEST_P(PrepaidWithoutItsEnd, AStopChargesNothingByTheClock) {
  connect();
  talk_and_vanish(2s);
  run(25s);
  while (!engine.shut_down()) {
    react_to(heard());
    run(10ms);
  }
  EXPECT_EQ(records.at(0).duration, 0s);
  EXPECT_TRUE(records.at(0).duration_estimated);
  EXPECT_EQ(debited(), 0U);
}

TEST_P(PrepaidWithoutItsEnd, AGrantOfHoursIsSeenAfterEachSlice) {
  next_answer = grant(7200);
  connect();
  run(60s);
  EXPECT_EQ(send(report(600, true)), "CONTINUE grant(600)");
  talk_and_vanish(2s);
  run(95s);
  EXPECT_EQ(record(), "lost 60000 estimated");
  EXPECT_EQ(credit.requests.size(), 2U);
  EXPECT_EQ(debited(), 60U);
}

TEST_F(Prepaid, ARequestForAnEarlierRunsSessionTouchesNoSlot) {
  connect();
  for (const std::uint32_t old : {engine.capacity(), 0x7fff'ffffU, 0U}) {
    engine.deliver({.session = {1, old}, .kind = CreditAnswer::Kind::abort}, now);
  }
  EXPECT_EQ(heard(), "");
  EXPECT_EQ(engine.live_calls(), 1U);
}

TEST_F(Prepaid, AStopChargesALiveCallUntilThen) {
  connect();
  run(26s);
  while (!engine.shut_down()) {
    react_to(heard());
    run(10ms);
  }
  EXPECT_EQ(record(), "shutdown 26000 estimated");
  EXPECT_EQ(debited(), 26U);
}

TEST_F(Prepaid, AProbeThatIsLostDoesNotEndTheCall) {
  next_answer = grant(600, 11s);
  connect();
  probes = Probes::ignored;
  run(12s);
  probes = Probes::answered;
  run(8s);
  EXPECT_EQ(credit.requests.back().reason, charging::Reason::validity_time);
  send(report(200, false) + caller_hangs_up);
  run(10ms);
  EXPECT_EQ(record(), "completed 20000");
  EXPECT_EQ(debited(), 20U);
}

TEST_F(Prepaid, AnEndThatWaitsThroughAPauseGivesTheTime) {
  next_answer = grant(600, 5s);
  connect();
  run(2s);
  stand_still(30s);
  EXPECT_EQ(advance(0s), "CONTINUE activityTest");
  receive(end(node, components(report(30, false) + event(o_disconnect, false))));
  run(10ms);
  EXPECT_EQ(record(), "completed 3000");
  EXPECT_EQ(debited(), 3U);
}

TEST_F(Prepaid, APhase1DisconnectThatWaitsThroughAPauseCountsUntilThePause) {
  connect(cap1_context);
  run(2s);
  stand_still(20s);
  send(caller_hangs_up);
  run(10ms);
  EXPECT_EQ(record(), "completed 2000 estimated");
  EXPECT_EQ(debited(), 2U);
}

TEST_F(Prepaid, APhase1AnswerThatIsReadWithAStaleClockCountsFromThePausesEnd) {
  connect(cap1_context);
  stand_still(20s);
  run(5s);
  send(caller_hangs_up);
  run(10ms);
  EXPECT_EQ(record(), "completed 5000 estimated");
}

TEST_F(Prepaid, APhase1DisconnectBehindAnUnansweredProbeIsNotTakenAsFresh) {
  next_answer = grant(10);
  connect(cap1_context);
  run(13s);
  probes = Probes::ignored;
  run(9s);
  send(caller_hangs_up);
  run(10ms);
  EXPECT_EQ(record(), "completed 10000 estimated");
}

TEST_F(Prepaid, APhase1ReleaseFollowsAProbe) {
  connect(cap1_context);
  run(18s);
  engine.deliver({.session = credit.requests[0].session, .kind = CreditAnswer::Kind::abort}, now);
  EXPECT_EQ(heard(), "CONTINUE activityTest");
  EXPECT_EQ(send(result(last_invoke)), "END releaseCall");
  run(10ms);
  EXPECT_EQ(record(), "released 18000");
  EXPECT_EQ(debited(), 18U);
}

TEST_F(Prepaid, TheWaitForARefusalIsNotTalkTime) {
  settings.rounding = 10s;
  for (const std::string& context : {cap1_context, cap2_context}) {
    for (const Duration wait : {Duration(10ms), Duration(1500ms)}) {
      records.clear();
      credit = {};
      answered = 0;
      next_answer = grant(10);
      connect(context);
      next_answer = {.result = 4012, .ends_session = true};
      react_to(advance(10s));
      if (context == cap2_context) send(report(100, true));
      advance(wait);
      EXPECT_EQ(run(10ms), "END releaseCall");
      EXPECT_EQ(record(), wait < 100ms ? "no_credit 10000" : "no_credit 10000 estimated");
      EXPECT_EQ(debited(), 10U);
      EXPECT_EQ(records.at(0).ocs_result, 4012U);
    }
  }
}

TEST_F(Prepaid, AUserAbortVouchesForTheTimeUntilThen) {
  connect();
  run(20s);
  receive(abort(node, user_abort()));
  run(10ms);
  EXPECT_EQ(record(), "aborted 20000 estimated");
  EXPECT_EQ(debited(), 20U);
}

TEST_F(Prepaid, AnAbortThatWasOvertakenVouchesForNothing) {
  connect();
  run(60s);
  send(report(600, true));
  receive(abort(node, unknown_transaction));
  run(9s);
  receive(abort(node, user_abort()));
  run(10ms);
  EXPECT_EQ(record(), "aborted 60000 estimated");
}

TEST_F(Prepaid, ALostProbeDoesNotMakeLaterMessagesSeemLate) {
  connect();
  run(58s);
  probes = Probes::ignored;
  reauthorise();
  run(2s);
  send(report(600, true));
  run(20s);
  receive(abort(node, user_abort()));
  run(10ms);
  EXPECT_EQ(debited(), 80U);
}

TEST_F(Prepaid, ADisconnectThatVouchesForNothingStillWaitsForItsReport) {
  settings.after_call = 3;
  connect();
  run(60s);
  send(report(600, true));
  run(20s);
  probes = Probes::ignored;
  reauthorise();
  run(4s);
  send(called_party_hangs_up);
  send(report(840, false));
  EXPECT_EQ(debited(), 84U);
}

TEST_F(Prepaid, TheCostIsToldOnlyOnceTheLastReportHasCome) {
  settings.after_call = 3;
  connect();
  run(11s);
  EXPECT_EQ(send(called_party_hangs_up) + run(1s), "");
  EXPECT_EQ(credit.requests.size(), 1U);
  send(report(95, false));
  EXPECT_EQ(debited(), 10U);
  EXPECT_EQ(run(10ms), "CONTINUE connectToResource playAnnouncement");
}

TEST_F(Prepaid, ACallerIsNotKeptForAReportThatFollowsTheContinue) {
  settings.follow_on = 4;
  connect();
  run(11s);
  send(called_party_hangs_up);
  EXPECT_EQ(run(3s), "CONTINUE continue");
  send(report(95, false));
  run(10ms);
  EXPECT_EQ(record(), "completed 9500");
  EXPECT_EQ(debited(), 10U);
}

TEST_F(Prepaid, ALastReportThatFindsNoRoomIsOfferedAgainWithoutTheFreeTime) {
  next_answer = grant(60);
  settings.on_result[4011].then = services::Treatment::Then::proceed;
  connect();
  run(60s);
  send(report(600, true));
  next_answer = {.result = 4011};
  credit.has_room = false;
  EXPECT_EQ(run(60s), "CONTINUE grant(600)");
  credit.has_room = true;
  send(report(1200, true));
  EXPECT_EQ(debited(), 60U);
  send(report(1300, false) + caller_hangs_up);
  run(10ms);
  EXPECT_EQ(record(), "completed 130000");
  EXPECT_EQ(debited(), 60U);
}

TEST_F(Prepaid, TheRecordSaysWhatBecameOfTheCharge) {
  const std::pair<CreditAnswer, std::uint32_t> cases[] = {
      {{.result = 2001, .charge = Charge::accepted}, 2001},
      {{.result = 5012, .charge = Charge::refused}, 5012},
      {{.kind = CreditAnswer::Kind::unavailable, .charge = Charge::owed}, 2001},
      {{.kind = CreditAnswer::Kind::unavailable, .charge = Charge::in_doubt}, 2001}};
  for (const auto& [answer, result_code] : cases) {
    records.clear();
    last_answer = answer;
    connect();
    send(report(50, false) + caller_hangs_up);
    run(2s);
    ASSERT_EQ(record(), "completed 5000");
    EXPECT_EQ(records[0].charge, answer.charge);
    EXPECT_EQ(records[0].ocs_result, result_code);
  }
}

TEST_F(Prepaid, ARecordDoesNotWaitLongForTheOcs) {
  connect();
  send(report(50, false) + caller_hangs_up);
  advance(600ms);
  ASSERT_EQ(record(), "completed 5000");
  EXPECT_EQ(records[0].charge, Charge::owed);
}

TEST_F(Prepaid, ARecordThatWaitsForTheOcsIsFinishedAfterATakeover) {
  connect();
  send(report(50, false) + caller_hangs_up);
  take_over(3s);
  credit.requests.back().session.reference = reference;
  EXPECT_EQ(run(10ms), "");
  ASSERT_EQ(record(), "completed 5000");
  EXPECT_EQ(records[0].charge, Charge::accepted);
  EXPECT_EQ(credit.requests.size(), 2U);
}

TEST_F(Prepaid, AMessageWhoseContinueDidNotLeaveIsNotCharged) {
  next_answer = {.result = 2001, .granted = {.messages = 1}};
  submit_message();
  EXPECT_EQ(advance(3s), "CONTINUE resetTimerSMS");
  network.up = false;
  run(10ms);
  EXPECT_EQ(record(), "failed 0");
  EXPECT_EQ(debited(), 0U);
}

TEST_F(Prepaid, AMessageWhoseContinueComesBackIsNotCharged) {
  next_answer = {.result = 2001, .granted = {.messages = 1}};
  submit_message();
  EXPECT_EQ(run(10ms), "CONTINUE requestReportSMSEvent continueSMS");
  engine.input().on_notice({}, bytes(continuation(node, msc)), sccp::ReturnCause::mtp_failure, now);
  run(10ms);
  EXPECT_EQ(record(), "failed 0");
  EXPECT_EQ(debited(), 0U);
}

}  // namespace
}  // namespace mehari::test
