#include <fmt/core.h>

#include <cmath>

#include "app/signals.h"
#include "app/sim_setup.h"
#include "sim/report.h"
#include "sim/traffic.h"

namespace mehari::app {
namespace {

// Room for the calls that are live if every answer takes as long as it may.
std::uint32_t capacity_for(const SimOptions& options, const LoadOptions& load) {
  constexpr double most = 10'000'000;
  const double holding = options.real_time ? options.ring_seconds + options.talk_seconds : 0;
  const double live = load.rate * std::min(holding + options.timeout_seconds, load.seconds);
  return static_cast<std::uint32_t>(std::min(live + 1, options.real_time ? most : most / 50));
}

}  // namespace

int sim_load(const SimOptions& options, const LoadOptions& load_options) {
  const config::Config config = switch_config(options);
  const auto count = std::max(1LL, std::llround(load_options.rate * load_options.seconds));
  sim::Load load(sim::plan_traffic(call_plan(options, config), load_options.numbers, config),
                 {.rate = load_options.rate, .count = static_cast<std::uint64_t>(count)});
  block_stop_signals();
  Rig rig(config);
  rig.run([&] { rig.load(load, capacity_for(options, load_options), pace_of(options), stderr); });

  const sim::LoadFigures& figures = load.figures();
  fmt::print("{}\n", options.json ? to_json(figures) : to_text(figures));
  return figures.completed == figures.started ? 0 : 1;
}

}  // namespace mehari::app
