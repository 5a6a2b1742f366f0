// A node that dies, resumes its calls, and has its links back some time later.
#include "scf/core/stored_forms.h"
#include "tests/scf/prepaid_fixture.h"

namespace mehari::test {
namespace {

using records::Outcome;

// Times a call as the postpaid service does, or hands it to that one.
class Uncharged final : public scf::Service {
 public:
  explicit Uncharged(bool hands_over) : hands_over_(hands_over) {}

  void on_initial_dp(scf::Call& call, const cap::InitialDp& /*request*/) const override {
    if (hands_over_) {
      call.pass_on(0, call.opening());
      return;
    }
    call.monitor(1h);
    on_period_over(call);
    call.proceed();
  }
  void on_period_over(scf::Call& call) const override { call.grant({60s}); }

 private:
  bool hands_over_;
};

class Restart : public Prepaid {
 protected:
  static constexpr int uncharged_key = 40, handing_key = 41;

  Restart() {
    services.push_back({uncharged_key, std::make_unique<Uncharged>(false)});
    services.push_back({handing_key, std::make_unique<Uncharged>(true)});
  }

  void restart_without_link(Duration outage, scf::Engine::Resumption how = {}) {
    slot = restart(outage, how);
    network.up = false;
  }
  // It has reported 60 s.
  void talk_for_a_slice(int service_key) {
    dial(initial_dp(service_key));
    run(1s);
    send(event(o_answer, false));
    run(60s);
    send(report(600, true));
    run(10ms);
  }
  static std::size_t probes_in(const std::string& sent) {
    return std::ranges::count(sent, 'T') - std::ranges::count(sent, 'O');
  }

