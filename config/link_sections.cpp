// [[link]]
#include <fmt/core.h>

#include "config/routes.h"
#include "config/sections.h"

namespace mehari::config {
namespace {

constexpr std::size_t max_peer_addresses = 4;

void check_reach(Table& table, const IpAddress& peer, const std::vector<Port>& ports) {
  const auto owns = [&](const Port& port) { return port.address.address == peer; };
  // A port whose address was wrong has raised its own fault.
  const auto unknown = [](const Port& port) { return port.address == InterfaceAddress{}; };
  if (std::ranges::any_of(ports, unknown)) return;
  if (std::ranges::any_of(ports, owns)) {
    table.complain("peer", fmt::format("{} is this node's own address", to_string(peer)));
  } else if (!ports.empty() && !find_route(ports, peer)) {
    table.complain("peer", fmt::format("no port can reach {}: it is on no port's network, and no "
                                       "port has a gateway to it",
                                       to_string(peer)));
  }
}

std::optional<std::uint16_t> far_port(const Link& link) {
  return link.sctp == SctpRole::connect ? link.peer_port.value_or(m3ua_port) : link.peer_port;
}

// Whether one SCTP packet could belong to either.
bool overlap(const Link& one, const Link& other) {
  return one.local_port == other.local_port &&
         (!far_port(one) || !far_port(other) || far_port(one) == far_port(other)) &&
         std::ranges::find_first_of(one.peer, other.peer) != one.peer.end();
}

Parsed<Duration> heartbeat_interval(const Value& value) {
  auto interval = parse_duration(value, 0s, 1h);
  if (interval && *interval != 0s && *interval < 100ms) {
    return mismatch(value, R"(at least 100ms, or "0s" for no heartbeat)");
  }
  return interval;
}

}  // namespace

void read_link(Table& table, Config& config) {
  Link link;
  const auto port_number = integer<std::uint16_t>(1, UINT16_MAX);
  table.require_unique("name", link, &Link::name, identifier, config.links);
  table.read("sctp", link.sctp,
             one_of<SctpRole>({{"listen", SctpRole::listen}, {"connect", SctpRole::connect}}));
  table.read("m3ua", link.m3ua,
             one_of<M3uaRole>({{"server", M3uaRole::server}, {"client", M3uaRole::client}}));
  table.read("local_port", link.local_port, port_number);
  table.require("peer", link.peer, list_of(ip_address, max_peer_addresses));
  table.read("peer_port", link.peer_port, port_number);
  read_sctp_keys(table, config, link);
  table.read("routing_context", link.routing_context, integer<std::uint32_t>(0, UINT32_MAX));
  table.read("reconnect_interval", link.reconnect_interval, duration(10ms, 1h));
  table.read("m3ua_heartbeat", link.m3ua_heartbeat, heartbeat_interval);
  read_link_m3ua(table, link);

  for (const IpAddress& peer : link.peer) check_reach(table, peer, config.ports);
  for (const Link& other : config.links) {
    if (!overlap(link, other)) continue;
    table.complain("peer", fmt::format("link \"{}\" has the same peer and ports; give each its "
                                       "own local_port or peer_port",
                                       other.name));
    break;
  }
  config.links.push_back(link);
}

}  // namespace mehari::config
