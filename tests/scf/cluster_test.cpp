// An engine that takes up another's checkpoints, and passes on what is not its own.
#include "cluster/version_1.h"
#include "scf/core/stored_forms.h"
#include "tests/scf/fixture.h"

namespace mehari::test {
namespace {

constexpr std::uint32_t any_node = 0;

class Successor : public ScfTest, private scf::ClusterPort {
 protected:
  static config::Config with_ids(config::Config base) {
    base.cluster.emplace();
    base.calls.first_transaction_id = 0x1000'0000;
    base.calls.last_transaction_id = 0x1fff'ffff;
    return base;
  }

  // Of a postpaid call, 2 s after its InitialDP and just answered, with a grant of 60 s.
  void resume_the_sample() {
    successor.set_utc(now, Utc(1'800'000'002s));
    ASSERT_TRUE(successor.resume(sample, {}, now));
    node = "20000001";
  }
  std::string tell(const std::string& hex) {
    successor.input().on_unitdata({}, bytes(hex), now);
    return heard();
  }
  std::string tell_of(const std::string& operations) {
    return tell(continuation(msc, node, components(operations)));
  }

  // Version 1 must stay readable.
  const std::vector<std::uint8_t> upgraded =
      cluster::version_1::upgrade_checkpoint(
          bytes("0180d0ccaee19df1fa31b7c4ae9ec8f795fa180001ffcfacf30e010001ffcfacf30e00000d39393935"
                "353530"
                "3230303030310c3939393535353031303030310000000014000000000000010001ffcfacf30e0180e0"
                "b184c5"
                "2b00000100000000000280048004000001030100000000800480040000020301000000000100010000"
                "01ffcf"
                "acf30ec0a907c0a90700000001000001000000000000000000000001000000000001000000000001ff"
                "cfacf3"
                "0e000000000000030100000000000420000001040a0b0c0d0704000001003201000000000000000100"
                "030180"
                "c0b2cd3b2e0202000180c0b2cd3b460402000180c0b2cd3b3e06040006"))
          .value();
  const std::vector<std::uint8_t> sample =
      scf::wrap_state(Bytes(upgraded).subspan(1), "first", 0x2000'0001);
  config::Config own = with_ids(config);
  tcap::IdPlan own_ids{{0x1000'0000, 0x1fff'ffff}, 1, 1, 0};
  scf::Engine successor{
      {own, services, own_ids, 0, network, *this, nullptr, nullptr, nullptr, {}, this, 0, this},
      now};
  std::vector<std::uint32_t> passed;

 private:
  void pass(const sccp::Route& /*route*/, Bytes /*message*/, std::optional<std::uint32_t> id,
            Instant /*now*/) override {
    passed.push_back(id.value_or(any_node));
  }
};

TEST_F(Successor, ChargesFromTheAnswerHoweverStaleTheCheckpoint) {
  resume_the_sample();
  now += 120s;
  EXPECT_EQ(tell_of(report(1200, true)), "CONTINUE last(300)");
  EXPECT_TRUE(last_kept.may_move && last_kept.is_answered);
  EXPECT_EQ(tell_of(report(1337, false) + event(o_disconnect, true)), "END continue");
  EXPECT_EQ(record(), "completed 133700");
  EXPECT_EQ(records[0].called.text(), "999555010001");
}

TEST_F(Successor, ProbesSoonAfterAMissedReportAndBearsTheRefusalOfASecondGrant) {
  resume_the_sample();
  while (!successor.tick(now += 61'100ms)) continue;
  EXPECT_EQ(heard(), "CONTINUE activityTest");
  EXPECT_EQ(tell_of(result(last_invoke)), "CONTINUE grant(600)");
  EXPECT_EQ(tell_of(error(last_invoke, static_cast<int>(cap::Error::task_refused))), "");
  EXPECT_EQ(tell_of(report(900, false) + event(o_disconnect, true)), "END continue");
  EXPECT_EQ(record(), "completed 90000");
}

TEST_F(Successor, BearsTheRefusalOfTheGrantAfterOneThatAReportCrossed) {
  resume_the_sample();
  while (!successor.tick(now += 61'100ms)) continue;
  heard();
  EXPECT_EQ(tell_of(result(last_invoke)), "CONTINUE grant(600)");
  EXPECT_EQ(tell_of(report(610, true)), "CONTINUE grant(600)");
  EXPECT_EQ(tell_of(error(last_invoke, static_cast<int>(cap::Error::task_refused))), "");
  EXPECT_EQ(tell_of(report(900, false) + event(o_disconnect, true)), "END continue");
  EXPECT_EQ(record(), "completed 90000");
}

TEST_F(Successor, ChargesNoFurtherOnceTheSwitchSaysThatTheLegIsGone) {
  resume_the_sample();
  while (!successor.tick(now += 61'100ms)) continue;
  heard();
  tell_of(result(last_invoke));
  EXPECT_EQ(tell_of(error(last_invoke, static_cast<int>(cap::Error::unknown_leg_id))), "");
  while (!successor.tick(now += 2100ms)) continue;
  EXPECT_EQ(records.at(0).outcome, records::Outcome::failed);
  EXPECT_LE(records.at(0).duration, 61'100ms);
}

TEST_F(Successor, AwaitsTheLastReportThatARefusalHasOvertaken) {
  resume_the_sample();
  while (!successor.tick(now += 61'100ms)) continue;
  heard();
  tell_of(result(last_invoke));
  tell_of(error(last_invoke, static_cast<int>(cap::Error::unknown_leg_id)));
  const std::string last =
      continuation(msc, node, components(report(597, false) + event(o_disconnect, true)));
  successor.take_passed({}, bytes(last), true, now - 1400ms, now);
  EXPECT_EQ(heard(), "END continue");
  EXPECT_EQ(record(), "completed 59700");
}

TEST_F(Successor, ChargesNothingForAnotherNodesPause) {
  resume_the_sample();
  now += 60s;
  tell_of(report(600, true));
  now += 30s;
  const std::string last = continuation(msc, node, components(event(o_disconnect, true)));
  successor.take_passed({}, bytes(last), true, never, now);
  for (int second = 0; second < 120; ++second) successor.tick(now += 1s);
  EXPECT_EQ(record(), "completed 60000 estimated");
}

TEST_F(Successor, DoubtsTheSwitchsAnswersEvenAfterAReportThatWasPassedOn) {
  resume_the_sample();
  now += 61s;
  const std::string active = continuation(msc, node, components(report(600, true)));
  successor.take_passed({}, bytes(active), true, now - 1s, now);
  heard();
  while (!successor.tick(now += 5s)) continue;
  successor.shut_down(false);
  EXPECT_EQ(heard(), "CONTINUE activityTest");
  tell_of(result(last_invoke));
  while (!successor.tick(now += 1s)) continue;
  EXPECT_TRUE(successor.shut_down(false));
  EXPECT_EQ(record(), "shutdown 60000 estimated");
}

TEST_F(Successor, AdmitsACallThatWasSlowToBePassedOn) {
  scf::Overload overload(own.overload, 1, 10);
  EXPECT_TRUE(overload.admit(false, 0, now));
  EXPECT_TRUE(overload.admit(false, 1, now - 1s));
}

TEST_F(Successor, HasCallIdsFarFromThoseOfANodeThatStartedWithIt) {
  dial(initial_dp(key + 1));
  tell(begin(msc, request() + components(initial_dp(key + 1))));
  ASSERT_EQ(records.size(), 2U);
  EXPECT_GT(records[1].call_id - records[0].call_id, std::uint64_t{1} << 59);
}

TEST_F(Successor, RefusesWhatItHasNoRoomForOrCannotRead) {
  resume_the_sample();
  EXPECT_EQ(successor.resume(sample, {}, now).error(), scf::Engine::Unfit::no_room);
  EXPECT_EQ(successor.resume(Bytes(sample).first(50), {}, now).error(),
            scf::Engine::Unfit::unreadable);
}

TEST_F(Successor, AbortsAndRecordsACallWhoseServiceItLacks) {
  own.services[0].name = "other";
  resume_the_sample();
  successor.tick(now += 10ms);
  EXPECT_EQ(heard(), "ABORT");
  EXPECT_EQ(records.at(0).outcome, records::Outcome::failed);
}

TEST_F(Successor, PassesOnAStrayUnlessItIsTheLastToBeAsked) {
  const std::string forwarded = continuation(msc, "20000001", components(report(600, true)));
  EXPECT_EQ(tell(forwarded), "");
  successor.take_passed({}, bytes(forwarded), true, now, now);
  EXPECT_EQ(heard(), "ABORT");
  EXPECT_EQ(passed, std::vector<std::uint32_t>{0x2000'0001});
}

TEST_F(Successor, PassesOnANewCallWhileItDrainsUnlessItComesBack) {
  successor.restrictions().set_draining(true);
  const std::string opening = begin(msc, request() + components(initial_dp(key)));
  EXPECT_EQ(tell(opening), "");
  EXPECT_EQ(passed, std::vector{any_node});
  successor.take_passed({}, bytes(opening), true, now, now);
  EXPECT_EQ(record(), "shed 0");
}

TEST_F(Successor, PassesOnANewCallWhileItStopsUnlessItComesBack) {
  successor.restrictions().set_draining(true);
  ASSERT_TRUE(successor.shut_down(false));
  const std::string opening = begin(msc, request() + components(initial_dp(key)));
  EXPECT_EQ(tell(opening), "");
  EXPECT_EQ(passed, std::vector{any_node});
  successor.take_passed({}, bytes(opening), true, now, now);
  EXPECT_EQ(heard(), "ABORT");
  EXPECT_EQ(successor.live_calls(), 0U);
}

TEST_F(Successor, PassesOnAnSrfThatAssistsAnotherNodesCall) {
  std::array<std::uint8_t, 5> digits;
  Writer out(digits);
  scf::correlation_digits(0x1000'0007).pack(out, 0);
  const std::string assist =
      invoke(1, 16, tlv("30", tlv("80", "000300" + to_hex(digits)) + "820100"));
  EXPECT_EQ(tell(begin(msc, request("04000001003401") + components(assist))), "");
  EXPECT_EQ(passed, std::vector<std::uint32_t>{0x2000'000e});
  EXPECT_EQ(successor.live_calls(), 0U);
}

}  // namespace
}  // namespace mehari::test
