// A lone node is killed hundreds of times, at any point, among a hundred thousand calls.
#include <gtest/gtest.h>

#include "tests/custody/report.h"
#include "tests/custody/world.h"
#include "tests/support/setting.h"

namespace mehari::test {
namespace {

Met run_lone_node(const Audit::Terms& terms, std::uint32_t calls) {
  Met met;
  World world(
      {.seed = setting("MEHARI_SEED", 1),
       .terms = terms,
       .capacity = 3000,
       .slice = 4s,
       .sync_interval = 1s,
       .record_file_size = 40'000,
       .sizes = {.storage = {.least_epoch = 50'000, .feed_room = 1 << 20}, .rings = 64 << 10}},
      met);
  world.habits = {.longest_outage = 4s,
                  .power_cut = terms.has_power_cuts ? 2U : 0U,
                  .kill_at_start = 2,
                  .other_cores = 4};
  Dice& dice = world.around.dice;
  Host& host = world.hosts[0];
  for (std::uint32_t serial = 0; serial < calls; ++serial) {
    world.dial(12s);
    world.advance(World::tick);
    if (!dice.one_in(300) || host.serving() == nullptr) continue;
    const bool restarts = dice.one_in(5);
    if (restarts) host.serving()->stop(node::Parting::restart);
    if (!restarts || dice.one_in(3)) host.kill_soon();
  }
  expect_no_faults(world.finish());

  // Each kind of trouble must have come, and most calls must have been judged in spite of it.
  const std::uint32_t few = calls / 10'000;
  for (const std::uint64_t kills : met.kills) EXPECT_GE(kills, few);
  EXPECT_GE(met.kills_in_recovery, few / 2);
  EXPECT_GE(met.kills_in_sweep, few);
  EXPECT_GE(met.stops, few);
  EXPECT_GT(met.calls.written, calls / 2);
  EXPECT_GT(met.calls.exact, calls / 6);
  EXPECT_GT(met.calls.estimated, calls / 100);
  std::cout << met;
  return met;
}

TEST(LoneNode, ChargesEachCallOnceThroughKills) { run_lone_node({}, simulated_calls); }

TEST(LoneNode, ListsWhatItDaresNotRepeat) {
  EXPECT_GT(run_lone_node({.detects_repeats = false}, simulated_calls / 2).calls.listed, 0U);
}

TEST(LoneNode, ChargesNothingTwiceThroughPowerCuts) {
  for (const bool detects_repeats : {true, false}) {
    const Audit::Terms terms{.detects_repeats = detects_repeats, .has_power_cuts = true};
    EXPECT_GT(run_lone_node(terms, simulated_calls / 4).power_cuts, 0U);
  }
}

}  // namespace
}  // namespace mehari::test
