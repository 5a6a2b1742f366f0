// The node dies in each scenario, at moments that a seed picks.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <random>

#include "tests/calls/scripted_ocs.h"

namespace mehari::test {
namespace {

struct Outage {
  Duration at;
  Duration down;
  Duration without_link;
};

// Gives how many calls were resumed.
std::uint64_t play_through(const sim::Scenario& original, const Outage& outage) {
  const config::Value* answers = note(original.notes, "ocs");
  ScriptedOcs ocs(answers != nullptr ? answers->text : "");
  Lab lab(Lab::usual_config(), {}, &ocs);
  const sim::Scenario scenario = lab.adopt(original);
  lab.start(scenario);
  lab.advance(outage.at);
  lab.restart(outage.down);
  lab.advance(outage.without_link);
  lab.link_up();
  lab.run_out();

  const sim::Verdict verdict = lab.take_verdicts().at(0);
  SCOPED_TRACE(fmt::format("{} in {}: at {} ms, for {} and {} ms\n{}", scenario.name,
                           to_string(scenario.phase), outage.at / 1ms, outage.down / 1ms,
                           outage.without_link / 1ms, verdict.ladder()));
  EXPECT_EQ(lab.in_use(), 0U);
  EXPECT_EQ(lab.records.size(), 1U);
  const records::Record& record = lab.records.at(0);
  // A session's time is not that of its contexts.
  const sim::CallResult& truth = verdict.calls[0];
  const Duration time = record.kind == records::Kind::data
                            ? std::max<Duration>(truth.talk, truth.reported)
                            : truth.talk;
  EXPECT_LE(record.duration, time + 100ms) << summary(record);
  EXPECT_LE(record.octets.value_or(0), truth.octets);

  std::set<std::pair<int, std::uint32_t>> numbers;
  std::uint32_t seconds = 0;
  for (const charging::CreditRequest& request : ocs.requests) {
    EXPECT_TRUE(numbers.emplace(request.session.serial, request.number).second);
    for (const auto& units : {request.used, request.before_change})
      seconds += units ? units->seconds.value_or(0) : 0;
  }
  EXPECT_EQ(seconds, record.ocs_seconds.value_or(0));
  return lab.count(scf::Counter::calls_resumed);
}

TEST(AllScenarios, AChargedOneLeavesOneRecordAndNoInventedUsageWhenTheNodeDies) {
  // NOLINTNEXTLINE(cert-msc32-c, cert-msc51-cpp)
  std::mt19937 random(1);
  const auto up_to = [&](Duration most) { return 10ms * (1 + random() % (most / 10ms)); };
  std::uint64_t resumed = 0;
  for (const sim::Scenario& scenario : all_scenarios()) {
    if (note(scenario.notes, "service") != nullptr || scenario.calls.size() != 1 ||
        !scenario.calls[0].plan.script->mishaps.empty()) {
      continue;
    }
    for (const Duration within : {3s, 70s})
      resumed += play_through(scenario, {up_to(within), up_to(8s), up_to(4s)});
  }
  EXPECT_GT(resumed, 300U);
}

TEST(Prepaid, ACallGoesOnWithoutTheGreetingThatAnAssistingSrfWasPlaying) {
  int played = 0;
  for (const sim::Scenario& original : all_scenarios()) {
    if (original.name != "announcements before the call") continue;
    ScriptedOcs ocs("grant 60 final");
    Lab lab(Lab::usual_config(), {}, &ocs);
    const sim::Scenario scenario = lab.adopt(original);
    lab.start(scenario);
    lab.advance(100ms);
    lab.restart(200ms);
    lab.advance(200ms);
    lab.link_up();
    lab.run_out();
    EXPECT_EQ(summary(lab.records.at(0)), "completed 30s") << lab.take_verdicts().at(0).ladder();
    ++played;
  }
  EXPECT_EQ(played, 5);
}

}  // namespace
}  // namespace mehari::test
