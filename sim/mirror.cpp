#include "sim/mirror.h"

#include <fmt/core.h>

#include "base/errors.h"
#include "sccp/local.h"

namespace mehari::sim {
namespace {

template <typename Role>
Role opposite(Role role) {
  return static_cast<Role>(1 - static_cast<int>(role));
}

[[noreturn]] void refuse(const config::Config& node, std::string_view cause) {
  throw UsageError(fmt::format("{}: {}: give it a file of its own, with an [scp] section",
                               node.file.string(), cause));
}

// Each link's first application server, as its other end sees it.
void mirror_application_servers(const config::Config& node, config::Config& msc) {
  std::vector<bool> served(msc.links.size());
  std::optional<PointCode> point_code;
  for (config::ApplicationServer server : node.application_servers) {
    std::erase_if(server.links, [&](auto link) { return link >= served.size() || served[link]; });
    if (server.links.empty()) continue;
    for (const config::LinkId link : server.links) served[link] = true;
    if (server.links.size() > 1 && server.traffic_mode == config::TrafficMode::override) {
      throw UsageError(fmt::format(
          "{}: application server \"{}\" has the traffic mode \"override\", so only one of its "
          "links can carry calls",
          node.file.string(), server.name));
    }
    const config::Link& link = node.links[server.links.front()];
    if (link.ipsp == config::Ipsp::double_exchange) {
      if (server.peer_routing_context) server.routing_context.swap(server.peer_routing_context);
      server.point_code.reset();
    } else if (link.m3ua == config::M3uaRole::server && server.point_code) {
      if (point_code.value_or(*server.point_code) != server.point_code) {
        throw UsageError(fmt::format(
            "{}: link \"{}\" is for another point code than a link before it, and the simulator is "
            "one switch: use fewer links",
            node.file.string(), link.name));
      }
      point_code = server.point_code;
    }
    if (server.registers) server.routing_context = server.routing_context.value_or(1);
    msc.application_servers.push_back(server);
  }
  msc.node.point_code = point_code.value_or(msc.node.point_code);
}

// Adds the other end of the link's port, unless `msc` has it. Gives the node's end.
const config::Port& mirror_port(const config::Config& node, const config::Link& link,
                                const std::optional<config::Device>& device, config::Config& msc) {
  const auto port = std::ranges::find_if(node.ports, [&](const config::Port& each) {
    return each.address.on_link(link.peer.front());
  });
  if (port == node.ports.end()) {
    refuse(node, fmt::format("the peer of link \"{}\" is behind a gateway, so the simulator cannot "
                             "stand in for it",
                             link.name));
  }
  if (const auto own = std::ranges::find(msc.ports, port->name, &config::Port::name);
      own != msc.ports.end()) {
    if (std::ranges::count(link.peer, own->address.address) != 0) return *port;
    throw UsageError(fmt::format(
        "{}: link \"{}\" has another peer than a link before it, and the simulator has one address "
        "on port \"{}\": give those links one peer, and each a local_port of its own",
        node.file.string(), link.name, port->name));
  }
  if (!msc.ports.empty() && (device || port->device.kind != config::DeviceKind::memif)) {
    refuse(node,
           fmt::format("link \"{}\" is on a second port, and the simulator can mirror several "
                       "only if all are memifs",
                       link.name));
  }
  if (!device && port->device.kind != config::DeviceKind::memif) {
    throw UsageError(
        fmt::format("{}: port \"{}\" is no memif: name the other end of its wire, as in --device "
                    "af_packet:msc0",
                    node.file.string(), port->name));
  }
  config::Port& own = msc.ports.emplace_back(*port);
  own.device = device.value_or(port->device);
  own.memif_role = opposite(port->memif_role);
  own.address.address = link.peer.front();
  own.gateway.reset();
  return *port;
}

}  // namespace

config::Config mirror(const config::Config& node, const std::optional<config::Device>& device,
                      std::size_t links) {
  if (links > node.links.size()) {
    throw UsageError(fmt::format("{}: the simulator is to use {} links, and the node has only {}",
                                 node.file.string(), links, node.links.size()));
  }
  config::Config msc{.file = node.file, .node = node.node, .services = node.services};
  msc.scp = {node.node.point_code, node.node.global_title, node.node.ssn.front()};
  msc.node.name = node.links.front().name;
  msc.node.point_code = PointCode{static_cast<std::uint32_t>(node.node.point_code) ^ 2U};
  msc.node.other_titles.clear();
  msc.sccp = node.sccp;
  msc.node.global_title = {};
  if (!node.node.global_title.empty()) msc.node.global_title = number_of_switch(msc);

  for (const config::Link& link : std::span(node.links).first(links)) {
    const config::Port& port = mirror_port(node, link, device, msc);
    config::Link& own = msc.links.emplace_back(link);
    if (links == 1) own.name = node.node.name;
    own.sctp = opposite(link.sctp);
    own.m3ua = opposite(link.m3ua);
    own.local_port = link.peer_port.value_or(config::m3ua_port);
    own.peer = {port.address.address};
    own.peer_port = link.local_port;
    own.io_core = 0;
  }
  mirror_application_servers(node, msc);
  return msc;
}

Digits number_of_switch(const config::Config& config) {
  const config::Node& node = config.node;
  if (!node.global_title.empty()) return node.global_title;
  const Digits country = node.country_code.empty() ? *Digits::parse("999") : node.country_code;
  return *country.followed_by(*Digits::parse("200000001"));
}

sccp::Route route_to_scp(const config::Config& config) {
  const config::Scp& scp = *config.scp;
  const Digits title = config.node.global_title.empty() ? Digits{} : scp.global_title;
  return sccp::route_to({scp.point_code, title, scp.ssn}, config.node);
}

}  // namespace mehari::sim
