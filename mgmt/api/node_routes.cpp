// The node as a whole, its links and its peers.
#include <spdlog/spdlog.h>

#include "base/version.h"
#include "mgmt/api/routes.h"
#include "mgmt/api/views.h"

namespace mehari::mgmt {
namespace {

Json alarm_view(const Alarm& alarm) {
  return {{"name", alarm.kind->name},
          {"subject", text_or_null(alarm.subject)},
          {"severity", to_string(alarm.kind->severity)},
          {"text", alarm.text},
          {"raised_at", time_view(alarm.raised_at)}};
}

Json path_view(const std::pair<IpAddress, sctp::PathStatus>& path) {
  const auto& [address, status] = path;
  return {{"address", to_string(address)},
          {"state", to_string(status.state)},
          {"primary", status.primary},
          {"round_trip_ms", status.round_trip ? Json(*status.round_trip / 1us / 1000.0) : Json()},
          {"window", status.window},
          {"retransmissions", status.retransmissions}};
}

Json link_view(const Snapshot::Link& link) {
  const char* const idle = link.associated ? "inactive" : "down";
  return {{"name", link.name},
          {"state", link.active ? "active" : idle},
          {"blocked", link.blocked},
          {"received", link.received},
          {"sent", link.sent},
          {"fast_path", link.fast_path},
          {"paths", list_of(link.paths, path_view)}};
}

Json peer_view(const Snapshot::Peer& peer) {
  const config::OcsPeer& settings = *peer.settings;
  return {{"name", settings.name},         {"address", settings.address}, {"port", settings.port},
          {"priority", settings.priority}, {"weight", settings.weight},   {"state", peer.state}};
}

Json port_view(const Snapshot::Port& port) { return {{"name", port.name}, {"up", port.up}}; }

Json service_view(const std::pair<const std::string, Snapshot::Tally>& service) {
  Json outcomes = Json::object();
  for (std::size_t i = 0; i < records::outcome_names.size(); ++i) {
    if (const std::uint64_t calls = service.second.calls[i])
      outcomes[std::string(records::outcome_names[i])] = calls;
  }
  return {{"name", text_or_null(service.first)}, {"outcomes", outcomes}};
}

double rounded(double value) { return std::round(value * 1000) / 1000; }

Json cores_view(const Snapshot& node, std::vector<double> loads) {
  loads.resize(node.cores.size());
  Json all = Json::array();
  for (const Snapshot::Core& core : node.cores) {
    Json roles = Json::array();
    if (core.io) roles.push_back("io");
    if (core.call) roles.push_back("call");
    all.push_back({{"id", core.id},
                   {"roles", roles},
                   {"load", rounded(loads[all.size()])},
                   {"stalled", core.stalled}});
  }
  return all;
}

Json cluster_view(const std::optional<cluster::Status>& cluster) {
  if (!cluster) return {};
  const auto node_view = [](const cluster::Status::Node& node) -> Json {
    return {{"name", node.name},
            {"state", node.state},
            {"transaction_ids", {node.ids.first, node.ids.last}},
            {"live", node.live_calls}};
  };
  return {{"name", cluster->name},
          {"fault", text_or_null(cluster->fault)},
          {"checkpointed", cluster->checkpointed_calls},
          {"remainders", cluster->remainders},
          {"lag_ms", rounded(std::chrono::duration<double, std::milli>(cluster->lag).count())},
          {"nodes", list_of(cluster->nodes, node_view)}};
}

Json sample_view(const Sample& sample) {
  const auto in_ms = [](const Latencies::Reading& reading, double share) {
    const auto time = quantile(reading, share);
    return time ? Json(rounded(std::chrono::duration<double, std::milli>(*time).count())) : Json();
  };
  return {{"at", time_view(sample.at)},
          {"calls_per_second", rounded(sample.calls_per_second)},
          {"failures_per_second", rounded(sample.failures_per_second)},
          {"live", sample.live_calls},
          {"load", rounded(std::ranges::max(sample.loads))},
          {"answer_p50_ms", in_ms(sample.answer_latency, 0.5)},
          {"answer_p99_ms", in_ms(sample.answer_latency, 0.99)},
          {"ocs_p50_ms", in_ms(sample.ocs_latency, 0.5)},
          {"ocs_p99_ms", in_ms(sample.ocs_latency, 0.99)}};
}

Response get_status(const Asked& asked) {
  const Snapshot node = asked.node.snapshot();
  const config::Config& config = asked.node.config();
  return json_response({{"node", config.node.name},
                        {"version", version},
                        {"started_at", time_view(node.started_at)},
                        {"state", to_string(node.state)},
                        {"ready", !node.readiness_fault()},
                        {"configuration",
                         {{"file", std::filesystem::absolute(config.file).string()},
                          {"loaded_at", time_view(node.reloads.loaded_at)},
                          {"reloads", node.reloads.done},
                          {"in_use", node.generations}}},
                        {"calls",
                         {{"live", node.live_calls},
                          {"capacity", node.capacity},
                          {"begun", node.count("scf.calls")},
                          {"failed", node.failed_calls()}}},
                        {"cores", cores_view(node, asked.monitor.loads())},
                        {"ports", list_of(node.ports, port_view)},
                        {"links", list_of(node.links, link_view)},
                        {"ocs", list_of(node.peers, peer_view)},
                        {"cluster", cluster_view(node.cluster)},
                        {"services", list_of(node.services, service_view)},
                        {"gaps", list_of(node.gaps, gap_view)},
                        {"alarms", list_of(asked.monitor.alarms(), alarm_view)}});
}

Response get_history(const Asked& asked) {
  return json_response({{"samples", list_of(asked.monitor.samples(), sample_view)}});
}

Response list_alarms(const Asked& asked) {
  return json_response({{"alarms", list_of(asked.monitor.alarms(), alarm_view)}});
}

Response list_links(const Asked& asked) {
  return json_response({{"links", list_of(asked.node.snapshot().links, link_view)}});
}

Response list_peers(const Asked& asked) {
  return json_response({{"ocs", list_of(asked.node.snapshot().peers, peer_view)}});
}

template <bool blocked>
Response set_link(const Asked& asked) {
  const std::vector<config::Link>& links = asked.node.config().links;
  const auto found = std::ranges::find(links, asked.names[0], &config::Link::name);
  if (found == links.end())
    throw Refusal(Refusal::Kind::unknown, "there is no link " + numbers::shown(asked.names[0]));
  const auto id = static_cast<config::LinkId>(found - links.begin());
  asked.node.set_blocked(id, blocked, asked.arguments.flag("force"));
  return json_response(link_view(asked.node.snapshot().links[id]));
}

constexpr std::pair<std::string_view, spdlog::level::level_enum> log_levels[] = {
    {"debug", spdlog::level::debug},
    {"info", spdlog::level::info},
    {"warning", spdlog::level::warn},
    {"error", spdlog::level::err}};

Response get_log_level(const Asked& /*asked*/) {
  const auto* level = std::begin(log_levels);
  while (level + 1 != std::end(log_levels) && !spdlog::should_log(level->second)) ++level;
  return json_response({{"level", level->first}});
}

Response set_log_level(const Asked& asked) {
  const std::string wanted = Arguments::needed("level", asked.arguments.text("level"));
  for (const auto& [name, level] : log_levels) {
    if (name != wanted) continue;
    spdlog::set_level(level);
    return get_log_level(asked);
  }
  Arguments::refuse("level", "must be debug, info, warning or error");
}

Response reload(const Asked& asked) {
  asked.node.reload();
  return get_status(asked);
}

Response restart(const Asked& asked) {
  Response status = get_status(asked);
  asked.restart();
  return status;
}

Response drain(const Asked& asked) {
  asked.node.drain(asked.arguments.milliseconds("release_after_ms", 0s, longest_order),
                   asked.arguments.flag("hand_over"));
  return get_status(asked);
}

Response resume(const Asked& asked) {
  asked.node.resume();
  return get_status(asked);
}

}  // namespace

Routes node_routes() {
  return {
      {"GET", "/api/v1/status", get_status},
      {"GET", "/api/v1/history", get_history},
      {"GET", "/api/v1/alarms", list_alarms},
      {"GET", "/api/v1/links", list_links},
      {"POST", "/api/v1/links/*/block", set_link<true>, {"force"}},
      {"POST", "/api/v1/links/*/unblock", set_link<false>},
      {"GET", "/api/v1/ocs", list_peers},
      {"GET", "/api/v1/log-level", get_log_level},
      {"PUT", "/api/v1/log-level", set_log_level, {"level"}},
      {"POST", "/api/v1/reload", reload},
      {"POST", "/api/v1/restart", restart},
      {"POST", "/api/v1/drain", drain, {"release_after_ms", "hand_over"}},
      {"DELETE", "/api/v1/drain", resume},
  };
}

}  // namespace mehari::mgmt
