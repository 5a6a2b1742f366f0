// A node's figures at one moment. Status, metrics, history and alarms are all made from it.
#pragma once

#include <map>

#include "base/counters.h"
#include "base/latencies.h"
#include "charging/charge.h"
#include "cluster/status.h"
#include "scf/core/restrictions.h"
#include "sctp/path_status.h"

namespace mehari::mgmt {

enum class NodeState : std::uint8_t { running, draining, drained };

constexpr std::string_view to_string(NodeState state) {
  constexpr std::string_view names[] = {"running", "draining", "drained"};
  return names[static_cast<std::size_t>(state)];
}

struct Snapshot {
  struct Count {
    std::string_view layer;
    CounterInfo info;
    std::uint64_t value = 0;
  };
  struct Core {
    unsigned id = 0;
    bool io = false;
    bool call = false;
    Duration busy{};
    std::uint64_t calls = 0;  // begun
    bool stalled = false;
  };
  struct Port {
    std::string_view name;
    bool up = false;
  };
  struct Link {
    std::string_view name;
    bool associated = false;
    bool active = false;
    bool blocked = false;
    std::uint64_t received = 0;
    std::uint64_t sent = 0;
    bool fast_path = false;
    std::vector<std::pair<IpAddress, sctp::PathStatus>> paths;
  };
  struct Peer {
    const config::OcsPeer* settings = nullptr;
    std::string_view state;

    bool open() const { return state == "open"; }
  };
  struct Pool {
    std::string_view kind;
    std::string owner;
    std::uint64_t used = 0;
    std::uint64_t size = 0;
  };
  // The calls that one service has ended.
  struct Tally {
    std::array<std::uint64_t, records::outcome_names.size()> calls{};
    std::uint64_t talk_ms = 0;
  };
  struct Storage {
    // Why the node cannot store what it owes, if it cannot.
    std::optional<std::string> fault() const;

    // Each text is empty if all is well.
    std::string records_fault;
    std::string checkpoints_fault;
    std::string damage;    // that the node found at its start
    bool is_slow = false;  // the disk of the checkpoints
    bool is_backlog_full = false;
  };
  struct Reloads {
    Instant loaded_at;
    std::uint64_t done = 0;
    std::uint64_t refused = 0;
    std::string fault;  // of the last one
  };

  // Counters of one name are summed.
  void add(const CounterView& view);
  // Zero if the node has no such layer.
  std::uint64_t count(const std::string& layer_and_name) const;
  std::uint64_t failed_calls() const;
  std::uint64_t journal_backlog() const;  // in sessions
  // Some reports are unanswered, and an OCS is there to take them.
  bool is_reporting() const;
  // Each gives the reason why not, or nothing.
  std::optional<std::string> health_fault() const;
  std::optional<std::string> readiness_fault() const;

  Instant at;
  Instant started_at;
  NodeState state = NodeState::running;
  std::uint64_t live_calls = 0;
  std::uint64_t capacity = 0;
  std::map<std::string, Count> counters;  // by `layer.name`
  std::map<std::string, Tally> services;  // by name; the empty one has the calls with no service
  std::vector<Core> cores;
  std::vector<Port> ports;
  std::vector<Link> links;
  std::vector<Peer> peers;
  std::map<charging::Charge, std::uint64_t> charges;  // that are listed; empty with no OCS
  std::vector<Pool> pools;
  scf::ManualGaps gaps;
  Latencies::Reading answer_latency;
  Latencies::Reading poll_time;
  Latencies::Reading ocs_latency;
  Reloads reloads;
  std::size_t generations = 1;  // of the configuration, that are in use
  std::optional<cluster::Status> cluster;
  Storage storage;
};

}  // namespace mehari::mgmt
