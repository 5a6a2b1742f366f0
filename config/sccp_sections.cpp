// [sccp] and [[translation]]
#include "config/sections.h"

namespace mehari::config {
namespace {

constexpr std::size_t max_prefix_digits = 20;

bool match_the_same(const Translation& left, const Translation& right) {
  return left.prefix == right.prefix && left.translation_type == right.translation_type &&
         left.numbering_plan == right.numbering_plan &&
         left.nature_of_address == right.nature_of_address;
}

Parsed<Digits> digits_or_none(const Value& value) {
  if (value.kind == Value::Kind::text && value.text.empty()) return Digits{};
  return parse_digits(value, max_prefix_digits);
}

// False if a value is wrong.
bool read_match(Table& table, Translation& rule) {
  const bool valid[] = {
      table.require("prefix", rule.prefix, digits_or_none),
      table.read("translation_type", rule.translation_type, integer<std::uint8_t>(0, 255)),
      table.read("numbering_plan", rule.numbering_plan, integer<std::uint8_t>(0, 15)),
      table.read("nature_of_address", rule.nature_of_address, integer<std::uint8_t>(0, 127))};
  return std::ranges::count(valid, false) == 0;
}

// On the links that this node serves, the key of an AS is a route as well.
bool is_routed(const Config& config, PointCode code) {
  const auto leads_there = [&](const SignallingRoute& route) {
    return route.destinations.empty() || std::ranges::count(route.destinations, code) != 0;
  };
  const auto is_served = [&](LinkId id) {
    const Link& link = config.links[id];
    return link.m3ua == M3uaRole::server || link.ipsp == Ipsp::double_exchange;
  };
  const auto is_there = [&](const ApplicationServer& server) {
    return server.point_code == code && std::ranges::any_of(server.links, is_served);
  };
  return config.routes.empty() || std::ranges::any_of(config.routes, leads_there) ||
         std::ranges::any_of(config.application_servers, is_there);
}

void check_routed(Table& table, std::string_view key, PointCode code, const Config& config) {
  if (is_routed(config, code)) return;
  table.complain(key, "no [[route]] leads there; add one with this destination, or with none");
}

}  // namespace

void read_sccp(Table& table, Config& config) {
  Sccp& sccp = config.sccp;
  table.read("long_messages", sccp.long_messages,
             one_of<LongMessages>({{"xudt", LongMessages::xudt}, {"ludt", LongMessages::ludt}}));
  table.read("narrowband", sccp.narrowband, boolean);
  table.read("hop_counter", sccp.hop_counter, integer<std::uint8_t>(1, 15));
  table.read("reassemblies", sccp.reassemblies, integer<std::uint32_t>(1, 4096));
  table.read("reassembly_timeout", sccp.reassembly_timeout, duration(100ms, 1min));
  table.read("status_test_interval", sccp.status_test_interval, duration(100ms, 20min));
}

void read_translation(Table& table, Config& config) {
  Translation rule;
  const auto same = [&](const Translation& other) { return match_the_same(rule, other); };
  if (read_match(table, rule) && std::ranges::any_of(config.translations, same)) {
    table.complain("prefix", "an earlier translation matches exactly the same titles");
  }
  const auto code = point_code_of(config.node.variant);
  const bool has_primary = table.require("point_code", rule.point_code, code);
  table.read("backup_point_code", rule.backup_point_code, code);
  if (has_primary) check_routed(table, "point_code", rule.point_code, config);
  if (has_primary && rule.backup_point_code == rule.point_code) {
    table.complain("backup_point_code", "the same as point_code");
  } else if (rule.backup_point_code) {
    check_routed(table, "backup_point_code", *rule.backup_point_code, config);
  }
  table.read("ssn", rule.ssn, subsystem);
  table.read("route_on", rule.route_on_ssn, one_of<bool>({{"title", false}, {"ssn", true}}));
  table.read("replace_prefix", rule.replace_prefix, digits_or_none);
  config.translations.push_back(rule);
}

}  // namespace mehari::config
