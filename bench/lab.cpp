#include "bench/lab.h"

#include <fmt/core.h>

#include "app/sim_setup.h"
#include "config/load.h"
#include "dataplane/cores.h"
#include "sim/traffic.h"

namespace mehari::bench {
namespace {

constexpr std::uint32_t numbers = 10'000;

constexpr std::string_view config_text = R"(
node = {{ point_code = 1, global_title = "999100000001", country_code = "999" }}
dataplane = {{ io_cores = [{0}], call_cores = [{0}], memory_mb = 256 }}
port = [{{ name = "sig0", device = "memif:sig0.sock", address = "198.18.0.1/24" }}]
link = [{{ name = "msc1", sctp = "listen", m3ua = "server", peer = "198.18.0.2", routing_context = 1 }}]
service = [
  {{ name = "portability", kind = "portability", service_key = {1}, numbers = "ported.csv" }},
  {{ name = "postpaid", kind = "charging", service_key = {2} }},
]
)";

}  // namespace

Lab::Lab() {
  std::string table = "number,routing_number\n";
  for (std::uint32_t line = 0; line < numbers; ++line) {
    table += fmt::format("99955501{:04},D{:03}\n", line, line % 200);
  }
  folder_.write("ported.csv", table);
  node_ = config::load(folder_.write(
      "node.toml",
      fmt::format(config_text, dataplane::allowed_cores().front(), portability_key, charging_key)));
}

std::vector<sim::PlannedCall> Lab::calls(std::uint32_t service_key) const {
  const app::SimOptions options{.service_key = service_key, .called = "999555010000"};
  return sim::plan_traffic(app::call_plan(options, node_), numbers, node_);
}

void require_success(const sim::Load& load) {
  if (const std::string_view fault = load.figures().first_fault; !fault.empty()) {
    throw std::runtime_error(fmt::format("a call failed: {}", fault));
  }
}

}  // namespace mehari::bench
