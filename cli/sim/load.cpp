#include <fmt/core.h>

#include <cmath>

#include "base/errors.h"
#include "cli/signals.h"
#include "cli/sim/load_report.h"
#include "cli/sim/setup.h"
#include "sim/load/traffic.h"
#include "sim/scenario/report.h"

namespace mehari::cli {
namespace {

// Room for the calls that are live if every answer takes as long as it may.
std::uint32_t capacity_for(const SimOptions& options, const LoadOptions& load,
                           const std::vector<sim::PlannedCall>& calls) {
  constexpr double most = 10'000'000;
  // A scenario's call lasts as long as its SCP has it last.
  const bool open_ended = options.real_time && calls[0].expect != nullptr;
  const double holding = options.real_time ? options.ring_seconds + options.talk_seconds : 0;
  const double live =
      load.rate *
      (open_ended ? load.seconds : std::min(holding + options.timeout_seconds, load.seconds));
  const double limit = open_ended ? most / 5 : options.real_time ? most : most / 50;
  return static_cast<std::uint32_t>(std::min(live + 1, limit));
}

sim::LoadFigures offer(SimHost& host, const SimOptions& options, const LoadOptions& load,
                       SimHost::Traffic& traffic, std::FILE* progress_out) {
  const auto count =
      std::max(1LL, std::llround(load.rate * (load.seconds - load.ramp_seconds / 2)));
  return host.load(traffic,
                   {.rate = load.rate,
                    .count = static_cast<std::uint64_t>(count),
                    .ramp = duration_of(load.ramp_seconds)},
                   capacity_for(options, load, traffic.calls), progress_out);
}

void run_trials(sim::Sweep& sweep, SimHost& host, const SimOptions& options, LoadOptions trial,
                SimHost::Traffic& traffic) {
  while (const auto rate = sweep.next()) {
    trial.rate = *rate;
    const sim::LoadFigures figures = offer(host, options, trial, traffic, nullptr);
    if (host.interrupted()) break;
    fmt::print(stderr, "{}\n", to_text(sweep.conclude(figures)));
  }
}

void check_for_several_cores(const SimOptions& options,
                             const std::vector<sim::Scenario>& scenarios) {
  if (options.pcap) throw UsageError("--pcap needs a load on one core");
  for (const sim::Scenario& scenario : scenarios) {
    const sim::Case kind = scenario.calls[0].plan.script->kind;
    if (scenario.weight == 0 || (kind != sim::Case::placed && !is_gprs(kind))) continue;
    throw UsageError(fmt::format(
        "{}:{}: in scenario \"{}\" the SCP may begin a dialogue, which needs a load on one core",
        scenario.file.string(), scenario.line, scenario.name));
  }
}

}  // namespace

int sim_load(const SimOptions& options, const LoadOptions& load,
             std::span<char* const> command_line) {
  if (load.ramp_seconds > load.seconds) {
    throw UsageError("--ramp is a part of --seconds, and cannot be longer");
  }
  const config::Config config = switch_config(options);
  block_stop_signals();
  const bool mixed = !options.scenario_files.empty();
  const auto scenarios = mixed ? scenarios_of(options, config) : std::vector<sim::Scenario>();
  if (options.cores.size() > 1) check_for_several_cores(options, scenarios);
  std::optional<Duration> talk;
  if (load.overrides_talk) talk = duration_of(options.talk_seconds);
  SimHost::Traffic traffic{
      .calls = mixed ? sim::plan_mix(scenarios, load.numbers, talk)
                     : sim::plan_traffic(call_plan(options, config), load.numbers, config),
      .pace = pace_of(options),
      .replays = !load.no_replay};
  std::optional<LoadReport> report;
  if (load.report) {
    report.emplace(*load.report,
                   describe_load(command_line, options, load, config, scenarios, traffic.calls[0]));
  }

  SimHost host(config, options.pcap, options.cores.size() > 1 || options.links);
  sim::LoadFigures figures;
  if (load.find_max || report) {
    sim::Sweep sweep(load.rate, duration_of(load.max_p99_seconds), report.has_value());
    host.run([&] { run_trials(sweep, host, options, load, traffic); });
    if (report) report->write(sweep);
    if (sweep.top() == nullptr) throw std::runtime_error("no trial passed");
    fmt::print(stderr, "{}\n", conclusion_of(sweep));
    figures = sweep.top()->figures;
  } else {
    // A recording costs more than it saves unless it is used.
    const std::size_t recordings = traffic.calls.size() * config.dataplane.io_cores.size();
    if (load.rate * load.seconds < 2.0 * static_cast<double>(recordings)) traffic.replays = false;
    host.run([&] { figures = offer(host, options, load, traffic, stderr); });
  }
  fmt::print("{}\n", options.json ? to_json(figures) : to_text(figures));
  return figures.completed == figures.started ? 0 : 1;
}

}  // namespace mehari::cli
