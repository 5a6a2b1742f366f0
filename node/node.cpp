#include "node/node.h"

#include <random>

#include "base/random_id.h"
#include "mgmt/log.h"

namespace mehari::node {

tcap::IdPlan plan_ids(const config::Config& config) {
  const auto cores = static_cast<unsigned>(config.dataplane.call_cores.size());
  tcap::Permutation::Key key;
  std::ranges::generate(key, random_id);
  const std::uint32_t calls = (config.calls.capacity + cores - 1) / cores;
  return {{config.calls.first_transaction_id, config.calls.last_transaction_id},
          cores,
          calls,
          std::random_device()(),
          key,
          std::min(calls / 16 + 16, 8192U)};
}

Node::Node(const dataplane::Eal& eal, const config::Config& config, scf::Services services)
    : config_(config),
      generations_(config, std::move(services)),
      ids_(plan_ids(config)),
      records_(config),
      traces_(config),
      ports_(eal, config),
      group_(config),
      stopping_{ids_.cores(), group_.size(), group_.size()} {
  charging::Client::OnFinished on_finished;
  if (config.cluster) {
    membership_.emplace(
        config, ids_, Membership::Parts{records_, credit_, call_cores_, generations_, group_.m3ua});
    on_finished = std::bind_front(&cluster::Cluster::finish_requests, &membership_->cluster());
  }
  if (!config.ocs_peers.empty()) {
    credit_.emplace(config, ids_.cores(),
                    std::bind_front(&mgmt::CreditTape::add, traces_.credit_tape()), on_finished);
  }
  start_http_for(config);
  const Instant now = Clock::now();
  for (const unsigned id : dataplane::cores_in_use(config.dataplane)) cores_.emplace_back(id);
  for (unsigned index = 0; index < group_.size(); ++index) {
    core_with_id(config.dataplane.io_cores[index])
        .io.emplace(config, ports_.attachments(index), group_, index, ids_, now);
  }
  for (unsigned index = 0; index < ids_.cores(); ++index) add_call_role(index, now);
}

Node::~Node() {
  if (!membership_) return;
  threads_.clear();
  membership_->cluster().flush();
  if (credit_) credit_->stop();
}

Core& Node::core_with_id(unsigned id) { return *std::ranges::find(cores_, id, &Core::id); }

void Node::add_call_role(unsigned index, Instant now) {
  Core& core = core_with_id(config_.dataplane.call_cores[index]);
  Outbox& outbox = outboxes_.emplace_back(config_);
  CreditRings* const credit = credit_ ? &credit_->rings(index) : nullptr;
  HttpRings* const http = http_rings(index);
  scf::Tracer& tracer =
      tracers_.emplace_back(config_.management.message_history, traces_.sink(index));
  const scf::Generation first = generations_.latest()->for_core(index);
  cluster::CorePort* const port = membership_ ? &membership_->cluster().port(index) : nullptr;
  scf::Engine::Setup setup{config_, *first.services,
                           ids_,    index,
                           outbox,  port != nullptr ? *port : records_.sink(index),
                           credit,  http,
                           &tracer, first.tallies,
                           port};
  if (port != nullptr) {
    setup.origin = membership_->cluster().origin();
    if (credit != nullptr) setup.credit = port;
  }
  CallRole& calls = core.calls.emplace(setup, now);
  calls.cluster = port;
  call_cores_.push_back(&core);
  calls.tracer = &tracer;
  calls.credit = credit;
  calls.http = http;
  for (const unsigned id : config_.dataplane.io_cores) {
    IoRole& io = *core_with_id(id).io;
    if (id == core.id()) {
      io.dispatcher.add({.local = &calls.engine.input()});
      outbox.add(io.signalling.sccp());
      continue;
    }
    CoreRing& inward = rings_.emplace_back();
    io.dispatcher.add({.ring = &inward});
    calls.engine.expect_returns_from_ring();
    io.to_calls.push_back(&inward);
    calls.from_io.push_back(&inward);

    CoreRing& outward = rings_.emplace_back();
    outbox.add(outward);
    calls.to_io.push_back(&outward);
    io.from_calls.push_back(&outward);
  }
}

void Node::start_http_for(const config::Config& config) {
  if (has_http_ || !HttpThread::is_needed(config)) return;
  http_.emplace(ids_.cores());
  has_http_ = true;
}

void Node::add_generation(const std::shared_ptr<Generation>& generation) {
  start_http_for(*generation->config);
  generations_.add(generation);
  records_.set_generation(generation->id, *generation->config);
  if (credit_) credit_->set_generation(generation->id, *generation->config);
}

Instant Node::caught_up_at() const {
  if (membership_) return membership_->cluster().caught_up_at();
  return std::min(records_.caught_up_at(), credit_ ? credit_->caught_up_at() : never);
}

void Node::start() {
  if (credit_) credit_->await_first_attempts();
  if (membership_) membership_->start();
  for (Core& core : cores_) {
    threads_.emplace_back(core.id(),
                          [this, &core](const std::stop_token& stop) { run(core, stop); });
  }
}

void Node::run(Core& core, const std::stop_token& stop) noexcept {
  mgmt::Log::mark_thread_as_core();
  dataplane::IdleBackoff backoff(config_.dataplane.idle_backoff);
  for (Instant now = Clock::now(); !stop.stop_requested();) {
    const std::size_t work = core.poll(now);
    backoff.after_poll(work, now);
    const Instant began = std::exchange(now, Clock::now());
    if (work != 0) core.account(began, now);
  }
  while (!core.shut_down(Clock::now(), stopping_)) core.poll(Clock::now());
}

bool Node::stop(Parting /*parting*/) {
  if (membership_) membership_->cluster().set_draining(true, false);
  records_.expect_stop();
  if (credit_) credit_->expect_stop();
  for (dataplane::CoreThread& thread : threads_) thread.request_stop();
  for (dataplane::CoreThread& thread : threads_) thread.join();
  const bool released = !membership_ || membership_->cluster().flush();
  const bool reported = !credit_ || credit_->stop();
  const bool stored = records_.stop() && reported && released;
  if (membership_) membership_->leave(stored);
  return stored;
}

mgmt::Snapshot Node::snapshot() const {
  mgmt::Snapshot snapshot{.at = Clock::now(), .started_at = started_at_};
  generations_.report(snapshot);
  if (credit_) credit_->report(snapshot);
  if (membership_) membership_->report(snapshot);
  std::vector<CounterView> views{records_.counters()};
  if (has_http_) views.push_back(http_->counters());
  ports_.list_counters(views);
  group_.list_counters(views);
  for (const CoreRing& ring : rings_) views.push_back(ring.counters().view());
  for (const CounterView& view : views) snapshot.add(view);

  for (const Core& core : cores_) core.report(snapshot);
  for (std::size_t i = 0; i < config_.ports.size(); ++i) {
    const std::string& name = config_.ports[i].name;
    snapshot.ports.push_back({name, ports_[i].link_up()});
    snapshot.pools.push_back(
        {"packet_buffers", name, ports_[i].buffers_in_use(), ports_[i].buffers()});
  }
  for (const config::Link& link : config_.links) {
    const auto id = static_cast<config::LinkId>(snapshot.links.size());
    const m3ua::LinkFigures& figures = links().figures(id);
    snapshot.links.push_back({.name = link.name,
                              .associated = figures.associated,
                              .active = links().active(id),
                              .received = figures.received.get(),
                              .sent = figures.sent.get(),
                              .fast_path = link.association.fast_path});
    auto& paths = snapshot.links.back().paths;
    for (const Core& core : cores_) {
      if (!core.io) continue;
      for (const sctp::PathStatus& path : core.io->signalling.paths(id))
        paths.emplace_back(link.peer[paths.size()], path);
    }
  }
  return snapshot;
}

}  // namespace mehari::node
