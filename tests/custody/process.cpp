#include "tests/custody/process.h"

#include <spdlog/spdlog.h>

#include "node/id_range.h"

namespace mehari::test {
namespace {

tcap::IdPlan plan_ids(const Process::Setup& setup) {
  Dice& dice = setup.around.dice;
  const config::Calls& calls = setup.config.calls;
  tcap::Permutation::Key key;
  std::ranges::generate(key, [&] { return dice.id(); });
  return {node::next_id_range(setup.config),
          setup.cores,
          calls.capacity / setup.cores,
          dice.below(UINT32_MAX),
          key,
          16};
}

}  // namespace

Process::Core::Core(Process& process, unsigned index)
    : log(process.storage_.log(index)),
      port(process.cluster_ ? &process.cluster_->port(index) : nullptr),
      custody({.generation = {&process.setup_.config, &process.setup_.services},
               .ids = process.ids_,
               .core = index,
               .network = *this,
               .log = log,
               .records = &process.queues_[index],
               .uplink = &process.uplinks_[index],
               .cluster = port,
               .origin = process.cluster_ ? process.cluster_->origin() : 0,
               .first_token = process.dice_.id()},
              process.now(), process.around_.time.utc),
      process_(process) {
  custody.inherit(process.storage_.inheritance());
}

bool Process::Core::send(const sccp::Route& route, Bytes data) {
  if (tcap::read_message(data).type == tcap::MessageType::abort) ++aborts_;
  if (!process_.has_link()) return false;
  uncommitted_.push_back(fingerprint_of(data));
  return process_.around_.to_switch.send(route, data);
}

void Process::Core::note_if_taken(Bytes message, const auto& deliver) {
  const auto strangers = [this] {
    return custody.engine().tcap_counters()[tcap::Counter::drop_unknown_transaction] +
           (port != nullptr ? port->figures.passed.get() : 0);
  };
  const std::uint64_t before = strangers();
  const std::uint64_t aborts = aborts_;
  deliver();
  // The later dialogues of a data session are aborted if it is unknown, or is being ended.
  const bool is_refused =
      aborts_ != aborts && tcap::read_message(message).type == tcap::MessageType::begin;
  if (strangers() == before && !is_refused) uncommitted_.push_back(fingerprint_of(message));
}

void Process::Core::take_passed(const sccp::Route& route, Bytes message, bool is_last,
                                Instant arrived_at, Instant now) {
  process_.around_.audit.note_passed(fingerprint_of(message));
  note_if_taken(message,
                [&] { custody.engine().take_passed(route, message, is_last, arrived_at, now); });
}

// As node::CallRole's poll() and commit().
void Process::Core::poll(Instant now) {
  scf::Engine& engine = custody.engine();
  engine.begin_poll(now);
  if (custody.is_ready()) {
    if (port != nullptr) port->deliver(*this, now);
    for (; !inbox_.queue.empty(); inbox_.queue.pop_front()) {
      const auto& next = inbox_.queue.front();
      note_if_taken(next.second, [&] { engine.input().on_unitdata(next.first, next.second, now); });
    }
    if (has_ended_calls || (port != nullptr && port->holds_timers(now))) {
      engine.compact();
    } else {
      for (unsigned bursts = 0; !engine.tick(now); ++bursts) {
        if (bursts == engine.capacity()) throw std::runtime_error("a timer keeps firing");
      }
    }
  }
  process_.setup_.kernel.pass(Point::step);
  custody.poll(now);
  for (const Fingerprint message : uncommitted_) unwritten_.emplace_back(log.next() - 1, message);
  uncommitted_.clear();
}

void Process::Core::report_written() {
  for (; !unwritten_.empty() && unwritten_.front().first <= log.disk()->stored();
       unwritten_.pop_front()) {
    process_.around_.audit.note_written(unwritten_.front().second);
  }
}

Process::Process(const Setup& setup)
    : setup_(setup),
      around_(setup.around),
      dice_(around_.dice),
      ids_(plan_ids(setup)),
      storage_(setup.config, ids_, setup.sizes.storage),
      dispatcher_(setup.config, ids_, around_.to_switch, [](config::LinkId) { return false; }) {
  std::vector<records::RecordQueue*> queues;
  for (unsigned core = 0; core < setup.cores; ++core) {
    queues.push_back(&queues_.emplace_back(setup.sizes.rings));
    uplinks_.emplace_back(Waker(), 256 << 10);
  }
  pump_.emplace(setup.config, records::RecordLimits{.clock = [this] { return around_.time; }},
                queues);
  if (setup.config.cluster) join_cluster();
  worker_.emplace(charging::Connections::Setup{setup.config, 0, uplinks_, *this}, now(),
                  around_.time.utc);
  // The node awaits its first attempt to connect.
  for (int step = 0; step < 3; ++step) poll_worker();

  for (unsigned index = 0; index < setup.cores; ++index) {
    Core& core = cores_.emplace_back(*this, index);
    dispatcher_.add({.local = &core});
    threads_.emplace_back([this, &core] { poll_core(core); });
  }
  threads_.emplace_back([this] { write_checkpoints(); });
  threads_.emplace_back([this] { sync_checkpoints(); });
  threads_.emplace_back([this] { poll_worker(); });
  threads_.emplace_back([this] {
    if (!has_stopped_storing_ && !is_late(pump_busy_until_)) pump_->turn();
  });
  if (cluster_) threads_.insert(threads_.end(), 3, [this] { run_fibers(); });
}

Process::~Process() {
  for (Core& core : cores_) core.report_written();
  close(0);
}

// A thread may wake early, and so none needs its bell.
void Process::join_cluster() {
  const std::uint64_t origin = dice_.id();
  nats_.emplace(around_.nats, setup_.host, cluster::topics_of(origin));
  cluster_.emplace(cluster::Cluster::Setup{
      setup_.config, ids_, *nats_, origin, storage_.logs(), storage_.take_unclaimed(),
      std::bind_front(&checkpoint::Disk::discard_after, storage_.disk()),
      [this] { return has_link(); },
      [this] {
        const std::uint64_t id = dice_.id();
        spdlog::info("draws {0:016x} ({0})", id);
        return id;
      },
      setup_.sizes.batcher, setup_.sizes.rings / 4});
  nats_->connect();
  has_tried_log_ = false;
  const auto rest = [this](Instant next, Duration longest) {
    Fiber::sleep_until(std::max(now() + 1ms, std::min(next, now() + dice_.up_to(longest))));
  };
  log_thread_.emplace([=, this] {
    for (; !is_leaving_; has_tried_log_ = true) rest(cluster_->write_step(), 30ms);
  });
  watch_thread_.emplace([=, this] {
    while (!is_leaving_) rest(cluster_->watch_step(), 100ms);
  });
  post_thread_.emplace([=, this] {
    while (!has_exited()) rest(cluster_->post_step(), 10ms);
  });
}

void Process::turn() {
  from_switch_.carry(dispatcher_, now());
  for (std::size_t left = threads_.size(); left != 0; --left) {
    std::swap(threads_[dice_.below(left)], threads_[left - 1]);
    setup_.kernel.pass(Point::step);
    threads_[left - 1]();
  }
  if (main_ && main_->is_due(now())) main_->resume();
  for (Core& core : cores_) core.report_written();
}

// Each takes a few steps, and another node's then get their turn.
void Process::run_fibers() {
  for (Fiber* fiber : {&*log_thread_, &*watch_thread_, &*post_thread_}) {
    for (unsigned steps = 1 + dice_.below(8); steps != 0 && fiber->is_due(now()); --steps) {
      setup_.kernel.pass(Point::step);
      fiber->resume();
    }
  }
}

// As node::Node::run() and node::Core::shut_down().
void Process::poll_core(Core& core) {
  if (!has_tried_log_ || core.has_finished) return;
  if (link_up_at_ == never) link_up_at_ = now() + dice_.none_or_up_to(300ms);
  if (parting_) {
    core.has_ended_calls = core.has_ended_calls || core.custody.end_calls(*parting_, now());
    is_linked_ = !std::ranges::all_of(cores_, &Core::has_ended_calls);
    core.has_finished = !is_linked_ && core.custody.finish(now());
  }
  if (!core.has_finished) core.poll(now());
}

bool Process::is_late(Instant& busy_until) {
  if (now() < busy_until) return true;
  if (dice_.one_in(300)) busy_until = now() + dice_.up_to(300ms);
  return dice_.one_in(4);
}

void Process::write_checkpoints() {
  if (!has_stopped_storing_ && !is_late(writer_busy_until_)) storage_.disk()->write();
}

void Process::sync_checkpoints() {
  const bool is_wanted = std::ranges::any_of(
      cores_, [](const Core& core) { return !core.log.is_synced(core.log.sync_wanted()); });
  if (has_stopped_storing_ || (now() < sync_at_ && !is_wanted) || is_late(syncer_busy_until_))
    return;
  sync_at_ = now() + setup_.config.records.sync_interval;
  storage_.disk()->sync();
}

void Process::poll_worker() {
  if (std::exchange(is_connecting_, false)) {
    connection_ = around_.ocs.connect(now());
    worker_->on_connected(0, {*IpAddress::parse("127.0.0.1")}, now());
  }
  if (connection_) {
    if (const auto bytes = around_.ocs.take_output(*connection_); !bytes.empty())
      worker_->on_bytes(0, bytes, now());
  }
  worker_->poll(now());
}

void Process::send(diameter::PeerId /*peer*/, Bytes message) {
  setup_.kernel.pass(Point::ocs_send);
  around_.ocs.receive(*connection_, message, now(), around_.time.utc);
  setup_.kernel.pass(Point::ocs_send);
}

void Process::close(diameter::PeerId /*peer*/) {
  is_connecting_ = false;
  if (connection_) around_.ocs.disconnect(*std::exchange(connection_, std::nullopt));
}

void Process::await(const std::function<bool()>& is_done, Instant until) const {
  while (!is_done() && now() < until) Fiber::sleep_until(now() + 1ms);
}

void Process::stop(node::Parting parting) {
  main_.emplace([this, parting] {
    if (cluster_) hand_over();
    pump_->expect_stop([] { return true; });
    parting_ = parting;
    await([this] { return std::ranges::all_of(cores_, &Core::has_finished); });
    poll_worker();
    has_stopped_storing_ = true;
    if (!storage_.disk()->stop()) throw std::runtime_error("a stop has left something unsaved");
    std::stop_source stopped;
    stopped.request_stop();
    pump_->run(stopped.get_token());
    if (!cluster_) return;
    is_leaving_ = true;
    await([this] { return log_thread_->has_ended() && watch_thread_->has_ended(); });
    cluster_->leave();
  });
}

void Process::hand_over() {
  const auto cannot = [this] { return !cluster_->hand_over_fault().empty(); };
  cluster_->set_draining(true, false);
  if (cannot()) return;
  set_draining(true, false);
  Fiber::sleep_until(now() + cluster::Members::beat_interval);
  if (cannot()) return;
  cluster_->set_draining(true, true);
  await([&] { return cluster_->is_empty() || cannot(); }, now() + 15s);
  cluster_->set_draining(true, false);
}

void Process::set_draining(bool draining, bool handing_over) {
  for (Core& core : cores_) core.custody.engine().restrictions().set_draining(draining);
  cluster_->set_draining(draining, handing_over && cluster_->hand_over_fault().empty());
}

void Process::write_off_charges() {
  for (Core& core : cores_) {
    charging::Client& client = *core.custody.credit();
    for (const charging::ListedCharge& charge : client.charges().list()) {
      if (charge.state != charging::Charge::owed && client.write_off(charge.id, now()))
        around_.audit.note_listed(charge);
    }
  }
}

std::string Process::business() const {
  for (const Core& core : cores_) {
    const std::uint32_t calls = core.custody.engine().live_calls();
    if (core.custody.is_ready() && core.log.entries() == 0 && calls == 0) continue;
    const charging::Client& credit = *core.custody.credit();
    std::string text =
        fmt::format("a core has {} calls, {} entries, {} credit sessions and {} requests", calls,
                    core.log.entries(), credit.sessions(), credit.pending());
    if (cluster_)
      text += fmt::format(", {} remainders and {} records", core.port->figures.remainders.get(),
                          core.port->figures.held_records.get());
    if (cluster_)
      text += fmt::format("; log: {:?}, at commit {} of {}{}", cluster_->status().fault,
                          core.log.cluster()->stored(), core.log.next() - 1,
                          core.log.has_due() ? ", sweeping" : "");
    for (const charging::ListedCharge& charge : credit.charges().list())
      text += "; " + describe(charge);
    return text;
  }
  if (!cluster_) return {};
  return cluster_->is_empty() ? cluster_->status().fault : "a log is being handed or taken over";
}

bool Process::is_sweeping() const {
  return std::ranges::any_of(
      cores_, [](const Core& core) { return !core.custody.is_ready() || core.log.has_due(); });
}

std::uint64_t Process::count(cluster::Counter counter) const {
  return cluster_ ? cluster_->counters().values[static_cast<std::size_t>(counter)].get() : 0;
}

}  // namespace mehari::test
