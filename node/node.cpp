#include "node/node.h"

#include <spdlog/spdlog.h>

#include <random>

#include "base/random_id.h"
#include "mgmt/log.h"
#include "node/id_range.h"

namespace mehari::node {

tcap::IdPlan plan_ids(const config::Config& config) {
  const auto cores = static_cast<unsigned>(config.dataplane.call_cores.size());
  tcap::Permutation::Key key;
  std::ranges::generate(key, random_id);
  const std::uint32_t calls = (config.calls.capacity + cores - 1) / cores;
  return {next_id_range(config),  cores, calls,
          std::random_device()(), key,   std::min(calls / 16 + 16, 8192U)};
}

Node::Node(const dataplane::Eal& eal, const config::Config& config, scf::Services services)
    : config_(config),
      generations_(config, std::move(services)),
      ids_(plan_ids(config)),
      storage_(config, ids_),
      records_(config),
      traces_(config),
      ports_(eal, config),
      group_(config),
      stopping_{ids_.cores(), group_.size(), group_.size()} {
  if (storage_.disk() != nullptr) storage_.disk()->start(config.records.writers);
  if (config.cluster)
    membership_.emplace(config, ids_, Membership::Parts{storage_, generations_, group_.m3ua});
  if (!config.ocs_peers.empty()) {
    credit_.emplace(config, ids_.cores(),
                    std::bind_front(&mgmt::CreditTape::add, traces_.credit_tape()));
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

Core& Node::core_with_id(unsigned id) { return *std::ranges::find(cores_, id, &Core::id); }

void Node::add_call_role(unsigned index, Instant now) {
  Core& core = core_with_id(config_.dataplane.call_cores[index]);
  Outbox& outbox = outboxes_.emplace_back(config_);
  HttpRings* const http = http_rings(index);
  scf::Tracer& tracer =
      tracers_.emplace_back(config_.management.message_history, traces_.sink(index));
  CallRole& calls = core.calls.emplace(
      Custody::Setup{.generation = generations_.latest()->for_core(index),
                     .ids = ids_,
                     .core = index,
                     .network = outbox,
                     .log = storage_.log(index),
                     .records = records_.queue(index),
                     .uplink = credit_ ? &credit_->uplink(index) : nullptr,
                     .cluster = membership_ ? &membership_->cluster().port(index) : nullptr,
                     .origin = membership_ ? membership_->cluster().origin() : 0,
                     .http = http,
                     .tracer = &tracer},
      now);
  calls.custody.inherit(storage_.inheritance());
  calls.tracer = &tracer;
  calls.http = http;
  call_cores_.push_back(&core);
  for (const unsigned id : config_.dataplane.io_cores) {
    IoRole& io = *core_with_id(id).io;
    if (id == core.id()) {
      io.dispatcher.add({.local = &calls.input});
      io.own_calls = &calls.input;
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
}

void Node::start() {
  if (credit_) credit_->await_first_attempts();
  if (membership_) membership_->start();
  for (Core& core : cores_) {
    threads_.emplace_back(core.id(),
                          [this, &core](const std::stop_token& stop) { run(core, stop); });
  }
  await_resumption();
}

void Node::await_resumption() {
  const auto all_have = [this](std::atomic<std::uint32_t> Custody::Figures::*figure) {
    return std::ranges::all_of(call_cores_, [figure](const Core* core) {
      return core->calls->custody.figures().*figure != 0;
    });
  };
  while (!all_have(&Custody::Figures::taken_up)) std::this_thread::sleep_for(1ms);
  if (const std::size_t calls = storage_.inheritance().calls) {
    spdlog::info("checkpoints: took up {} calls, {} ms after the start", calls,
                 (Clock::now() - started_at_) / 1ms);
  }
  if (all_have(&Custody::Figures::ended)) storage_.free_inheritance();
}

void Node::run(Core& core, const std::stop_token& stop) noexcept {
  mgmt::Log::mark_thread_as_core();
  dataplane::IdleBackoff backoff(config_.dataplane.idle_backoff);
  for (Instant now = Clock::now(); !stop.stop_requested();) {
    const std::size_t work = core.poll(now);
    backoff.after_poll(work, now, work == 0 ? core.next_deadline(now) : never);
    const Instant began = std::exchange(now, Clock::now());
    if (work != 0) core.account(began, now);
  }
  while (!core.shut_down(Clock::now(), stopping_)) core.poll(Clock::now());
}

bool Node::stop(Parting parting) {
  if (membership_) hand_over();
  const checkpoint::Disk* const disk = storage_.disk();
  records_.expect_stop([disk] { return disk != nullptr && !disk->has_gap(); });
  if (parting == Parting::restart && disk != nullptr &&
      (disk->has_gap() || !disk->fault().empty())) {
    spdlog::error(
        "checkpoints: the disk cannot keep the calls for the next start, so they are ended");
    parting = Parting::stop;
  }
  stopping_.parting = parting;
  for (dataplane::CoreThread& thread : threads_) thread.request_stop();
  for (dataplane::CoreThread& thread : threads_) thread.join();
  if (credit_) credit_->stop();
  const bool stored = stop_storing();
  if (membership_) membership_->leave();
  return stored;
}

// The links stay up meanwhile, so that the calls' messages are passed on.
void Node::hand_over() {
  constexpr Duration patience = 15s;
  cluster::Cluster& cluster = membership_->cluster();
  cluster.set_draining(true, false);
  if (threads_.empty() || !cluster.hand_over_fault().empty()) return;
  for (Core* core : call_cores_) {
    core->mailbox.run([core](Instant) { core->calls->engine.restrictions().set_draining(true); },
                      1s);
  }
  // Nodes that are stopped together must not leave their calls to each other.
  std::this_thread::sleep_for(cluster::Members::beat_interval);
  if (!cluster.hand_over_fault().empty()) return;
  cluster.set_draining(true, true);
  for (const Instant until = Clock::now() + patience;
       !cluster.is_empty() && cluster.hand_over_fault().empty() && Clock::now() < until;) {
    std::this_thread::sleep_for(2ms);
  }
  stopping_.passes_messages = cluster.hand_over_fault().empty();
  cluster.set_draining(true, false);
}

bool Node::stop_storing() {
  checkpoint::Disk* const disk = storage_.disk();
  bool is_saved = disk != nullptr && disk->stop();
  if (!is_saved) {
    is_saved = true;
    for (Core* core : call_cores_) is_saved = core->calls->custody.log_unsaved() && is_saved;
  } else if (std::ranges::any_of(storage_.logs(), &checkpoint::Log::entries)) {
    spdlog::info("checkpoints: the calls and charges that are left wait in {} for the next start",
                 checkpoint_directory(config_).value().string());
  }
  return records_.stop() && is_saved;
}

void Node::report_charging(mgmt::Snapshot& snapshot) const {
  mgmt::Snapshot::Storage& shown = snapshot.storage;
  shown.records_fault = records_.fault();
  shown.damage = storage_.damage();
  if (const checkpoint::Disk* disk = storage_.disk()) {
    shown.checkpoints_fault = disk->fault();
    shown.is_slow = disk->is_slow(snapshot.at);
  }
  if (!credit_) return;
  credit_->report(snapshot);
  mgmt::Snapshot::Pool pending{"credit_requests", "diameter", 0, config_.diameter->max_pending};
  mgmt::Snapshot::Pool backlog{"credit_backlog", "diameter", 0, config_.diameter->max_backlog};
  for (const Core* core : call_cores_) {
    const charging::Client& client = *core->calls->custody.credit();
    client.latencies().add_to(snapshot.ocs_latency);
    pending.used += client.pending();
    backlog.used += client.backlog();
    shown.is_backlog_full = shown.is_backlog_full || client.is_backlog_full();
    for (const charging::Charge state : charging::ChargeList::states)
      snapshot.charges[state] += client.charges().count(state);
  }
  snapshot.pools.insert(snapshot.pools.end(), {pending, backlog});
}

mgmt::Snapshot Node::snapshot() const {
  mgmt::Snapshot snapshot{.at = Clock::now(), .started_at = started_at_};
  generations_.report(snapshot);
  report_charging(snapshot);
  if (membership_) membership_->report(snapshot);
  std::vector<CounterView> views;
  records_.list_counters(views);
  if (storage_.disk() != nullptr) storage_.disk()->list_counters(views);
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
