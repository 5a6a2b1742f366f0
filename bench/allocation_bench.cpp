// Counts what a call core allocates, from its inward ring to its outward ring and its records; and
// what a core with both roles does, from wire to wire.
#include <benchmark/benchmark.h>
#include <jemalloc/jemalloc.h>
#include <spdlog/spdlog.h>

#include "bench/backend.h"
#include "bench/wires.h"
#include "node/node.h"
#include "services/services.h"
#include "sim/mirror.h"

namespace mehari::bench {
namespace {

// The bytes that this thread has allocated so far, by malloc or by new.
const volatile std::uint64_t& allocated_bytes() {
  std::uint64_t* count = nullptr;
  std::size_t size = sizeof count;
  if (mallctl("thread.allocatedp", &count, &size, nullptr, 0) != 0)
    throw std::runtime_error("jemalloc does not count allocations");
  return *count;
}

void call_core(benchmark::State& state) {
  spdlog::set_level(spdlog::level::off);
  const Lab lab("small.csv", true);
  const scf::Services services = services::load(lab.node());
  const tcap::IdPlan ids = node::plan_ids(lab.node());
  node::CoreRing inward;
  node::CoreRing outward;
  mgmt::Traces traces(lab.node());
  scf::Tracer tracer(lab.node().management.message_history, traces.sink(0));
  Backend backend(lab.node(), Clock::now());
  node::CallRole core(backend.setup({&lab.node(), &services}, ids, outward, tracer), Clock::now());
  backend.start(core.custody, Clock::now());
  core.from_io = {&inward};
  core.to_io = {&outward};

  std::vector<sim::PlannedCall> calls = lab.calls(Lab::portability_key);
  const std::array others{lab.calls(Lab::charging_key), lab.calls(Lab::prepaid_key),
                          lab.calls(Lab::toll_free_key)};
  for (std::size_t index = 0; index < calls.size(); ++index) {
    if (index % 4 < others.size()) calls[index] = others[index % 4][index];
  }
  for (std::size_t index = 2; index < calls.size(); index += 4)
    calls[index].plan.called = others[2][0].plan.called;
  sim::Load load(calls, {.rate = 1e9, .count = 100'000, .window = 64});
  const config::Config switch_config = sim::mirror(lab.node(), std::nullopt);
  sim::Switch msc({.route = sim::route_to_scp(switch_config), .capacity = 1024}, inward, load,
                  Clock::now());

  const volatile std::uint64_t& allocated = allocated_bytes();
  std::uint64_t allocations = 0;  // the polls that made any
  while (state.KeepRunning()) {
    for (Instant now = Clock::now(); !load.finished(); now = Clock::now()) {
      msc.tick(now);
      load.drive(msc, now);
      inward.flush();
      const std::uint64_t before = allocated;
      core.poll(now);
      core.commit(now);
      allocations += allocated != before ? 1 : 0;
      backend.work(now);
      backend.run_ocs(now);
      outward.receive([&](const node::Envelope& envelope, Bytes data) {
        msc.input().on_unitdata(envelope.route, data, now);
      });
    }
  }
  if (allocated == 0) return state.SkipWithError("allocations are not counted");
  require_success(load);
  state.counters["messages"] =
      static_cast<double>(core.engine.tcap_counters()[tcap::Counter::received]);
  state.counters["allocations"] = static_cast<double>(allocations);
}
BENCHMARK(call_core)->Iterations(1);

void whole_core(benchmark::State& state) {
  spdlog::set_level(spdlog::level::off);
  Lab lab("small.csv");
  const dataplane::Eal eal(lab.node());
  NodeWire wire(eal, lab.node());
  const auto calls = lab.calls(Lab::charging_key);
  sim::Load load(calls, {.rate = 1e9, .count = 100'000, .window = 64});
  // Of this thread. The switch's turns come between the node's, and are left out.
  const volatile std::uint64_t& allocated = allocated_bytes();
  std::uint64_t bytes = 0;
  while (state.KeepRunning()) {
    wire.run(load, [&] {
      const std::uint64_t before = allocated;
      serve(wire.server());
      bytes += allocated - before;
    });
  }
  if (allocated == 0) return state.SkipWithError("allocations are not counted");
  state.counters["bytes"] = static_cast<double>(bytes);
}
BENCHMARK(whole_core)->Iterations(1);

}  // namespace
}  // namespace mehari::bench

BENCHMARK_MAIN();
