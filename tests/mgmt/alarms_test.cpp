#include "mgmt/alarms/alarms.h"

#include <gtest/gtest.h>

namespace mehari::mgmt {
namespace {

struct Watching : testing::Test {
  // The raised alarms after this long, with a review each tenth of a second.
  std::string after(Duration time, double load = 0) {
    for (const Instant end = node.at + time; node.at < end;) {
      node.at += 100ms;
      node.cores[0].busy += std::chrono::round<Duration>(100ms * load);
      history.review(node);
      alarms.review(node, history);
    }
    std::string names;
    for (const Alarm& alarm : alarms.raised()) {
      names += std::string(names.empty() ? "" : ", ") + std::string(alarm.kind->name) +
               (alarm.subject.empty() ? "" : " ") + alarm.subject;
    }
    return names;
  }

  Snapshot node{
      .capacity = 100, .cores = {{.id = 3}}, .links = {{"stp1", true, true}, {"stp2", true, true}}};
  History history;
  Alarms alarms;
};

TEST_F(Watching, ALinkThatFlapsForAMomentRaisesNothing) {
  node.links[0].active = false;
  EXPECT_EQ(after(900ms), "");
  node.links[0].active = true;
  EXPECT_EQ(after(100ms), "");
  node.links[0].active = false;
  EXPECT_EQ(after(900ms), "");
  EXPECT_EQ(after(200ms), "link_down stp1");
}

TEST_F(Watching, TheGravestAlarmStandsFirst) {
  node.links[0] = {.name = "stp1", .blocked = true};
  node.links[1].active = false;
  EXPECT_EQ(after(2s), "no_link_active, link_down stp2, link_blocked stp1");
  node.state = NodeState::drained;
  EXPECT_EQ(after(100ms), "draining");
}

TEST_F(Watching, OverloadStandsUntilNothingHasBeenShedForFiveSeconds) {
  node.counters["scf.calls_shed"].value = 7;
  EXPECT_EQ(after(4s), "overload");
  ++node.counters["hop.drop_busy"].value;
  EXPECT_EQ(after(5s), "overload");
  EXPECT_EQ(after(200ms), "");
}

TEST_F(Watching, LoadAndUseMustLast) {
  EXPECT_EQ(after(20s, 0.7), "");
  EXPECT_NEAR(history.samples().back().loads[0], 0.7, 0.001);
  EXPECT_EQ(after(9s, 0.9), "");
  node.live_calls = 80;
  EXPECT_EQ(after(3s, 0.9), "core_load 3, capacity");
  node.live_calls = 79;
  EXPECT_EQ(after(7s), "");
}

TEST_F(Watching, TheDisksAndTheJournalHaveTheirOwn) {
  node.counters["records.alarms"].value = 1;
  node.counters["diameter.journal_failures"].value = 1;
  node.counters["diameter.recovered"].value = 2;
  EXPECT_EQ(after(1s), "records_disk, journal_disk");
  node.counters["records.alarms_cleared"].value = 1;
  EXPECT_EQ(after(5s), "journal_backlog");
  node.counters["diameter.journal_cleared"].value = 2;
  EXPECT_EQ(after(100ms), "");
}

TEST_F(Watching, ANodeThatCannotStoreWhatItOwesIsNotReady) {
  const Snapshot::Storage faults[] = {
      {.checkpoints_fault = "no space"}, {.records_fault = "no space"}, {.is_backlog_full = true}};
  for (const Snapshot::Storage& storage : faults) {
    node.storage = storage;
    EXPECT_TRUE(after(100ms).ends_with("cannot_store"));
    EXPECT_TRUE(node.readiness_fault());
    EXPECT_FALSE(node.health_fault());
    node.storage = {};
    EXPECT_FALSE(node.readiness_fault());
    EXPECT_EQ(after(6s), "");
  }
}

TEST_F(Watching, DamageThatTheStartFoundStandsAndLeavesTheNodeReady) {
  node.storage.damage = "4096 bytes are damaged";
  node.counters["checkpoints.drop_unreadable"].value = 2;
  EXPECT_EQ(after(60s), "journal_damaged, journal_damaged entries");
  EXPECT_FALSE(node.readiness_fault());
}

TEST_F(Watching, ChargesThatNeedAnOperatorStandUntilTheyAreResolved) {
  using enum charging::Charge;
  node.charges = {{owed, 3}, {in_doubt, 2}, {refused, 1}};
  EXPECT_EQ(after(1s), "charges_refused");
  node.charges[refused] = 0;
  EXPECT_EQ(after(5s), "charges_in_doubt");
  node.charges[in_doubt] = 0;
  EXPECT_EQ(after(100ms), "");
}

TEST_F(Watching, HistoryKeepsFiveMinutes) {
  after(400s);
  EXPECT_EQ(history.samples().size(), 300U);
  EXPECT_EQ(history.samples().back().at - history.samples().front().at, 299s);
}

TEST(Quantile, LiesInItsBucket) {
  Latencies latencies;
  Latencies::Reading reading;
  EXPECT_FALSE(quantile(reading, 0.5));
  latencies.add(15us, 100);
  latencies.add(2ms, 99);
  latencies.add(1h);
  latencies.add_to(reading);
  EXPECT_EQ(quantile(reading, 0.25), 15us);
  EXPECT_EQ(quantile(reading, 0.995), 2ms);
  EXPECT_EQ(quantile(reading, 1), 10s);
}

}  // namespace
}  // namespace mehari::mgmt
