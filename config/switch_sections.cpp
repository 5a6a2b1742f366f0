// [[switch]]
#include <charconv>

#include "config/sections.h"

namespace mehari::config {
namespace {

constexpr std::size_t max_title_prefix = 20;
constexpr std::size_t max_contexts = 16;
constexpr std::size_t max_context_size = 19;  // what TCAP keeps of a name

std::optional<std::vector<std::uint32_t>> parse_arcs(std::string_view text) {
  std::vector<std::uint32_t> arcs;
  const char* const end = text.data() + text.size();
  for (const char* next = text.data();; ++next) {
    const auto [stop, error] = std::from_chars(next, end, arcs.emplace_back());
    if (error != std::errc{} || (stop != end && *stop != '.')) return std::nullopt;
    if (stop == end) return arcs;
    next = stop;
  }
}

// X.690 8.19
Parsed<ContextName> context_name(const Value& value) {
  if (value.kind == Value::Kind::text && value.text == "none") return ContextName{};
  auto arcs = parse_arcs(value.text).value_or(std::vector<std::uint32_t>{});
  if (value.kind != Value::Kind::text || arcs.size() < 2 || arcs[0] > 2 ||
      arcs[1] > (arcs[0] < 2 ? 39 : INT32_MAX)) {
    return mismatch(value,
                    R"("none", or an object identifier such as "1.2.826.0.1249.51.1.1.1.0.1")");
  }
  arcs[1] += 40 * arcs[0];
  ContextName name;
  for (const std::uint32_t arc : std::span(arcs).subspan(1)) {
    for (int shift = 28; shift > 0; shift -= 7) {
      if (arc >> shift != 0) name.push_back(static_cast<std::uint8_t>(0x80 | arc >> shift));
    }
    name.push_back(arc & 0x7f);
  }
  if (name.size() > max_context_size) return mismatch(value, "an identifier of up to 19 octets");
  return name;
}

void read_phase(Table& table, Switch& peer) {
  using enum Protocol;
  table.read("phase", peer.protocol,
             one_of<Protocol>({{"cap1", cap1},
                               {"cap2", cap2},
                               {"cap3", cap3},
                               {"cap4", cap4},
                               {"cs1", cs1},
                               {"cs2", cs2}}));
  table.read("contexts", peer.contexts, list_of(context_name, max_contexts));
  if (table.has("contexts") && !table.has("phase")) {
    table.complain("contexts", "say with `phase` what these contexts speak");
  }
}

}  // namespace

void read_switch(Table& table, Config& config) {
  Switch peer;
  table.require_unique("name", peer, &Switch::name, identifier, config.switches);
  table.read("global_title", peer.title_prefix, digits(max_title_prefix));
  table.read("point_code", peer.point_code, point_code_of(config.node.variant));
  table.read("ssn", peer.ssn, subsystem);
  if (peer.ssn && std::ranges::count(config.node.ssn, *peer.ssn) == 0) {
    table.complain("ssn", "no switch can call it, since node.ssn does not list it");
  }
  read_phase(table, peer);
  table.read("split_arming", peer.split_arming, boolean);
  table.read("resource_leg_extensions", peer.resource_leg_extensions, boolean);
  config.switches.push_back(peer);
}

}  // namespace mehari::config