  Slot slot = 0;
};

TEST_F(Restart, APrepaidCallIsCheckpointedOnceForEachChange) {
  connect();
  EXPECT_EQ(checkpoints, 3);
  EXPECT_TRUE(last_kept.is_charged && last_kept.may_move && last_kept.is_answered);
  EXPECT_LT(states.begin()->second.size(), 360U);
  send(report(100, false) + caller_hangs_up);
  run(1s);
  EXPECT_EQ(checkpoints, 4);
  EXPECT_TRUE(states.empty());
}

TEST_F(Restart, ACallThatWaitedForItsFirstCreditIsRoutedWhenTheLinkIsBack) {
  dial(initial_dp(prepaid_key));
  restart_without_link(1s);
  EXPECT_EQ(engine.adopted_calls(), 1U);
  EXPECT_EQ(run(3s), "");
  network.up = true;
  EXPECT_EQ(run(1100ms), "CONTINUE arm grant(600) continue");
  send(event(o_answer, false));
  send(report(100, false) + caller_hangs_up);
  run(1s);
  EXPECT_EQ(record(), "completed 10000");
  EXPECT_EQ(debited(), 10U);
  EXPECT_EQ(engine.adopted_calls(), 0U);
}

TEST_F(Restart, AGrantThatCouldNotBeSentFollowsTheLink) {
  next_answer = grant(60);
  connect();
  run(60s);
  send(report(600, true));
  restart_without_link(1s);
  run(5s);
  network.up = true;
  EXPECT_EQ(run(1100ms), "CONTINUE grant(600)");
}

TEST_F(Restart, ASwitchThatAwaitsItsGrantGetsOneThoughTheOcsGivesLittle) {
  next_answer = grant(2);
  connect();
  restart(6s);
  EXPECT_TRUE(run(100ms).ends_with("grant(20)"));
  EXPECT_EQ(credit.requests.size(), 2U);
  send(report(75, false) + caller_hangs_up);
  run(1s);
  EXPECT_EQ(debited(), 8U);
}

TEST_F(Restart, ShortGrantsDoNotKeepASwitchWaitingAtALostDisconnect) {
  next_answer = grant(2);
  connect();
  restart(6s);
  ASSERT_TRUE(run(100ms).ends_with("grant(20)"));
  EXPECT_EQ(run(20s).find("grant"), std::string::npos);
  EXPECT_NE(run(2s).find("grant"), std::string::npos);
}

TEST_F(Restart, ASilentSwitchIsProbedForTwoMinutes) {
  talk_for_a_slice(key);
  probes = Probes::ignored;
  restart(70s);
  EXPECT_GT(probes_in(run(115s)), 20U);
  EXPECT_TRUE(records.empty());
  EXPECT_TRUE(run(15s).ends_with("ABORT"));
  EXPECT_EQ(record(), "lost 60000 estimated");
  EXPECT_FALSE(was_contested);
}

TEST_F(Restart, ACallIsLostIfNoLinkComes) {
  talk_for_a_slice(key);
  restart_without_link(70s);
  run(115s);
  EXPECT_TRUE(records.empty());
  run(15s);
  EXPECT_EQ(record(), "lost 60000 estimated");
}

TEST_F(Restart, ACallWithARivalWaitsLongerAndIsNeverAborted) {
  talk_for_a_slice(prepaid_key);
  probes = Probes::ignored;
  engine.keep(restart(70s, {.has_rival = true}));
  restart(1s);
  run(14min);
  EXPECT_TRUE(records.empty());
  const std::string sent = run(2min);
  EXPECT_EQ(sent.find("ABORT"), sent.npos);
  EXPECT_EQ(record(), "lost 60000 estimated");
  EXPECT_TRUE(was_contested);
}

// The caller hangs up after 5 s, in the outage, and the switch waits for 20 s.
TEST_F(Restart, ASwitchThatWaitsAtAnUnseenDisconnectVouchesForNoneOfItsWait) {
  for (const std::string& context : {cap1_context, cap2_context}) {
    next_answer = grant(10);
    records.clear();
    connect(context);
    restart(8s);
    run(17s);
    receive(abort(node, user_abort()));
    run(1s);
    EXPECT_LE(records.at(0).duration, 5s);
    EXPECT_LE(records.at(0).ocs_seconds, 5U);
  }
}

TEST_F(Restart, ACallThatTheNodeTimesIsChargedForTheOutageOnceTheSwitchVouches) {
  next_answer = grant(10);
  connect(cap1_context);
  restart(35s);
  run(30s);
  EXPECT_EQ(engine.look_at(0, now).record.ocs_seconds, 56U);
  send(caller_hangs_up);
  run(1s);
  EXPECT_EQ(record(), "completed 65000");
  EXPECT_EQ(debited(), 65U);
}

TEST_F(Restart, AnUnchargedCallIsRecordedAtOnceAndKeepsItsIdUntilItsAbortHasLeft) {
  talk_for_a_slice(uncharged_key);
  EXPECT_FALSE(last_kept.is_charged || last_kept.may_move);
  restart_without_link(10s);
  EXPECT_TRUE(records.empty());
  run(30s);
  EXPECT_EQ(engine.service_name(records.at(0)), "third");
  EXPECT_EQ(engine.live_calls(), 1U);
  network.up = true;
  EXPECT_EQ(run(1100ms), "ABORT");
  EXPECT_EQ(record(), "lost 60000 estimated");
}

TEST_F(Restart, AStopDoesNotWaitForAnAbortThatCannotLeave) {
  talk_for_a_slice(uncharged_key);
  restart_without_link(10s);
  run(1s);
  EXPECT_TRUE(engine.shut_down(false));
}

TEST_F(Restart, AReportThatComesBeforeACallIsClosedCounts) {
  talk_for_a_slice(uncharged_key);
  restart(10s);
  receive(end(node, components(report(700, false))));
  EXPECT_EQ(record(), "completed 70000");
}

TEST_F(Restart, ACallWhoseServiceIsOfAnotherKindKeepsItsUsage) {
  talk_for_a_slice(prepaid_key);
  std::swap(config.services[0].name, config.services[1].name);
  engine.keep(restart(1s));
  restart(1s);
  EXPECT_EQ(run(1s), "ABORT");
  EXPECT_EQ(record(), "failed 60000 estimated");
}

TEST_F(Restart, ACallInDoubtIsClosedOnlyIfItMayHaveAskedSince) {
  talk_for_a_slice(prepaid_key);
  restart(30s, {.is_in_doubt = true});
  EXPECT_EQ(run(1s), "");
  restart(30s, {.is_in_doubt = true});
  EXPECT_EQ(credit.requests.size(), 1U);
  EXPECT_EQ(run(1s), "ABORT");
  EXPECT_EQ(record(), "lost 60000 estimated");
  EXPECT_EQ(debited(), 60U);
  EXPECT_TRUE(credit.requests.back().repeated);
}

TEST_F(Restart, ACallInDoubtMayHaveEndedUntilItsSwitchIsHeard) {
  talk_for_a_slice(prepaid_key);
  restart(1s, {.is_in_doubt = true});
  for (int second = 0; second < 300; ++second) advance(1s);
  run(1s);
  EXPECT_EQ(record(), "lost 60000 estimated");
  EXPECT_TRUE(credit.requests.back().repeated);
}

TEST_F(Restart, ACallInDoubtThatItsSwitchEndsIsChargedAsUsual) {
  talk_for_a_slice(prepaid_key);
  restart(1s, {.is_in_doubt = true});
  send(report(610, false) + caller_hangs_up);
  EXPECT_FALSE(credit.requests.back().repeated);
}

TEST_F(Restart, APostpaidCallInDoubtGoesOn) {
  talk_for_a_slice(key);
  restart(70s, {.is_in_doubt = true});
  EXPECT_EQ(run(1s), "CONTINUE activityTestCONTINUE grant(199)");
}

TEST_F(Restart, ALastRequestThatFoundNoRoomIsMadeAfterwards) {
  connect();
  credit.has_room = false;
  send(report(100, false) + caller_hangs_up);
  restart(1s);
  credit.has_room = true;
  run(1s);
  EXPECT_EQ(record(), "completed 10000");
  EXPECT_EQ(debited(), 10U);
}

TEST_F(Restart, AMessageWhoseSwitchHasGivenUpIsNotCharged) {
  next_answer = {.result = 2001, .granted = {.messages = 1}};
  submit_message();
  restart(30s);
  run(10ms);
  receive(abort(node, unknown_transaction));
  run(1s);
  EXPECT_EQ(debited(), 0U);
}

TEST_F(Restart, AbandoningACallSettlesItAtOnceAndInSilence) {
  talk_for_a_slice(prepaid_key);
  EXPECT_EQ(engine.call_id_in(last_kept.slot), last_kept.call_id);
  engine.abandon(last_kept.slot, now);
  EXPECT_EQ(heard(), "");
  EXPECT_EQ(record(), "lost 60000 estimated");
  EXPECT_EQ(debited(), 60U);
  EXPECT_EQ(records[0].charge, Charge::owed);
  EXPECT_EQ(engine.call_id_in(last_kept.slot), 0U);
}

TEST_F(Restart, ASurrenderedCallLeavesNothing) {
  connect();
  send(report(100, false) + caller_hangs_up);
  engine.surrender(last_kept.slot);
  EXPECT_EQ(run(1s), "");
  EXPECT_EQ(record(), "0 records");
}

TEST_F(Restart, AStopThatKeepsCallsEndsOnlyTheUncharged) {
  dial(initial_dp(uncharged_key));
  run(2s);
  connect();
  const std::string charged = node;
  disk_full = true;
  EXPECT_FALSE(engine.shut_down(true));
  EXPECT_EQ(run(1s), "ABORT");
  disk_full = false;
  run(10ms);
  EXPECT_TRUE(engine.shut_down(true));
  EXPECT_EQ(records.at(0).outcome, Outcome::shutdown);
  EXPECT_EQ(dial(), "ABORT");
  node = charged;
  EXPECT_EQ(send(report(600, true)), "CONTINUE grant(600)");
}

TEST_F(Restart, ANodeThatCannotStoreShedsOnlyChargedCalls) {
  engine.restrictions().set_unable_to_store(true);
  for (const int service_key : {key, prepaid_key, handing_key}) {
    EXPECT_EQ(dial(initial_dp(service_key)), "END releaseCall");
    EXPECT_EQ(records.back().outcome, Outcome::shed);
  }
  EXPECT_EQ(engine.counters()[scf::Counter::calls_unstorable], 3U);
  EXPECT_EQ(dial(initial_dp(uncharged_key)), "CONTINUE arm grant(600) continue");
}

TEST_F(Restart, AStateThatIsCutShortIsRefusedOrClosed) {
  connect();
  const std::vector<std::uint8_t> state = std::exchange(states, {}).begin()->second;
  restart(1s);
  int refused = 0;
  for (std::size_t size = 0; size < state.size(); ++size) {
    const auto resumed = engine.resume(Bytes(state).first(size), {}, now);
    resumed ? engine.surrender(*resumed) : void(++refused);
    ASSERT_EQ(engine.live_calls(), 0U);
  }
  EXPECT_GT(refused, state.size() - 5);
}

TEST(StoredRecord, KeepsItsKindItsSenderAndItsService) {
  const Moment written{Instant(100s), Utc(1'800'000'000s)};
  records::Record record{.call_id = 7, .started_at = Instant(90s), .kind = records::Kind::sms};
  record.sender_name = {{0xc2, 0xb0, 0x7b, 0x0d}, 4};
  std::array<std::uint8_t, scf::max_stored_record> room;
  const Bytes saved = scf::save_record(room, record, "messages", written);

  const auto loaded = scf::load_record(saved, {Instant(1000s), written.utc + 20s}).value();
  EXPECT_EQ(loaded.service, "messages");
  EXPECT_EQ(loaded.record.kind, record.kind);
  EXPECT_EQ(loaded.record.sender_name, record.sender_name);
  EXPECT_EQ(loaded.record.started_at, Instant(970s));
  EXPECT_FALSE(scf::load_record(saved.first(saved.size() - 1), written));
}

}  // namespace
}  // namespace mehari::test
