#include "cli/sim/setup.h"

#include <fmt/format.h>

#include "base/errors.h"
#include "config/values.h"
#include "dataplane/dpdk/cores.h"
#include "services/services.h"
#include "sim/mirror.h"
#include "sim/scenario/scenario.h"

namespace mehari::cli {
namespace {

template <typename Unit>
Unit from_seconds(double seconds) {
  return std::chrono::round<Unit>(std::chrono::duration<double>(seconds));
}

Digits number_of(std::string_view flag, std::string_view text) {
  constexpr std::size_t max_digits = 15;
  const std::string_view digits = text.substr(text.starts_with('+') ? 1 : 0);
  if (digits.empty() || digits.size() > max_digits ||
      digits.find_first_not_of("0123456789") != std::string_view::npos) {
    throw UsageError(fmt::format("{}: \"{}\" is no international number of 1 to {} digits", flag,
                                 text, max_digits));
  }
  return *Digits::parse(digits);
}

Digits keys_dialled(std::string_view text) {
  constexpr std::size_t max_keys = 20;
  const auto digits = cap::parse_dialled(text);
  if (!digits || digits->empty() || digits->size() > max_keys) {
    throw UsageError(
        fmt::format("--called: \"{}\" is not 1 to {} of 0 to 9, * and #", text, max_keys));
  }
  return *digits;
}

// The last core that the node leaves free; failing that, the last of all.
unsigned core_beside(const config::Config& node) {
  std::vector<unsigned> cores = dataplane::allowed_cores();
  const unsigned last = cores.back();
  for (const unsigned taken : dataplane::cores_in_use(node.dataplane)) std::erase(cores, taken);
  return cores.empty() ? last : cores.back();
}

std::vector<unsigned> cores_of(const SimOptions& options, const config::Config& file) {
  constexpr std::size_t most = 64;
  std::vector<unsigned> cores = options.core ? std::vector{*options.core} : options.cores;
  if (cores.empty()) return {file.scp ? file.dataplane.io_cores.front() : core_beside(file)};
  if (cores.size() > most) throw UsageError(fmt::format("--cores: at most {}", most));
  const std::vector<unsigned> allowed = dataplane::allowed_cores();
  for (const unsigned core : cores) {
    if (std::ranges::count(allowed, core) == 0) {
      throw UsageError(fmt::format("{}: there is no core {} here; choose from {}",
                                   options.core ? "--core" : "--cores", core,
                                   fmt::join(allowed, " ")));
    }
    if (std::ranges::count(cores, core) > 1) {
      throw UsageError(fmt::format("--cores: core {} is named twice", core));
    }
  }
  return cores;
}

std::optional<std::uint32_t> service_key_of(const SimOptions& options,
                                            const config::Config& config) {
  if (options.service_key) return options.service_key;
  const auto first = std::ranges::find_if(
      config.services, [](const auto& each) { return each.service_key.has_value(); });
  return first != config.services.end() ? first->service_key : std::nullopt;
}

}  // namespace

config::Config switch_config(const SimOptions& options) {
  const config::Config file = config::load(options.file, services::readers());
  std::optional<config::Device> device;
  if (options.device) {
    const auto parsed =
        config::parse_device({.kind = config::Value::Kind::text, .text = *options.device},
                             std::filesystem::current_path() / "");
    if (!parsed) throw UsageError(fmt::format("--device: {}", parsed.error()));
    device = *parsed;
  }
  const std::vector<unsigned> cores = cores_of(options, file);
  if (file.scp && options.links) {
    throw UsageError("--links is for a node's file: a switch uses all the links of its own");
  }
  const std::size_t links = file.scp ? file.links.size() : options.links.value_or(cores.size());
  if (links < cores.size()) {
    throw UsageError(fmt::format("--cores: {} cores need a link each, and {} has only {}",
                                 cores.size(), file.scp ? file.file.string() : "--links", links));
  }
  config::Config config = file.scp ? file : sim::mirror(file, device, links);
  if (device) config.ports.front().device = *device;
  config.dataplane.io_cores = config.dataplane.call_cores = cores;
  if (!file.scp && links > 1) {
    // Each port has buffers for each core.
    constexpr std::size_t mb_each = 8;
    config.dataplane.memory_mb +=
        static_cast<unsigned>(mb_each * config.ports.size() * cores.size());
  }
  for (std::size_t link = 0; link < config.links.size(); ++link) {
    config.links[link].io_core = static_cast<unsigned>(link % cores.size());
  }
  return config;
}

sim::CallPlan call_plan(const SimOptions& options, const config::Config& config) {
  const auto service_key = service_key_of(options, config);
  if (!service_key) {
    throw UsageError("--service-key is needed, since the file has no service to take it from");
  }
  sim::Script script =
      sim::plain_script(options.ending, from_seconds<cap::Deciseconds>(options.ring_seconds),
                        from_seconds<cap::Deciseconds>(options.talk_seconds));
  script.phase = options.phase.value_or(cap::Phase::cap2);
  script.kind = options.terminating ? sim::Case::terminating : sim::Case::originating;
  script.service_key = *service_key;
  for (const std::string& keys : script.digits = options.keys) {
    if (keys.size() > 30 || keys.find_first_not_of("0123456789*#") != std::string::npos) {
      throw UsageError(fmt::format("--keys: \"{}\" is not up to 30 of 0 to 9, * and #", keys));
    }
  }
  if (options.cell) {
    const auto cell = sim::parse_cell(*options.cell);
    if (!cell) throw UsageError(fmt::format("--cell: \"{}\" is no MCC-MNC-LAC-CI", *options.cell));
    script.cell = *cell;
    script.detailed = true;
  }
  if (options.vlr) script.vlr = number_of("--vlr", *options.vlr);
  if (options.imsi) script.imsi = number_of("--imsi", *options.imsi);
  const bool as_dialled = options.nature != "international";
  if (as_dialled) {
    script.nature = options.nature == "national" ? cap::Nature::national : cap::Nature::unknown;
  }
  return {std::make_shared<const sim::Script>(std::move(script)),
          number_of("--calling", options.calling),
          as_dialled ? keys_dialled(options.called) : number_of("--called", options.called)};
}

std::vector<sim::Scenario> scenarios_of(const SimOptions& options, const config::Config& config) {
  std::vector<sim::Scenario> chosen;
  for (const std::filesystem::path& file : options.scenario_files) {
    for (sim::Scenario& scenario : sim::load_scenarios(file, service_key_of(options, config))) {
      if (options.phase.value_or(scenario.phase) == scenario.phase &&
          (options.only.empty() || std::ranges::count(options.only, scenario.name) != 0)) {
        chosen.push_back(std::move(scenario));
      }
    }
  }
  for (const std::string& name : options.only) {
    if (std::ranges::count(chosen, name, &sim::Scenario::name) == 0) {
      throw UsageError(fmt::format("--only: no scenario{} is named \"{}\"",
                                   options.phase ? " of this phase" : "", name));
    }
  }
  if (chosen.empty())
    throw UsageError(options.phase ? "--phase: no scenario has this phase"
                                   : "the files have no scenario");
  return chosen;
}

Duration duration_of(double seconds) { return from_seconds<Duration>(seconds); }

SimHost::Pace pace_of(const SimOptions& options) {
  return {from_seconds<Duration>(options.timeout_seconds), options.real_time};
}

}  // namespace mehari::cli
