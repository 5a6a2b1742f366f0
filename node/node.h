// A whole SCP: its ports, cores, services and records, wired as the configuration says.
#pragma once

#include <deque>

#include "dataplane/dpdk/cores.h"
#include "node/core.h"
#include "node/credit_worker.h"
#include "node/generations.h"
#include "node/membership.h"
#include "node/storage.h"
#include "records/writer.h"

namespace mehari::node {

tcap::IdPlan plan_ids(const config::Config& config);

class Node {
 public:
  Node(const dataplane::Eal& eal, const config::Config& config, scf::Services services);

  // Runs each core on a pinned thread, and returns once they have resumed their calls. Without it,
  // the caller polls the cores itself.
  void start();
  std::deque<Core>& cores() { return cores_; }
  // By their places in Dataplane::call_cores.
  std::span<Core* const> call_cores() { return call_cores_; }

  // Hands the calls over if another node can take them, and ends the rest or keeps them for the
  // next start. It closes the links, and stores the last reports and records. False if some of
  // either could not be stored.
  bool stop(Parting parting);

  const config::Config& config() const { return config_; }
  const m3ua::Shared& links() const { return group_.m3ua; }
  mgmt::Traces& traces() { return traces_; }
  // Null for a node that runs alone.
  Membership* membership() { return membership_ ? &*membership_ : nullptr; }
  Generations& generations() { return generations_; }
  // Makes it the latest, and readies the control threads for it. One thread at a time.
  void add_generation(const std::shared_ptr<Generation>& generation);
  // Null until some generation has needed them.
  HttpRings* http_rings(unsigned call_core) {
    return has_http_ ? &http_->rings(call_core) : nullptr;
  }
  // The control threads need no generation for what the cores gave them before this time.
  Instant caught_up_at() const { return records_.caught_up_at(); }

  // From any thread. It has nothing of what only an Operator knows.
  mgmt::Snapshot snapshot() const;

 private:
  Core& core_with_id(unsigned id);
  void add_call_role(unsigned index, Instant now);
  void start_http_for(const config::Config& config);
  void await_resumption();
  void hand_over();
  bool stop_storing();
  void report_charging(mgmt::Snapshot& snapshot) const;
  void run(Core& core, const std::stop_token& stop) noexcept;

  const config::Config& config_;
  Instant started_at_ = Clock::now();
  Generations generations_;
  tcap::IdPlan ids_;
  Storage storage_;
  records::RecordWriter records_;
  mgmt::Traces traces_;
  std::deque<scf::Tracer> tracers_;
  std::optional<CreditWorkers> credit_;
  std::optional<HttpThread> http_;
  std::atomic<bool> has_http_ = false;
  Ports ports_;
  IoGroup group_;
  std::optional<Membership> membership_;
  std::deque<Outbox> outboxes_;
  std::deque<CoreRing> rings_;
  std::deque<Core> cores_;
  std::vector<Core*> call_cores_;
  Stopping stopping_;
  std::deque<dataplane::CoreThread> threads_;
};

}  // namespace mehari::node
