// All of a node's credit control on a virtual clock: its clients, their logs and its workers.
#pragma once

#include <map>

#include "charging/client.h"
#include "charging/connections.h"

namespace mehari::test {

// The sessions in a checkpoint log, by call and serial. It outlives a node.
using StoredSessions = std::map<std::pair<std::uint64_t, std::uint8_t>, std::vector<std::uint8_t>>;

class CreditNode {
 public:
  struct Setup {
    const config::Config& config;
    std::vector<diameter::Transport*> transports;  // one for each worker
    std::function<void(const charging::CreditAnswer&)> deliver;
    StoredSessions& disk;  // what it has is adopted
    StoredSessions* cluster = nullptr;
    checkpoint::Doubt doubt = checkpoint::Doubt::none;
    unsigned cores = 1;
  };

  CreditNode(const Setup& setup, Instant now, Utc utc)
      : disk_(setup.disk), cluster_(setup.cluster) {
    for (unsigned number = 0; number < setup.cores; ++number) {
      uplinks_.emplace_back(Waker([this] { ++wake_ups; }), room);
      cores_.emplace_back(setup, number, uplinks_.back(), now, utc);
    }
    for (unsigned number = 0; number < setup.transports.size(); ++number) {
      const auto pass = [this](unsigned to, charging::Inquiry inquiry) {
        passed_.emplace_back(to, std::move(inquiry));
      };
      workers_.emplace_back(
          charging::Connections::Setup{
              setup.config, number, uplinks_, *setup.transports[number], {}, pass},
          now, utc);
    }
    for (const auto& [name, entry] : disk_) {
      client(name.first % setup.cores)
          .adopt({name.first, name.second}, entry, {.doubt = setup.doubt}, now);
    }
    for (Core& core : cores_) core.log.end_inheritance(1);
  }

  charging::Client& client(std::size_t core = 0) { return cores_[core].client; }
  checkpoint::Log& log(std::size_t core = 0) { return cores_[core].log; }
  charging::Connections& worker(std::size_t number = 0) { return workers_[number]; }

  // Until nothing more happens at this time.
  void poll(Instant now) {
    for (bool busy = true; busy;) {
      for (auto& [to, inquiry] : std::exchange(passed_, {})) {
        worker(to).take(std::move(inquiry), now);
      }
      for (charging::Connections& each : workers_) {
        if (!workers_hang) each.poll(now);
      }
      busy = !passed_.empty();
      for (Core& core : cores_) {
        busy = core.client.poll(now) != 0 || busy;
        core.log.commit(now);
        store(core);
        busy = busy || core.client.next_deadline() <= now;
      }
    }
    // What a core has told its worker by the way.
    for (charging::Connections& each : workers_) {
      if (!workers_hang) each.poll(now);
    }
  }

  Instant next_deadline() const {
    Instant next = never;
    for (const Core& core : cores_) next = std::min(next, core.client.next_deadline());
    for (const charging::Connections& each : workers_) {
      if (!workers_hang) next = std::min(next, each.next_deadline());
    }
    return next;
  }

  // Over all threads.
  std::uint64_t count(diameter::Counter counter) const {
    std::uint64_t sum = 0;
    for (const Core& core : cores_) sum += core.client.counters()[counter];
    for (const charging::Connections& each : workers_) sum += each.counters()[counter];
    return sum;
  }

  bool writes_hang = false;
  bool syncs_hang = false;
  bool cluster_is_away = false;
  bool workers_hang = false;
  std::size_t writes = 0;  // of entries and erasures, to the disk
  std::size_t wake_ups = 0;

 private:
  static constexpr std::size_t room = 256 << 10;

  struct Core {
    Core(const Setup& setup, unsigned number, charging::Uplink& uplink, Instant now, Utc utc)
        : log({.has_cluster = setup.cluster != nullptr, .room = 8 * room}),
          client({setup.config, number, setup.cores, uplink, log, arena, setup.deliver}, now, utc) {
      if (setup.cluster != nullptr) log.join(1);
    }

    Arena arena;
    checkpoint::Log log;
    charging::Client client;
  };

  void store(Core& core) {
    checkpoint::Log& its = core.log;
    if (!writes_hang) writes += copy(*its.disk(), disk_);
    if (!syncs_hang) its.note_synced(its.disk()->stored());
    if (cluster_ != nullptr && !cluster_is_away) copy(*its.cluster(), *cluster_);
  }

  std::size_t copy(checkpoint::Feed& feed, StoredSessions& sessions) {
    bytes_.clear();
    feed.drain(bytes_, SIZE_MAX,
               [&](const checkpoint::Seal& seal) { feed.note_stored(seal.commit); });
    std::size_t entries = 0;
    for (Bytes rest = bytes_; const auto entry = checkpoint::take_entry(rest); ++entries) {
      const std::pair name(entry->key.call_id, entry->key.serial);
      sessions[name].assign(entry->body.begin(), entry->body.end());
      if (entry->body.empty()) sessions.erase(name);
    }
    return entries;
  }

  StoredSessions& disk_;
  StoredSessions* cluster_;
  std::deque<charging::Uplink> uplinks_;
  std::deque<Core> cores_;
  std::deque<charging::Connections> workers_;
  std::vector<std::pair<unsigned, charging::Inquiry>> passed_;
  std::vector<std::uint8_t> bytes_;
};

}  // namespace mehari::test
