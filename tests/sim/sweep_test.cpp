// Whose limit a sweep finds, its report, and the shares of a load on several cores.
#include <gtest/gtest.h>

#include <set>

#include "sim/load/sweep_page.h"

namespace mehari::test {
namespace {

// Takes every call, and ends none.
struct Noting final : sim::Dialler {
  bool dial(const sim::CallPlan& /*plan*/, std::uint32_t tag, Instant due) override {
    tags.insert(tag);
    dues.insert(due);
    return true;
  }
  std::uint32_t live_calls() const override { return 0; }

  std::multiset<std::uint32_t> tags;
  std::multiset<Instant> dues;
};

TEST(Shares, TogetherKeepTheScheduleAndTheMix) {
  const std::vector<sim::PlannedCall> calls(6);
  const Instant start = Instant{} + 1h;
  const auto play = [&](std::uint32_t shares, std::uint64_t count) {
    Noting noted;
    for (std::uint32_t share = 0; share < shares; ++share) {
      sim::Load load(calls, {.rate = 10, .count = count, .share = share, .shares = shares});
      load.drive(noted, start);
      load.drive(noted, start + 1min);
    }
    return noted;
  };
  EXPECT_EQ(play(3, 36).tags, play(1, 36).tags);
  for (const std::uint64_t count : {1, 35, 36, 37}) {
    EXPECT_EQ(play(3, count).dues, play(1, count).dues);
    EXPECT_EQ(play(3, count).dues.size(), count);
  }
}

TEST(Shares, AddUpToTheFiguresOfOne) {
  sim::LoadFigures first{.started = 5, .completed = 4, .lost = 1, .lag = 2ms, .elapsed = 3s};
  sim::LoadFigures second{
      .started = 7, .wrong = 7, .lag = 1ms, .first_fault = "why", .elapsed = 4s};
  Histogram all;
  for (int value = 1; value <= 300; ++value) {
    (value % 3 != 0 ? second : first).latency.add(value * value * 1us, value);
    all.add(value * value * 1us, value);
  }
  first.add(second);
  first.add({});
  EXPECT_EQ(std::tuple(first.started, first.completed, first.lost, first.wrong),
            std::tuple(12U, 4U, 1U, 7U));
  EXPECT_EQ(std::tuple(first.first_fault, first.lag, first.elapsed), std::tuple("why", 2ms, 4s));
  EXPECT_EQ(first.latency.count(), all.count());
  for (const double share : {0.0, 0.01, 0.5, 0.99, 1.0}) {
    EXPECT_EQ(first.latency.quantile(share), all.quantile(share));
  }
}

TEST(Lag, LeavesOutTheWaitForALink) {
  for (const bool congested : {false, true}) {
    Noting noted;
    sim::Load load(std::vector<sim::PlannedCall>(1), {.rate = 1000, .count = 1000});
    const Instant start = Instant{} + 1h;
    load.drive(noted, start);
    load.note_lag(start + 4ms, congested);
    load.note_lag(start + 51ms, false);
    EXPECT_EQ(load.figures().lag, congested ? 3ms : 50ms);

    sim::CallResult gapped{.status = sim::CallResult::Status::gapped};
    load.on_result(gapped);
    load.note_lag(start + 1s, false);
    EXPECT_GT(load.figures().lag, 900ms);
    EXPECT_EQ(load.figures().lag_before_fault, congested ? 3ms : 50ms);
  }
}

// Above its limit the SCP loses calls, which slows the generator, and above its own the generator
// falls behind.
sim::Sweep swept(double scp_limit, double generator_limit, bool draws_curve = true) {
  sim::Sweep sweep(1000, 100ms, draws_curve);
  while (const auto rate = sweep.next()) {
    sim::LoadFigures figures{.started = 100, .completed = 100};
    if (*rate > generator_limit) {
      figures.lag = figures.lag_before_fault = 300ms;
    } else if (*rate > scp_limit) {
      figures = {.started = 100, .completed = 90, .lost = 10, .first_fault = "the SCP is full"};
      figures.lag = 300ms;
    }
    figures.latency.add(figures.lag + 20us, figures.completed);
    sweep.conclude(figures);
  }
  return sweep;
}

TEST(Sweep, SaysWhoseLimitItFound) {
  using Limit = sim::Sweep::Limit;
  // The trial at 8000 is beyond both.
  EXPECT_EQ(swept(5000, 7000).limit(), Limit::scp);
  EXPECT_EQ(swept(7000, 5000).limit(), Limit::generator);
  EXPECT_EQ(swept(1e9, 1e9).limit(), Limit::unknown);
}

TEST(Sweep, HasATrialAtEachTenthOfTheTopRate) {
  const sim::Sweep sweep = swept(5000, 7000);
  EXPECT_NEAR(sweep.top()->rate, 4880, 120);
  const auto curve = sweep.curve();
  ASSERT_EQ(curve.size(), 10U);
  for (unsigned tenths = 1; tenths <= 10; ++tenths) {
    EXPECT_DOUBLE_EQ(curve[tenths - 1]->rate, sweep.top()->rate * tenths / 10);
  }
  EXPECT_EQ(swept(5000, 7000, false).curve().size(), 1U);
}

TEST(Sweep, CountsABacklogAgainstTheThroughput) {
  Noting noted;
  sim::Load load(std::vector<sim::PlannedCall>(1), {.rate = 1, .count = 2});
  const Instant start = Instant{} + 1h;
  load.drive(noted, start);
  load.drive(noted, start + 1s);
  for (const Instant due : noted.dues) {
    sim::CallResult result{.due = due, .latency = 3s};
    load.on_result(result);
  }
  EXPECT_DOUBLE_EQ((sim::Trial{1, load.figures()}.throughput()), 0.5);
}

TEST(SweepPage, ShowsFailuresAndTheLimitAndKeepsTextAsText) {
  const auto has = [](const std::string& page, const char* text) {
    return page.find(text) != std::string::npos;
  };
  const std::string page = to_html(swept(5000, 7000), {{"Scenario", "<script>a & b"}});
  for (const char* text : {"The SCP was the limit", "failed: the SCP is full", "<svg",
                           ">p99.9</text>", "<td>&lt;script&gt;a &amp; b"}) {
    EXPECT_TRUE(has(page, text)) << text;
  }
  EXPECT_FALSE(has(page, "<script"));
  EXPECT_TRUE(has(to_html(swept(7000, 5000), {}), "The generator was the limit"));

  const std::string failed = to_html(swept(0, 7000), {});
  EXPECT_TRUE(has(failed, "No trial passed") && has(failed, "the SCP is full"));
  EXPECT_FALSE(has(failed, "<svg"));
  EXPECT_TRUE(has(to_html(sim::Sweep(1000, 100ms, true), {}), "interrupted"));
}

}  // namespace
}  // namespace mehari::test
