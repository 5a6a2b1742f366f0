// Calls from wire to wire, beside a bare SCTP echo of the same sizes.
//
// One thread plays both ends of a memif in turn, and only the server's turns are timed. So the
// figure is what one core does with full bursts, whatever the speed of the generator.
//
// `wire_bench TABLE COUNT` compares a table of write_numbers with a small one instead.
#include "bench/timing.h"
#include "bench/wires.h"

namespace mehari::bench {
namespace {

// As a switch does, it sends all of a dialogue up to the next message that is answered.
double time_echo(EchoWire& wire, std::span<const Sizes> dialogue) {
  const Instant deadline = Clock::now() + 60s;
  double seconds = 0;
  for (std::uint32_t done = 0; done < items_per_iteration; done += burst) {
    const std::uint32_t calls = std::min(burst, items_per_iteration - done);
    for (std::size_t first = 0, last = 0; last < dialogue.size(); ++last) {
      if (dialogue[last].answer == 0) continue;
      for (std::uint32_t call = 0; call < calls; ++call) {
        for (std::size_t each = first; each <= last; ++each) wire.client.send(dialogue[each]);
      }
      first = last + 1;
      for (const std::uint64_t wanted = wire.client.received() + calls;
           wire.client.received() < wanted;) {
        const Instant now = Clock::now();
        if (now > deadline) throw std::runtime_error("the echo lost messages");
        wire.client.flush();
        seconds += serve(wire.server);
        while (wire.client.poll(now) != 0) {
        }
      }
    }
  }
  return seconds;
}

double time_calls(NodeWire& wire, const std::vector<sim::PlannedCall>& calls,
                  std::uint32_t at_once = burst) {
  sim::Load load(calls, {.rate = 1e12, .count = items_per_iteration, .window = at_once});
  double seconds = 0;
  wire.run(load, [&] { seconds += serve(wire.server()); });
  return seconds;
}

void measure_wires(int argc, char** argv) {
  const bool has_table = argc == 3;
  Lab lab(has_table ? argv[1] : "small.csv");
  const dataplane::Eal eal(lab.node());
  NodeWire node(eal, lab.node());
  const auto time_table = [&](std::uint32_t service_key, std::uint64_t rows) {
    return time_calls(node, lab.random_calls(service_key, rows, items_per_iteration));
  };
  if (has_table) {
    // A node that has no large table does not look ahead.
    Lab small_lab;
    const config::Config small_config = renamed(small_lab.node(), ".small");
    NodeWire small(eal, small_config);
    add("table/small", [&] {
      return time_calls(
          small, small_lab.random_calls(Lab::small_key, Lab::small_count, items_per_iteration));
    });
    add("table/large", [&] { return time_table(Lab::large_key, std::stoull(argv[2])); });
    benchmark::RunSpecifiedBenchmarks();
    return;
  }
  add("table/small", [&] { return time_table(Lab::small_key, Lab::small_count); });
  add("table/script", [&] { return time_table(Lab::script_key, Lab::small_count); });

  const auto ported = lab.calls(Lab::portability_key);
  const auto charged = lab.calls(Lab::charging_key);
  const std::vector<Sizes> ported_sizes = sizes_of(Canned(lab, {ported.back()}));
  const std::vector<Sizes> charged_sizes = sizes_of(Canned(lab, {charged.back()}));
  EchoWire stock(eal, lab.node(), ".stock", false);
  std::array fast{EchoWire(eal, lab.node(), ".first", true),
                  EchoWire(eal, lab.node(), ".second", true)};
  const auto time_fast = [&](unsigned index) { return time_echo(fast[index], ported_sizes); };
  add("initial_dp/mehari", [&] { return time_calls(node, ported); });
  add("initial_dp/echo", [&] { return time_echo(stock, ported_sizes); });
  add("initial_dp/fast_echo", [&] { return on_cores(1, time_fast); });
  if (dataplane::allowed_cores().size() > 1) {
    add("initial_dp/two_fast_echoes", [&] { return on_cores(2, time_fast); });
  }
  add("charged_call/mehari", [&] { return time_calls(node, charged); });
  add("lone_call/mehari", [&] { return time_calls(node, charged, 1); });
  add("charged_call/echo", [&] { return time_echo(stock, charged_sizes); });
  benchmark::RunSpecifiedBenchmarks();
}

}  // namespace
}  // namespace mehari::bench

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  return mehari::bench::run_quietly([&] { mehari::bench::measure_wires(argc, argv); });
}
