#include "mgmt/metrics/metrics.h"

#include <fmt/core.h>
#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <limits>

#include "base/clock.h"
#include "base/version.h"

namespace mehari::mgmt {
namespace {

using prometheus::MetricType;
using Labels = std::vector<prometheus::ClientMetric::Label>;

double seconds_of(Duration time) { return std::chrono::duration<double>(time).count(); }

class Families {
 public:
  template <typename Number>
  void counter(std::string_view name, std::string_view help, Number value, Labels labels = {}) {
    add(fmt::format("{}_total", name), help, MetricType::Counter, std::move(labels)).counter.value =
        static_cast<double>(value);
  }

  template <typename Number>
  void gauge(std::string_view name, std::string_view help, Number value, Labels labels = {}) {
    add(name, help, MetricType::Gauge, std::move(labels)).gauge.value = static_cast<double>(value);
  }

  void histogram(std::string_view name, std::string_view help, const Latencies::Reading& reading) {
    auto& histogram = add(name, help, MetricType::Histogram, {}).histogram;
    histogram.sample_sum = seconds_of(reading.sum);
    for (std::size_t i = 0; i < reading.counts.size(); ++i) {
      histogram.sample_count += reading.counts[i];
      const bool bounded = i < Latencies::edges.size();
      histogram.bucket.push_back(
          {histogram.sample_count,
           bounded ? seconds_of(Latencies::edges[i]) : std::numeric_limits<double>::infinity()});
    }
  }

  std::string text() const { return prometheus::TextSerializer().Serialize(all_); }

 private:
  prometheus::ClientMetric& add(std::string_view name, std::string_view help, MetricType type,
                                Labels labels) {
    const auto [place, is_new] = places_.try_emplace(std::string(name), all_.size());
    if (is_new) all_.push_back({fmt::format("mehari_{}", name), std::string(help), type});
    return all_[place->second].metric.emplace_back(prometheus::ClientMetric{std::move(labels)});
  }

  std::vector<prometheus::MetricFamily> all_;
  std::map<std::string, std::size_t> places_;
};

void add_node(Families& out, const Snapshot& node, const std::string& name) {
  out.gauge("build_info", "Always 1", 1, {{"node", name}, {"version", std::string(version)}});
  const auto started = Moment::now().utc_of(node.started_at).time_since_epoch();
  out.gauge("start_time_seconds", "When the node started, since 1970", started / 1s);
  out.gauge("ready", "1 if it is healthy, can store, has an active link and is not draining",
            !node.readiness_fault());
  out.gauge("draining", "1 if it is draining or drained", node.state != NodeState::running);
  for (const auto& [result, count] :
       {std::pair{"done", node.reloads.done}, {"refused", node.reloads.refused}}) {
    out.counter("reloads", "Reloads of the configuration", count, {{"result", result}});
  }
  for (const Snapshot::Core& core : node.cores) {
    const Labels labels{{"core", std::to_string(core.id)}};
    out.counter("core_busy_seconds", "Time in polls that found work", seconds_of(core.busy),
                labels);
    out.gauge("core_stalled", "1 if it has not polled for a second", core.stalled, labels);
  }
  out.histogram("core_poll_seconds", "How long each poll took that found work", node.poll_time);
  if (const auto& cluster = node.cluster) {
    out.gauge("cluster_up", "1 if NATS stores the node's checkpoints", cluster->fault.empty());
    out.gauge("cluster_nodes", "Nodes that it hears, with itself",
              std::ranges::count_if(cluster->nodes,
                                    [](const auto& each) { return each.state != "silent"; }));
    out.gauge("cluster_checkpointed_calls", "Live calls that another node could take up",
              cluster->checkpointed_calls);
    out.gauge("cluster_lag_seconds", "The longest that a checkpoint has lately waited for NATS",
              seconds_of(cluster->lag));
  }
  for (const Snapshot::Pool& pool : node.pools) {
    const Labels labels{{"pool", std::string(pool.kind)}, {"owner", pool.owner}};
    out.gauge("pool_used", "Places of a pool that are in use", pool.used, labels);
    out.gauge("pool_size", "Places that a pool has", pool.size, labels);
  }
}

void add_calls(Families& out, const Snapshot& node) {
  for (const auto& [service, tally] : node.services) {
    for (std::size_t i = 0; i < tally.calls.size(); ++i) {
      out.counter("calls", "Calls, short messages and data sessions that have ended",
                  tally.calls[i],
                  {{"service", service}, {"outcome", std::string(records::outcome_names[i])}});
    }
    out.counter("talk_seconds", "The talk time of calls that have ended",
                static_cast<double>(tally.talk_ms) / 1000, {{"service", service}});
  }
  out.histogram("answer_latency_seconds",
                "From the arrival of a dialogue's opening to its first answer",
                node.answer_latency);
  out.histogram("ocs_latency_seconds", "From a credit request to its answer", node.ocs_latency);
}

void add_neighbours(Families& out, const Snapshot& node) {
  for (const Snapshot::Port& port : node.ports) {
    out.gauge("port_up", "1 if it has a carrier", port.up, {{"port", std::string(port.name)}});
  }
  for (const Snapshot::Link& link : node.links) {
    const std::string name(link.name);
    out.gauge("link_active", "1 if its ASP is active", link.active, {{"link", name}});
    out.gauge("link_blocked", "1 if an operator or a drain has blocked it", link.blocked,
              {{"link", name}});
    for (const auto& [direction, count] :
         {std::pair{"received", link.received}, {"sent", link.sent}}) {
      out.counter("link_messages", "M3UA DATA messages", count,
                  {{"link", name}, {"direction", direction}});
    }
  }
  for (const Snapshot::Peer& peer : node.peers) {
    out.gauge("ocs_open", "1 if it takes requests", peer.open(), {{"ocs", peer.settings->name}});
  }
  for (const auto& [state, count] : node.charges) {
    out.gauge("charges", "Charges that no OCS has accepted", count,
              {{"state", std::string(to_string(state))}});
  }
}

void add_layers(Families& out, const Snapshot& node) {
  constexpr std::string_view drop = "drop_";
  for (const auto& [key, count] : node.counters) {
    const std::string_view name = count.info.name;
    if (name.starts_with(drop)) {
      out.counter(
          "drops", "What a layer has discarded, and why", count.value,
          {{"layer", std::string(count.layer)}, {"reason", std::string(name.substr(drop.size()))}});
    } else {
      out.counter(fmt::format("{}_{}", count.layer, name), count.info.text, count.value);
    }
  }
}

}  // namespace

std::string metrics_of(const Snapshot& node, std::span<const Alarm> alarms,
                       const std::string& node_name) {
  Families out;
  add_node(out, node, node_name);
  for (const Alarm& alarm : alarms) {
    out.gauge("alarm", "1 for each raised alarm", 1,
              {{"name", std::string(alarm.kind->name)},
               {"severity", std::string(to_string(alarm.kind->severity))},
               {"subject", alarm.subject}});
  }
  add_calls(out, node);
  add_neighbours(out, node);
  add_layers(out, node);
  return out.text();
}

}  // namespace mehari::mgmt
