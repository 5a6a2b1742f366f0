// A whole SCP: its ports, cores, services and records, wired as the configuration says.
#pragma once

#include <deque>

#include "dataplane/dpdk/cores.h"
#include "node/core.h"
#include "node/credit_thread.h"
#include "node/generations.h"
#include "node/membership.h"
#include "records/writer.h"

namespace mehari::node {

tcap::IdPlan plan_ids(const config::Config& config);

enum class Parting : std::uint8_t { stop, restart };

class Node {
 public:
  Node(const dataplane::Eal& eal, const config::Config& config, scf::Services services);

  // The Diameter thread and the cluster's each call the other.
  ~Node();

  // Runs each core on a pinned thread. Without it, the caller polls the cores itself.
  void start();
  std::deque<Core>& cores() { return cores_; }
  // By their places in Dataplane::call_cores.
  std::span<Core* const> call_cores() { return call_cores_; }

  // Aborts and records the live calls, closes the links, delivers or journals the last credit
  // reports and stores the records. False if some of either could not be stored.
  bool stop(Parting parting = Parting::stop);

  const config::Config& config() const { return config_; }
  const m3ua::Shared& links() const { return group_.m3ua; }
  mgmt::Traces& traces() { return traces_; }
  // Null for a node that runs alone.
  Membership* membership() { return membership_ ? &*membership_ : nullptr; }
  // Null for a node with no OCS.
  CreditThread* credit() { return credit_ ? &*credit_ : nullptr; }
  Generations& generations() { return generations_; }
  // Makes it the latest, and readies the control threads for it. One thread at a time.
  void add_generation(const std::shared_ptr<Generation>& generation);
  // Null until some generation has needed them.
  HttpRings* http_rings(unsigned call_core) {
    return has_http_ ? &http_->rings(call_core) : nullptr;
  }
  // The control threads need no generation for what the cores gave them before this time.
  Instant caught_up_at() const;

  // From any thread. It has nothing of what only an Operator knows.
  mgmt::Snapshot snapshot() const;

 private:
  Core& core_with_id(unsigned id);
  void add_call_role(unsigned index, Instant now);
  void start_http_for(const config::Config& config);
  void run(Core& core, const std::stop_token& stop) noexcept;

  const config::Config& config_;
  Instant started_at_ = Clock::now();
  Generations generations_;
  tcap::IdPlan ids_;
  records::RecordWriter records_;
  mgmt::Traces traces_;
  std::deque<scf::Tracer> tracers_;
  std::optional<CreditThread> credit_;
  std::optional<HttpThread> http_;
  std::atomic<bool> has_http_ = false;
  Ports ports_;
  IoGroup group_;
  std::deque<Outbox> outboxes_;
  std::deque<CoreRing> rings_;
  std::deque<Core> cores_;
  std::vector<Core*> call_cores_;
  std::optional<Membership> membership_;
  Stopping stopping_;
  std::deque<dataplane::CoreThread> threads_;
};

}  // namespace mehari::node
