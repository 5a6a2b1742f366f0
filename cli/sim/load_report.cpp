#include "cli/sim/load_report.h"

#include <fmt/chrono.h>
#include <fmt/format.h>
#include <sys/utsname.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <thread>

#include "base/errors.h"
#include "base/version.h"

namespace mehari::cli {
namespace {

std::string describe_machine() {
  utsname system{};
  uname(&system);
  std::string processor = system.machine;
  std::ifstream cpus("/proc/cpuinfo");
  for (std::string line; std::getline(cpus, line);) {
    const std::size_t colon = line.find(": ");
    if (!line.starts_with("model name") || colon == std::string::npos) continue;
    processor = line.substr(colon + 2);
    break;
  }
  return fmt::format("{}, {} cores, {} {}", processor, std::thread::hardware_concurrency(),
                     system.sysname, system.release);
}

std::string describe_device(const config::Device& device) {
  constexpr std::string_view kinds[] = {"PCI", "af_packet", "af_xdp", "tap", "memif"};
  return fmt::format("{} {}", kinds[static_cast<int>(device.kind)], device.name);
}

}  // namespace

std::vector<sim::SetupRow> describe_load(std::span<char* const> command_line,
                                         const SimOptions& options, const LoadOptions& load,
                                         const config::Config& config,
                                         const std::vector<sim::Scenario>& scenarios,
                                         const sim::PlannedCall& first) {
  const std::vector<unsigned>& cores = config.dataplane.io_cores;
  std::vector<sim::SetupRow> rows{
      {"Command", fmt::to_string(fmt::join(command_line, " "))},
      {"Started", fmt::format("{:%Y-%m-%d %H:%M:%S} UTC", fmt::gmtime(std::time(nullptr)))},
      {"Generator", fmt::format("Mehari {}, on {} {}", version, cores.size() > 1 ? "cores" : "core",
                                fmt::join(cores, ", "))},
      {"Its machine", describe_machine()}};
  for (const config::Port& port : config.ports) {
    rows.emplace_back(
        "Port", fmt::format("{}: {}, MTU {}", port.name, describe_device(port.device), port.mtu));
  }
  for (const config::Link& link : config.links) {
    rows.emplace_back(
        "Link", fmt::format("{}: to {} port {}, from core {}", link.name, to_string(link.peer[0]),
                            link.peer_port.value_or(config::m3ua_port), cores[link.io_core]));
  }
  for (const sim::Scenario& scenario : scenarios) {
    rows.emplace_back(
        "Scenario",
        fmt::format("{}: {}, service key {}, weight {}", scenario.name, to_string(scenario.phase),
                    scenario.calls[0].plan.script->service_key, scenario.weight));
  }
  if (const sim::Script& script = *first.plan.script; scenarios.empty()) {
    rows.emplace_back("Call", fmt::format("{}, service key {}, ringing {} s, talk up to {} s",
                                          to_string(script.phase), script.service_key,
                                          options.ring_seconds, options.talk_seconds));
  }
  rows.insert(
      rows.end(),
      {{"Numbers", fmt::to_string(load.numbers)},
       {"Ringing and talk", options.real_time ? "waited out" : "only reported"},
       {"Each trial", fmt::format("{} s, with a ramp of {} s. An answer may take {} s",
                                  load.seconds, load.ramp_seconds, options.timeout_seconds)}});
  return rows;
}

LoadReport::LoadReport(std::filesystem::path file, std::vector<sim::SetupRow> setup)
    : file_(std::move(file)), setup_(std::move(setup)) {
  if (!std::ofstream(file_, std::ios::app)) {
    throw UsageError(fmt::format("{}: cannot write it: {}", file_.string(), std::strerror(errno)));
  }
}

LoadReport::~LoadReport() {
  std::error_code ignored;
  if (std::filesystem::file_size(file_, ignored) == 0) std::filesystem::remove(file_, ignored);
}

void LoadReport::write(const sim::Sweep& sweep) const {
  if (!(std::ofstream(file_) << to_html(sweep, setup_) << std::flush)) {
    throw std::runtime_error(fmt::format("{}: could not write all of it", file_.string()));
  }
}

}  // namespace mehari::cli
