#include <fmt/core.h>

#include <fstream>

#include "cli/demo/node.h"
#include "cli/signals.h"
#include "cli/sim/setup.h"
#include "dataplane/dpdk/cores.h"
#include "sim/load/traffic.h"
#include "sim/scenario/report.h"

namespace mehari::cli {
namespace {

constexpr std::uint32_t numbers = 1000;
constexpr std::uint32_t capacity = 100'000;
// Each call leaves a record in the temporary folder, so the load stays moderate.
constexpr double highest_rate = 100'000;

sim::CallResult show_call(SimHost& host, std::string_view title, const sim::CallPlan& plan) {
  fmt::print("{}\n\n", title);
  sim::CallResult result = host.call(plan, {}, stdout);
  fmt::print("\n{}\n\n", to_text(result));
  return result;
}

bool is_done(const sim::CallResult& result) {
  return result.status == sim::CallResult::Status::done;
}

bool show_prepaid_call(SimHost& host, DemoNode& node, const sim::CallPlan& plan) {
  const sim::CallResult result = show_call(
      host, "3. A prepaid call with 1.00 of credit at 0.60 a minute, played at once", plan);
  if (!is_done(result) || !result.answered) return false;
  fmt::print("The OCS, over Diameter:\n\n{}\n", node.charges());
  if (result.tones == 0 || result.ended_by == sim::Ender::caller) return false;
  fmt::print("The caller heard the warning tone, and the credit ran out after {} s.\n\n",
             result.talk / 1s);
  return true;
}

// A short closed loop finds what this machine can do; the open loop then asks for a third of it.
bool show_load(SimHost& host, const std::vector<sim::PlannedCall>& calls, double seconds,
               std::uint64_t& started) {
  SimHost::Traffic traffic{calls};
  const sim::LoadFigures sprint =
      host.load(traffic, {.rate = 1e9, .count = 100'000, .window = 128}, capacity, nullptr);
  if (host.interrupted()) return false;
  const double rate = std::clamp(sprint.rate() / 3, 100.0, highest_rate);
  fmt::print("4. Load: portability queries, with every answer checked\n\n");
  fmt::print("Flat out, one core answers {:.0f} calls/s. Now a steady {:.0f} calls/s for {} s:\n\n",
             sprint.rate(), rate, seconds);

  const sim::LoadFigures load =
      host.load(traffic, {.rate = rate, .count = static_cast<std::uint64_t>(rate * seconds)},
                capacity, stdout);
  fmt::print("\n{}\n\n", to_text(load));
  started += sprint.started + load.started;
  return sprint.first_fault.empty() && load.first_fault.empty();
}

bool show_records(const std::filesystem::path& folder, std::uint64_t calls) {
  std::uint64_t count = 0;
  std::string charged;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path().extension() != ".jsonl") continue;
    std::ifstream file(entry.path());
    for (std::string line; std::getline(file, line); ++count) {
      if (charged.empty() && line.find("postpaid") != std::string::npos) charged = line;
    }
  }
  fmt::print("5. Records: {} for {} calls. The charged call's:\n\n{}\n", count, calls, charged);
  return count == calls;
}

}  // namespace

int demo(double seconds) {
  block_stop_signals();
  DemoNode node;
  node.start(dataplane::allowed_cores().front());

  const SimOptions ported{.file = node.config_file(), .service_key = DemoNode::portability_key};
  const SimOptions charged{
      .service_key = DemoNode::charging_key, .called = "999555030002", .talk_seconds = 93.7};
  const SimOptions prepaid{
      .service_key = DemoNode::prepaid_key, .called = "999555030002", .talk_seconds = 600};
  const config::Config config = switch_config(ported);
  const auto calls = sim::plan_traffic(call_plan(ported, config), numbers, config);
  fmt::print("A node and a simulated switch, speaking CAP2 over SIGTRAN on a DPDK memif.\n\n");

  SimHost host(config);
  bool good = false;
  std::uint64_t started = 3;
  host.run([&] {
    good = is_done(show_call(host, "1. A call to a ported number", call_plan(ported, config))) &&
           is_done(show_call(host, "2. A charged call of 93.7 s, played at once",
                             call_plan(charged, config))) &&
           show_prepaid_call(host, node, call_plan(prepaid, config)) &&
           show_load(host, calls, seconds, started);
  });
  node.stop();
  if (host.interrupted()) throw std::runtime_error("interrupted");
  return show_records(node.records(), started) && good ? 0 : 1;
}

}  // namespace mehari::cli
