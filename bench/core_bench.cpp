// The call role with its workers in memory: on one core and on two, and with few live calls and
// with many.
//
// `core_bench COUNT` holds so many calls in place of 10 million.
#include <unistd.h>

#include <fstream>
#include <numeric>

#include "bench/fed_core.h"
#include "bench/timing.h"

namespace mehari::bench {
namespace {

constexpr std::uint32_t few = 100'000;

std::size_t resident_bytes() {
  std::size_t mapped = 0;
  std::size_t resident = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident;
  return resident * sysconf(_SC_PAGESIZE);
}

// Whole dialogues, a burst at a time, through all the slots in turn.
double time_dialogues(FedCore& core, std::size_t messages) {
  const std::uint64_t before = core.completed_calls();
  Duration time{};
  for (std::uint32_t done = 0; done < items_per_iteration; done += burst) {
    std::vector<std::uint32_t> calls(std::min(burst, items_per_iteration - done));
    std::iota(calls.begin(), calls.end(), done);
    for (std::size_t message = 0; message < messages; ++message) time += core.step(calls);
  }
  if (core.completed_calls() - before != items_per_iteration)
    throw std::runtime_error("a call was not completed");
  return seconds_in(time);
}

// Answered calls, which report in an order that has nothing to do with their slots.
class Crowd {
 public:
  Crowd(const Lab& lab, const Canned& canned, std::uint32_t count)
      : resident_before_(resident_bytes()), core_(lab, canned, count), count_(count) {
    for (std::uint32_t done = 0; done < count; done += burst) {
      std::vector<std::uint32_t> calls(std::min(burst, count - done));
      std::iota(calls.begin(), calls.end(), done);
      // The InitialDP, the answer and a first report.
      for (int message = 0; message < 3; ++message) core_.step(calls);
    }
    bytes_ = resident_bytes() - resident_before_;
  }

  double bytes_per_call() const { return static_cast<double>(bytes_) / count_; }

  double time_reports() {
    constexpr std::uint64_t prime = 2'654'435'761;
    Duration time{};
    for (std::uint32_t done = 0; done < items_per_iteration; done += burst) {
      std::vector<std::uint32_t> calls(std::min(burst, items_per_iteration - done));
      for (std::uint32_t& call : calls)
        call = static_cast<std::uint32_t>(++reports_ * prime % count_);
      time += core_.step(calls);
    }
    if (core_.live_calls() != count_) throw std::runtime_error("a call has ended");
    if (core_.oversized_calls() != 0) throw std::runtime_error("a call has outgrown its cell");
    return seconds_in(time);
  }

 private:
  std::size_t resident_before_;
  FedCore core_;
  std::uint32_t count_;
  std::size_t bytes_ = 0;
  std::uint64_t reports_ = 0;
};

std::vector<sim::PlannedCall> lasting_an_hour(std::vector<sim::PlannedCall> calls) {
  calls.resize(1000);
  for (sim::PlannedCall& call : calls) call.plan.talk = 1h;
  return calls;
}

void measure_cores(int argc, char** argv) {
  const Lab lab;
  const Canned short_calls(lab, lab.calls(Lab::charging_key));
  const Canned long_calls(lab, lasting_an_hour(lab.calls(Lab::charging_key)));

  std::array<FedCore, 2> cores{FedCore(lab, short_calls, few), FedCore(lab, short_calls, few)};
  const auto dialogues = [&](unsigned index) {
    return time_dialogues(cores[index], short_calls.dialogues[0].size());
  };
  add("dialogues/one_core", [&] { return on_cores(1, dialogues); });
  if (dataplane::allowed_cores().size() > 1)
    add("dialogues/two_cores", [&] { return on_cores(2, dialogues); });

  const Lab prepaid_lab("small.csv", true);
  std::vector<sim::PlannedCall> two_grants = prepaid_lab.calls(Lab::prepaid_key);
  two_grants.resize(1000);
  for (sim::PlannedCall& call : two_grants) call.plan.talk = 90s;
  const Canned prepaid_calls(prepaid_lab, two_grants);
  std::array<FedCore, 2> prepaid_cores{FedCore(prepaid_lab, prepaid_calls, few),
                                       FedCore(prepaid_lab, prepaid_calls, few)};
  const auto prepaid = [&](unsigned index) {
    FedCore& core = prepaid_cores[index];
    const std::uint64_t before = core.credit_requests();
    const double seconds = time_dialogues(core, prepaid_calls.dialogues[0].size());
    if (core.credit_requests() - before != 3 * std::uint64_t{items_per_iteration})
      throw std::runtime_error("a call did not make three credit requests");
    return seconds;
  };
  add("prepaid/one_core", [&] { return on_cores(1, prepaid); });
  if (dataplane::allowed_cores().size() > 1)
    add("prepaid/two_cores", [&] { return on_cores(2, prepaid); });

  Crowd small(lab, long_calls, few);
  Crowd large(lab, long_calls, argc > 1 ? std::stoul(argv[1]) : 10'000'000);
  add("reports/few", [&] { return small.time_reports(); });
  add("reports/many", [&] { return large.time_reports(); });
  benchmark::RegisterBenchmark("memory", [&](benchmark::State& state) {
    while (state.KeepRunning()) state.counters["bytes_per_call"] = large.bytes_per_call();
  })->Iterations(1);
  benchmark::RunSpecifiedBenchmarks();
}

}  // namespace
}  // namespace mehari::bench

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  return mehari::bench::run_quietly([&] { mehari::bench::measure_cores(argc, argv); });
}
