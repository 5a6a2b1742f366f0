// [[application_server]], [[route]], and what a [[link]] says of its ASP.
#include <fmt/core.h>

#include "config/sections.h"

namespace mehari::config {
namespace {

constexpr std::size_t max_links = 16;
constexpr std::size_t max_destinations = 256;

auto any_number() { return integer<std::uint32_t>(0, UINT32_MAX); }

// Gives the place of the entry that the value names.
template <typename Index, typename Entry>
auto name_among(const std::vector<Entry>& entries, std::string_view section) {
  return [&entries, section](const Value& value) -> Parsed<Index> {
    const auto name = identifier(value);
    if (!name) return failure(name.error());
    const auto found = std::ranges::find(entries, *name, &Entry::name);
    if (found == entries.end()) return mismatch(value, fmt::format("the name of {}", section));
    return static_cast<Index>(found - entries.begin());
  };
}

auto link_names(const Config& config) {
  return list_of(name_among<LinkId>(config.links, "a [[link]]"), max_links);
}

bool serves(const Link& link) {
  return link.m3ua == M3uaRole::server || link.ipsp == Ipsp::double_exchange;
}

void check_links(Table& table, const ApplicationServer& server, const Config& config) {
  const Link& first = config.links[server.links.front()];
  for (const LinkId id : server.links) {
    const Link& link = config.links[id];
    if (serves(link) != serves(first) || link.ipsp != first.ipsp) {
      table.complain("links", fmt::format(R"(links "{}" and "{}" differ in m3ua or ipsp)",
                                          first.name, link.name));
    }
    if (link.routing_context) {
      table.complain("links", fmt::format(R"(link "{}" has a routing_context of its own; give )"
                                          "it here instead",
                                          link.name));
    }
  }
}

void check_role(Table& table, const ApplicationServer& server, const Link& link) {
  const bool double_exchange = link.ipsp == Ipsp::double_exchange;
  if (server.peer_routing_context && !double_exchange) {
    table.complain("peer_routing_context", R"(only for links with ipsp = "double")");
  }
  if (server.registers && double_exchange) {
    table.complain("register", R"(not for links with ipsp = "double")");
  } else if (server.registers && serves(link) && !(server.point_code && server.routing_context)) {
    table.complain("register", "on server links it needs point_code and routing_context");
  }
}

// Whether the messages of two that share a link can be told apart.
bool distinct(const ApplicationServer& one, const ApplicationServer& other) {
  if (one.registers && other.registers && one.point_code == other.point_code &&
      one.network_appearance == other.network_appearance) {
    return false;
  }
  if (!one.routing_context || !other.routing_context) {
    return (one.routing_context || one.registers) && (other.routing_context || other.registers);
  }
  return one.routing_context != other.routing_context &&
         one.peer_routing_context.value_or(*one.routing_context) !=
             other.peer_routing_context.value_or(*other.routing_context);
}

void check_sharing(Table& table, const ApplicationServer& server, const Config& config) {
  for (const ApplicationServer& other : config.application_servers) {
    const auto shared = std::ranges::find_first_of(server.links, other.links);
    if (shared == server.links.end() || distinct(server, other)) continue;
    table.complain("routing_context",
                   fmt::format(R"(application_server "{}" is on link "{}" too; give each its own )"
                               "context, and its own key if it registers",
                               other.name, config.links[*shared].name));
  }
}

}  // namespace

void read_link_m3ua(Table& table, Link& link) {
  table.read("ipsp", link.ipsp,
             one_of<Ipsp>({{"no", Ipsp::no},
                           {"single", Ipsp::single_exchange},
                           {"double", Ipsp::double_exchange}}));
  table.read("asp_identifier", link.asp_identifier, any_number());
  table.read("ack_timeout", link.ack_timeout, duration(10ms, 1min));
  table.read("audit_interval", link.audit_interval, duration(100ms, 1h));
}

void read_application_server(Table& table, Config& config) {
  ApplicationServer server;
  table.require_unique("name", server, &ApplicationServer::name, identifier,
                       config.application_servers);
  table.require("links", server.links, link_names(config));
  table.read("routing_context", server.routing_context, any_number());
  table.read("peer_routing_context", server.peer_routing_context, any_number());
  table.read("network_appearance", server.network_appearance, any_number());
  table.read("traffic_mode", server.traffic_mode,
             one_of<TrafficMode>(
                 {{"loadshare", TrafficMode::loadshare}, {"override", TrafficMode::override}}));
  table.read("point_code", server.point_code, point_code_of(config.node.variant));
  table.read("register", server.registers, boolean);
  table.read("recovery_timeout", server.recovery_timeout, duration(0s, 1min));

  if (!server.links.empty()) {
    const Link& link = config.links[server.links.front()];
    if (!serves(link) && !server.point_code) server.point_code = config.node.point_code;
    check_links(table, server, config);
    check_role(table, server, link);
    check_sharing(table, server, config);
  }
  config.application_servers.push_back(server);
}

void read_route(Table& table, Config& config) {
  SignallingRoute route;
  table.read("destination", route.destinations,
             list_of(point_code_of(config.node.variant), max_destinations));
  table.read("links", route.links, link_names(config));
  table.read("application_server", route.application_server,
             name_among<std::size_t>(config.application_servers, "an [[application_server]]"));
  table.read("priority", route.priority, integer<unsigned>(0, UINT8_MAX));

  if (!table.has("links") && !table.has("application_server")) {
    table.complain("links", "missing; a route needs links or an application_server");
  }
  if (route.application_server) {
    const ApplicationServer& server = config.application_servers[*route.application_server];
    if (route.links.empty()) route.links = server.links;
    for (const LinkId link : route.links) {
      if (std::ranges::count(server.links, link) != 0) continue;
      table.complain("links", fmt::format(R"(link "{}" is not in application_server "{}")",
                                          config.links[link].name, server.name));
    }
  }
  config.routes.push_back(route);
}

}  // namespace mehari::config
