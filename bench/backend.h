// All that a call core needs behind it, in memory and with no thread: a checkpoint log, a queue of
// records, and a Diameter worker in front of the lab OCS in its quick mode.
#pragma once

#include "charging/connections.h"
#include "node/custody/custody.h"
#include "sim/ocs/ocs.h"

namespace mehari::bench {

class Backend final : private diameter::Transport {
 public:
  Backend(const config::Config& config, Instant now) : ocs_({.quick = true}) {
    if (config.ocs_peers.empty()) return;
    uplinks_.emplace_back();
    worker_.emplace(charging::Connections::Setup{config, 0, uplinks_, *this}, now,
                    Utc::clock::now());
  }

  node::Custody::Setup setup(const scf::Generation& generation, const tcap::IdPlan& ids,
                             sccp::Network& network, scf::Tracer& tracer) {
    return {.generation = generation,
            .ids = ids,
            .core = 0,
            .network = network,
            .log = log_,
            .records = &records_,
            .uplink = worker_ ? &uplinks_.front() : nullptr,
            .tracer = &tracer};
  }
  // The core is then ready, and has its OCS.
  void start(node::Custody& custody, Instant now) {
    custody.inherit(nothing_);
    do {
      custody.poll(now);
      work(now);
      run_ocs(now);
    } while (worker_ && !custody.credit()->any_peer_open());
  }

  // The workers' part. The checkpoints and the records go nowhere.
  void work(Instant now) {
    checkpoint::Feed& feed = *log_.disk();
    bytes_.clear();
    feed.drain(bytes_, SIZE_MAX,
               [&](const checkpoint::Seal& seal) { feed.note_stored(seal.commit); });
    log_.note_synced(feed.stored());
    records_.take_records(SIZE_MAX, [this](const records::Record& record, bool is_checkpointed) {
      if (record.outcome == records::Outcome::completed) ++completed_;
      if (is_checkpointed) records_.note_stored(records_.stored() + 1);
    });
    if (!worker_) return;
    if (!answers_.empty()) worker_->on_bytes(0, std::exchange(answers_, {}), now);
    worker_->poll(now);
  }
  void run_ocs(Instant now) {
    if (std::exchange(is_connecting_, false)) {
      connection_ = ocs_.connect(now);
      worker_->on_connected(0, {*IpAddress::parse("127.0.0.1")}, now);
    }
    if (requests_.empty()) return;
    ocs_.receive(connection_, requests_, now, {});
    requests_.clear();
    answers_ = ocs_.take_output(connection_);
  }

  std::uint64_t completed_calls() const { return completed_; }
  std::uint64_t credit_requests() const { return ocs_.counters().requests; }

 private:
  void connect(diameter::PeerId /*peer*/) override { is_connecting_ = true; }
  void send(diameter::PeerId /*peer*/, Bytes message) override {
    requests_.insert(requests_.end(), message.begin(), message.end());
  }
  void close(diameter::PeerId /*peer*/) override { throw std::runtime_error("the OCS was left"); }

  checkpoint::Inheritance nothing_{.shares = {{}}};
  checkpoint::Log log_{{}};
  records::RecordQueue records_{1 << 20};
  std::deque<charging::Uplink> uplinks_;
  std::optional<charging::Connections> worker_;
  sim::Ocs ocs_;
  sim::Ocs::Connection connection_ = 0;
  bool is_connecting_ = false;
  std::vector<std::uint8_t> bytes_;
  std::vector<std::uint8_t> requests_;
  std::vector<std::uint8_t> answers_;
  std::uint64_t completed_ = 0;
};

}  // namespace mehari::bench
