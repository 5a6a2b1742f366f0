#include "mgmt/alarms/alarms.h"

#include <spdlog/spdlog.h>

namespace mehari::mgmt {
namespace {
namespace alarm {

using enum Severity;

// clang-format off
//                                                           raised after, cleared after
constexpr AlarmKind core_stalled    {"core_stalled",    critical};
constexpr AlarmKind no_link_active  {"no_link_active",  critical, 1s};
constexpr AlarmKind no_ocs          {"no_ocs",          critical, 1s};
constexpr AlarmKind records_disk    {"records_disk",    critical};
constexpr AlarmKind journal_disk    {"journal_disk",    critical, 0s, 5s};
constexpr AlarmKind cannot_store    {"cannot_store",    critical, 0s, 1s};
constexpr AlarmKind journal_damaged {"journal_damaged", critical};
constexpr AlarmKind cluster_conflict{"cluster_conflict", critical, 1s};
constexpr AlarmKind cluster_down    {"cluster_down",    major,    1s};
constexpr AlarmKind link_down       {"link_down",       major,    1s};
constexpr AlarmKind port_down       {"port_down",       major,    1s};
constexpr AlarmKind ocs_down        {"ocs_down",        major,    1s};
constexpr AlarmKind overload        {"overload",        major,    0s, 5s};
constexpr AlarmKind charges_refused {"charges_refused", major};
constexpr AlarmKind charges_in_doubt{"charges_in_doubt", major,   5s};
constexpr AlarmKind journal_backlog {"journal_backlog", minor,    5s};
constexpr AlarmKind cluster_behind  {"cluster_behind",  minor,    5s};
constexpr AlarmKind capacity        {"capacity",        minor,    1s, 5s};
constexpr AlarmKind core_load       {"core_load",       minor,   10s, 5s};
constexpr AlarmKind reload_failed   {"reload_failed",   minor};
constexpr AlarmKind link_blocked    {"link_blocked",    warning};
constexpr AlarmKind draining        {"draining",        warning};
// clang-format on

constexpr unsigned high_use = 80;  // per cent, of the slots or of a core's time

}  // namespace alarm
}  // namespace

void Alarms::review(const Snapshot& node, const History& history) {
  now_ = node.at;
  look_at_signalling(node);
  look_at_charging(node);
  look_at_load(node, history);
  if (node.cluster) look_at_cluster(*node.cluster);
  if (!node.reloads.fault.empty()) see(alarm::reload_failed, {}, node.reloads.fault);
  if (node.state != NodeState::running) {
    see(alarm::draining, {}, "the node turns new calls away");
  }

  std::erase_if(faults_, [this](const Fault& fault) {
    const Alarm& alarm = fault.alarm;
    if (fault.last_seen == now_) return false;
    if (alarm.raised_at == never) return true;
    if (now_ - fault.last_seen < alarm.kind->cleared_after) return false;
    spdlog::info("alarm {} cleared{}{}", alarm.kind->name, alarm.subject.empty() ? "" : ": ",
                 alarm.subject);
    return true;
  });
}

void Alarms::look_at_signalling(const Snapshot& node) {
  for (const Snapshot::Port& port : node.ports) {
    if (!port.up)
      see(alarm::port_down, port.name, fmt::format("port {} has no carrier", port.name));
  }
  if (node.state == NodeState::drained) return;
  for (const Snapshot::Link& link : node.links) {
    if (link.blocked) {
      if (node.state == NodeState::running)
        see(alarm::link_blocked, link.name, fmt::format("link {} is blocked", link.name));
    } else if (!link.active) {
      see(alarm::link_down, link.name,
          fmt::format("link {} has no {}", link.name,
                      link.associated ? "active ASP" : "association"));
    }
  }
  if (std::ranges::none_of(node.links, &Snapshot::Link::active)) {
    see(alarm::no_link_active, {}, "no call can reach the node");
  }
}

void Alarms::look_at_charging(const Snapshot& node) {
  for (const Snapshot::Peer& peer : node.peers) {
    const std::string& name = peer.settings->name;
    if (!peer.open()) see(alarm::ocs_down, name, fmt::format("OCS {} takes no requests", name));
  }
  if (!node.peers.empty() && std::ranges::none_of(node.peers, &Snapshot::Peer::open)) {
    see(alarm::no_ocs, {}, "no OCS can be reached");
  }
  if (node.count("records.alarms") > node.count("records.alarms_cleared")) {
    see(alarm::records_disk, {}, "the disk of the records is full, failing or slow");
  }
  const Snapshot::Storage& storage = node.storage;
  if (has_risen(node, {"diameter.journal_failures"}) || storage.is_slow ||
      !storage.checkpoints_fault.empty()) {
    see(alarm::journal_disk, {},
        storage.checkpoints_fault.empty()
            ? "the disk of the checkpoints is failing or slow, or their files have been removed"
            : "no checkpoint is stored: " + storage.checkpoints_fault);
  }
  if (!storage.damage.empty()) see(alarm::journal_damaged, {}, storage.damage);
  if (const std::uint64_t count = node.count("checkpoints.drop_unreadable")) {
    see(alarm::journal_damaged, "entries",
        fmt::format("{} checkpoints could not be taken up; the log names their calls", count));
  }
  if (const auto fault = storage.fault())
    see(alarm::cannot_store, {}, "new charged calls get their default handling: " + *fault);
  for (const auto& [state, count] : node.charges) {
    if (count == 0 || state == charging::Charge::owed) continue;
    const bool refused = state == charging::Charge::refused;
    see(refused ? alarm::charges_refused : alarm::charges_in_doubt, {},
        fmt::format("charges that the OCS {}: {}; `mehari ctl charges` lists them",
                    refused ? "has refused" : "may or may not have taken", count));
  }
  if (const std::uint64_t sessions = node.journal_backlog()) {
    see(alarm::journal_backlog, {},
        fmt::format("the reports of {} sessions wait in the journal", sessions));
  }
}

void Alarms::look_at_cluster(const cluster::Status& cluster) {
  if (!cluster.conflict.empty()) see(alarm::cluster_conflict, {}, cluster.conflict);
  if (!cluster.fault.empty())
    see(alarm::cluster_down, {}, "no checkpoint is stored: " + cluster.fault);
  if (!cluster.numbers_fault.empty())
    see(alarm::cluster_behind, "numbers",
        "number changes are not followed: " + cluster.numbers_fault);
  if (!cluster.records_fault.empty())
    see(alarm::cluster_behind, "records",
        "records wait for their stream: " + cluster.records_fault);
}

void Alarms::look_at_load(const Snapshot& node, const History& history) {
  for (std::size_t i = 0; i < node.cores.size(); ++i) {
    const std::string id = std::to_string(node.cores[i].id);
    if (node.cores[i].stalled)
      see(alarm::core_stalled, id, fmt::format("core {} does not poll", id));
    if (!history.samples().empty() && history.samples().back().loads[i] * 100 >= alarm::high_use) {
      see(alarm::core_load, id,
          fmt::format("core {} is busy for over {}% of its time", id, alarm::high_use));
    }
  }
  if (has_risen(node, {"scf.calls_shed", "hop.drop_busy", "hop.drop_congested"})) {
    see(alarm::overload, {}, "new calls are shed");
  }
  if (node.live_calls * 100 >= node.capacity * alarm::high_use) {
    see(alarm::capacity, {},
        fmt::format("over {}% of the room for {} calls is in use", alarm::high_use, node.capacity));
  }
}

void Alarms::see(const AlarmKind& kind, std::string_view subject, std::string text) {
  auto fault = std::ranges::find_if(faults_, [&](const Fault& each) {
    return each.alarm.kind == &kind && each.alarm.subject == subject;
  });
  if (fault == faults_.end()) {
    fault = faults_.insert(fault, {{&kind, std::string(subject)}, now_});
  }
  fault->last_seen = now_;
  fault->alarm.text = std::move(text);
  if (fault->alarm.raised_at != never || now_ - fault->first_seen < kind.raised_after) return;
  fault->alarm.raised_at = now_;
  spdlog::warn("alarm {} raised, {}: {}", kind.name, to_string(kind.severity), fault->alarm.text);
}

bool Alarms::has_risen(const Snapshot& node, std::initializer_list<const char*> counters) {
  bool risen = false;
  for (const char* name : counters) {
    risen = std::exchange(counts_[name], node.count(name)) < node.count(name) || risen;
  }
  return risen;
}

std::vector<Alarm> Alarms::raised() const {
  std::vector<Alarm> all;
  for (const Fault& fault : faults_) {
    if (fault.alarm.raised_at != never) all.push_back(fault.alarm);
  }
  std::ranges::stable_sort(all, {}, [](const Alarm& alarm) { return alarm.kind->severity; });
  return all;
}

}  // namespace mehari::mgmt
