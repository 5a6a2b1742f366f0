// [node], [scp] and [records]

#include "config/sections.h"

namespace mehari::config {
namespace {

// E.164 6
constexpr std::size_t max_number_digits = 15;
constexpr std::size_t max_country_code_digits = 3;

constexpr std::size_t max_subsystems = 16;
constexpr std::size_t max_titles = 16;

void read_titles(Table& table, Node& node) {
  std::vector<Digits> titles(1);
  table.read("global_title", titles, list_of(digits(max_number_digits), max_titles));
  node.global_title = titles.front();
  node.other_titles.assign(titles.begin() + 1, titles.end());
  table.read("translation_type", node.translation_type, integer<std::uint8_t>(0, 255));
}

}  // namespace

void read_node(Table& table, Config& config) {
  Node& node = config.node;
  table.read("name", node.name, identifier);
  table.read("variant", node.variant,
             one_of<Variant>({{"itu", Variant::itu}, {"ansi", Variant::ansi}}));
  table.require("point_code", node.point_code, point_code_of(node.variant));
  table.read("network_indicator", node.network_indicator, integer<std::uint8_t>(0, 3));
  read_titles(table, node);
  table.read("ssn", node.ssn, list_of(subsystem, max_subsystems));
  table.read("country_code", node.country_code, digits(max_country_code_digits));
}

void read_scp(Table& table, Config& config) {
  Scp scp;
  table.require("point_code", scp.point_code, point_code_of(config.node.variant));
  table.read("global_title", scp.global_title, digits(max_number_digits));
  table.read("ssn", scp.ssn, subsystem);
  config.scp = scp;
}

void read_records(Table& table, Config& config) {
  bool enabled = true;
  std::filesystem::path directory = *parse_path({.text = "records"}, config.file);
  table.read("enabled", enabled, boolean);
  table.read("directory", directory, path_beside(config.file));
  table.read("max_size", config.records.max_size, byte_size());
  table.read("max_age", config.records.max_age, duration(1s, 168h));
  table.read("sync_interval", config.records.sync_interval, duration(10ms, 1min));
  table.read("starts", config.records.starts, boolean);
  table.read("writers", config.records.writers, integer<unsigned>(1, 64));
  if (enabled) config.records.directory = directory;
}

}  // namespace mehari::config
