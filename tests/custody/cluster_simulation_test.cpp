// Two or three nodes and an awkward NATS, over many short schedules of failures.
#include <gtest/gtest.h>
#include <spdlog/spdlog.h>

#include "tests/custody/report.h"
#include "tests/custody/world.h"
#include "tests/support/setting.h"

namespace mehari::test {
namespace {

#ifdef __SANITIZE_ADDRESS__
constexpr std::uint64_t usual_trials = 60;
#else
constexpr std::uint64_t usual_trials = 1000;
#endif

constexpr Duration lease = 600ms;
constexpr Duration trouble_time = 7s;
constexpr Duration longest_failure = 4s;

World::Setup setup_of(std::uint64_t seed) {
  Dice dice(~seed);
  World::Setup setup{
      .seed = seed,
      .terms = {.is_cluster = true, .detects_repeats = !dice.one_in(4)},
      .hosts = 2 + dice.below(2),
      .capacity = 120,
      .slice = 2s,
      .sync_interval = 100ms + dice.up_to(900ms),
      .record_file_size = 4000,
      .lease = lease,
      .sizes = {.storage = {.least_epoch = 8000, .feed_room = 256 << 10}, .rings = 16 << 10}};
  // An epoch must be longer than its own sweep, which takes many of these small messages.
  if (dice.one_in(2)) {
    setup.sizes.batcher = {.message = 1000 + dice.below(3000),
                           .backlog = 1000 + dice.below(10'000),
                           .least_epoch = 200'000 + dice.below(500'000)};
  }
  return setup;
}

class Schedule {
 public:
  Schedule(std::uint64_t seed, Met& met) : world_(setup_of(seed), met) {
    world_.spreads_dialogues = dice_.one_in(3);
    world_.habits = {.longest_outage = longest_failure,
                     .kill_at_start = 5,
                     .other_cores = 3,
                     .longest_notice = dice_.below(2) * 2s};
    if (!dice_.one_in(4))
      nats_.temper = {
          .delay = 5 + dice_.below(40), .fault = 30 + dice_.below(400), .lost_post = 50};
  }

  std::vector<std::string> play() {
    const unsigned calm = 30 + dice_.below(100);
    const unsigned calm_in_takeover = dice_.below(2) * 4;
    for (const Instant end = world_.now() + trouble_time; world_.now() < end;) {
      if (dice_.one_in(8) && world_.now() < end - 2s) world_.dial(6s);
      if (dice_.one_in(calm) || (nats_.has_intents() && dice_.one_in(calm_in_takeover))) strike();
      world_.advance(World::tick);
    }
    for (Host& host : world_.hosts) {
      if (host.serving() != nullptr) host.serving()->set_draining(false, false);
    }
    world_.advance(last_failure_ends_ - world_.now());
    return world_.finish();
  }

 private:
  void strike() {
    const unsigned number = dice_.below(world_.hosts.size());
    Host& host = world_.hosts[number];
    // A core cannot see a shorter pause, which is then charged as a delay in the network is.
    const Duration time = std::max(dice_.up_to(longest_failure), scf::Pauses::shortest);
    const Instant until = world_.now() + time;
    const auto announce = [&](std::string_view what) {
      spdlog::info("{} {} for {} ms", host.name(), what, time / 1ms);
      last_failure_ends_ = std::max(last_failure_ends_, until);
    };
    switch (dice_.below(10)) {
      case 0:
      case 1: return host.kill_soon();
      case 2: announce("is paused"); return host.pause(time);
      case 3:
      case 4:
        announce("is cut off from NATS");
        nats_.cut_off_until.at(number) = until;
        return;
      case 5:
        announce("and all others lack NATS");
        nats_.down_until = until;
        return dice_.one_in(2) ? stop(host) : void();
      case 6: {
        const std::size_t next = (number + 1) % world_.hosts.size();
        announce("and the next do not hear each other");
        nats_.deaf_until.at(number).at(next) = nats_.deaf_until.at(next).at(number) = until;
        // So that their takeovers overlap.
        if (dice_.one_in(2)) nats_.temper.delay = 2;
        return;
      }
      case 7: return drain(host);
      default: return stop(host);
    }
  }

  void drain(Host& host) {
    if (host.serving() == nullptr) return;
    const bool drains = !dice_.one_in(4);
    spdlog::info("{} is told to {}", host.name(), drains ? "hand over" : "resume");
    host.serving()->set_draining(drains, drains);
  }

  void stop(Host& host) {
    if (host.serving() == nullptr) return;
    const bool restarts = dice_.one_in(2);
    spdlog::info("{} is told to {}", host.name(), restarts ? "restart" : "stop");
    host.serving()->stop(restarts ? node::Parting::restart : node::Parting::stop);
  }

  World world_;
  Dice& dice_ = world_.around.dice;
  MemoryNats& nats_ = world_.around.nats;
  Instant last_failure_ends_;
};

// In each, a node gives its log up at a gap as it stops, and claims it at its next start.
TEST(ClusterOfNodes, SettlesTheRemaindersOfALogThatTheNodeTakesBack) {
  Met met;
  for (const std::uint64_t seed : {6030, 6475}) expect_no_faults(Schedule(seed, met).play());
  EXPECT_GE(met.nats.gaps, 2U);
}

TEST(ClusterOfNodes, ChargesEachSecondOnceThroughAnyFailure) {
  const std::uint64_t first = setting("MEHARI_SEED", 1);
  const std::uint64_t trials = setting("MEHARI_TRIALS", usual_trials);
  Met met;
  std::vector<std::string> faults;
  for (std::uint64_t seed = first; seed < first + trials; ++seed) {
    for (const std::string& fault : Schedule(seed, met).play())
      faults.push_back(fmt::format("{}in the schedule of MEHARI_SEED={}", fault, seed));
  }
  expect_no_faults(faults);

  const std::pair<std::string_view, std::uint64_t> troubles[] = {
      {"takeovers", met.takeovers},
      {"fencings", met.fencings},
      {"hand-overs", met.hand_overs},
      {"supplements", met.calls.supplements},
      {"gaps", met.nats.gaps},
      {"circles", met.nats.circles},
      {"cut batches", met.nats.cut_batches},
      {"purges", met.nats.purges},
      {"late copies", met.nats.late_copies}};
  for (const auto& [name, count] : troubles) {
    std::cout << count << " " << name << "\n";
    EXPECT_GE(count, trials / 100) << name;
  }
  EXPECT_GE(met.calls.exact, trials);
  std::cout << met;
}

}  // namespace
}  // namespace mehari::test
