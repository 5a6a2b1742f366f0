// What a node completes when it is offered twice what it can do. Prints each round as JSON.
//
// The node has one core and the switch another, so the node's queue fills as it would in service.
// The calls are of phase 2, which has no CallGap: the node must turn every extra one away itself.
#include <fmt/format.h>

#include "bench/lab.h"
#include "node/node.h"
#include "services/charging/postpaid.h"
#include "sim/mirror.h"

namespace mehari::bench {
namespace {

constexpr int rounds = 5;
constexpr double overload_seconds = 4;
constexpr std::uint32_t measured_calls = 15'000;
// Enough that the node always has work.
constexpr std::uint32_t window = 1024;
constexpr std::uint32_t unshed_key = Lab::charging_key + 1;

// Charging, after as much arithmetic as a rating engine might do.
class Costly final : public scf::Service {
 public:
  explicit Costly(bool shed) : shed_(shed) {}

  bool is_cheap() const override { return !shed_; }
  void on_initial_dp(scf::Call& call, const cap::InitialDp& request) const override {
    auto& price = call.memory<std::uint64_t>();
    price = request.service_key;
    for (int step = 0; step < 60'000; ++step) price = (price ^ price >> 29) * 0x9e3779b97f4a7c15;
    charging_.on_initial_dp(call, request);
  }
  void on_period_over(scf::Call& call) const override { charging_.on_period_over(call); }

 private:
  bool shed_;
  services::Postpaid charging_{{}};
};

scf::Services costly_service() {
  scf::Services services;
  services.push_back({Lab::charging_key, std::make_unique<Costly>(true)});
  services.push_back({unshed_key, std::make_unique<Costly>(false)});
  return services;
}

std::vector<sim::PlannedCall> with_key(std::vector<sim::PlannedCall> calls, std::uint32_t key) {
  const auto script = std::make_shared<sim::Script>(*calls.front().plan.script);
  script->service_key = key;
  for (sim::PlannedCall& call : calls) call.plan.script = script;
  return calls;
}

class Bench {
 public:
  Bench() { node_.start(); }
  ~Bench() { node_.stop(node::Parting::stop); }
  Bench(const Bench&) = delete;
  Bench& operator=(const Bench&) = delete;

  void connect() {
    const Instant deadline = Clock::now() + 10s;
    for (Instant now; !side_.active(); side_.transmit(now)) {
      now = Clock::now();
      if (now > deadline) throw std::runtime_error("the link did not come up");
      side_.receive(now);
    }
  }

  std::string round() {
    const double before = capacity();
    const double rate = 2 * before;
    const sim::LoadFigures load =
        run(calls_, {rate, static_cast<std::uint64_t>(rate * overload_seconds)});
    if (load.wrong != load.turned_away || load.objections != 0) {
      throw std::runtime_error(fmt::format("a call went wrong: {}", load.first_fault));
    }
    // The machine's speed drifts, so the capacity is taken on both sides of the overload.
    const double seconds = seconds_in(load.elapsed);
    return fmt::format(R"({{"capacity":{},"offered":{},"completed":{},"dropped":{},"lost":{}}})",
                       (before + capacity()) / 2, static_cast<double>(load.started) / seconds,
                       load.rate(), load.dropped, load.lost);
  }

 private:
  double capacity() {
    const sim::LoadFigures load =
        run(unshed_calls_, {.rate = 1e12, .count = measured_calls, .window = window});
    if (load.completed != measured_calls) {
      throw std::runtime_error(fmt::format("a call failed: {}", load.first_fault));
    }
    return load.rate();
  }

  sim::LoadFigures run(const std::vector<sim::PlannedCall>& calls,
                       const sim::Load::Schedule& schedule) {
    sim::Load load(calls, schedule);
    sim::Switch msc({.route = sim::route_to_scp(switch_config_),
                     .address = switch_config_.node.global_title,
                     .capacity = 50'000,
                     .seed = ++runs_},
                    side_.sccp(), load, Clock::now());
    side_.sccp().attach(msc.input());
    while (!load.finished()) {
      const Instant now = Clock::now();
      side_.receive(now);
      msc.tick(now);
      load.drive(msc, now);
      side_.transmit(now);
    }
    return load.figures();
  }

  Lab lab_;
  std::vector<sim::PlannedCall> calls_ = lab_.calls(Lab::charging_key);
  std::vector<sim::PlannedCall> unshed_calls_ = with_key(calls_, unshed_key);
  config::Config switch_config_ = sim::mirror(lab_.node(), std::nullopt);
  dataplane::Eal eal_{lab_.node()};
  node::Node node_{eal_, lab_.node(), costly_service()};
  node::Ports ports_{eal_, switch_config_};
  node::IoGroup group_{switch_config_};
  node::Signalling side_{switch_config_, ports_.attachments(), group_, 0, Clock::now()};
  std::uint32_t runs_ = 0;
};

void measure_overload() {
  const auto cores = dataplane::allowed_cores();
  std::vector<std::string> results;
  if (cores.size() >= 2) {
    Bench bench;
    dataplane::CoreThread generator(cores[1], [&](const std::stop_token& /*stop*/) {
      bench.connect();
      for (int round = 0; round < rounds; ++round) results.push_back(bench.round());
    });
    generator.join();
  }
  fmt::print("[{}]\n", fmt::join(results, ","));
}

}  // namespace
}  // namespace mehari::bench

int main() { return mehari::bench::run_quietly(mehari::bench::measure_overload); }
