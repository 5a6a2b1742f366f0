#include "node/custody/custody.h"

#include <spdlog/spdlog.h>

#include "base/call_id.h"

namespace mehari::node {
namespace {

using Hold = charging::Client::Hold;

// While a call waits for the log or the OCS, neither of which can wake its core.
constexpr Duration waiting_nap = 20us;
constexpr Duration patience_with_stores = 5s;

}  // namespace

Custody::Custody(const Setup& setup, Instant now, Utc utc)
    : config_(*setup.generation.config),
      log_(setup.log),
      queue_(setup.records),
      cluster_(setup.cluster),
      core_(setup.core),
      cores_(setup.ids.cores()),
      time_{now, utc},
      now_(now),
      credit_(setup.uplink == nullptr
                  ? nullptr
                  : new charging::Client({config_, core_, cores_, *setup.uplink, log_, arena_,
                                          std::bind_front(&Custody::deliver, this)},
                                         now, utc)),
      engine_(engine_setup(setup), now),
      records_({log_, engine_, time_, queue_, cluster_, arena_}),
      remainders_({log_, engine_, time_, credit(), records_, arena_}),
      stamps_(log_.has_store() ? engine_.capacity() : 0),
      shared_at_(cluster_ != nullptr ? engine_.capacity() : 0),
      last_token_(setup.first_token) {
  engine_.set_utc(now, utc);
}

scf::Engine::Setup Custody::engine_setup(const Setup& setup) {
  return {.config = config_,
          .services = *setup.generation.services,
          .ids = setup.ids,
          .core = core_,
          .network = setup.network,
          .records = *this,
          .credit = credit_ ? static_cast<charging::CreditPort*>(this) : nullptr,
          .http = setup.http,
          .tracer = setup.tracer,
          .tallies = setup.generation.tallies,
          .cluster = cluster_,
          .origin = setup.origin,
          .checkpoints = log_.has_store() ? static_cast<CheckpointPort*>(this) : nullptr,
          .started_at = time_.utc};
}

void Custody::set_utc(Instant now, Utc utc) {
  time_ = {now, utc};
  engine_.set_utc(now, utc);
  if (credit_) credit_->set_utc(now, utc);
}

void Custody::adopt(config::GenerationId id, const scf::Generation& generation,
                    scf::HttpPort* http) {
  if (credit_) credit_->set_generation(id, *generation.config);
  engine_.adopt(id, generation, http);
}

void Custody::prefetch_slot(Slot slot) const {
  if (slot >= stamps_.size()) return;
  __builtin_prefetch(&stamps_[slot]);
  if (cluster_ != nullptr) __builtin_prefetch(&shared_at_[slot]);
}

void Custody::keep(const scf::Checkpoint& checkpoint) {
  const Slot slot = checkpoint.slot;
  const bool is_wanted = checkpoint.is_charged
                             ? config_.calls.checkpoints || cluster_ != nullptr
                             : config_.calls.checkpoints && config_.records.starts;
  if (!is_wanted && !stamps_[slot]) return;
  if (cluster_ != nullptr && shared_at_[slot] == 0 && checkpoint.may_move) {
    const bool is_open = task_ <= Task::sharing && cluster_->is_open(log_.run());
    if (task_ == Task::sharing_all || (checkpoint.is_answered && is_open)) {
      set_shared_at(slot, log_.next());
      if (credit_) credit_->share(checkpoint.call_id, log_.next());
    } else if (checkpoint.is_answered) {
      has_unshared_ = true;
    }
  }
  const checkpoint::Marks marks{shared_at(slot), checkpoint.may_move};
  if (marks.shared_at != 0) cluster_counters_.add(cluster::Counter::checkpoints);
  log_.put({checkpoint.call_id}, marks, checkpoint.state, stamps_[slot]);
}

void Custody::set_shared_at(Slot slot, checkpoint::Commit commit) {
  if (cluster_ == nullptr) return;
  if (std::exchange(shared_at_[slot], commit) != 0) --shared_calls_;
  if (commit != 0) ++shared_calls_;
}

bool Custody::conclude(Slot slot, const records::Record& record, bool is_contested) {
  checkpoint::Stamp& stamp = stamps_[slot];
  if (abandoned_ != nullptr) {
    *abandoned_ = record;
    return true;
  }
  if (!stamp) return offer(record);
  if (shared_at(slot) == 0 && records_.is_full()) return false;
  if (is_contested) [[unlikely]] {
    records::Record contested = record;
    contested.part = records::Part::contested;
    records_.add(contested, shared_at(slot), std::exchange(stamp, {}));
  } else {
    records_.add(record, shared_at(slot), std::exchange(stamp, {}));
  }
  set_shared_at(slot, 0);
  return true;
}

bool Custody::offer(const records::Record& record) {
  return queue_ == nullptr || queue_->offer(record);
}

bool Custody::offer(const charging::CreditRequest& request) {
  const checkpoint::Commit shared = shared_at(request.session.reference / cores_);
  if (abandoned_ == nullptr) return credit_->offer(request, shared);
  credit_->submit(request, shared);
  return true;
}

void Custody::deliver(const charging::CreditAnswer& answer) {
  // The next start sends the request again, and the call must still be waiting for it.
  if (parting_ == Parting::restart && answer.kind == charging::CreditAnswer::Kind::unavailable)
    return;
  if (answer.held_back) cluster_counters_.add(cluster::Counter::requests_held_back);
  engine_.deliver(answer, now_);
}

std::size_t Custody::poll(Instant now) {
  now_ = now;
  // The client writes its sessions at the end of its poll, and so before any of them is given up.
  std::size_t work = credit_ && is_ready() ? credit_->poll(now) : 0;
  std::size_t moves = cluster_ != nullptr ? obey() : 0;
  if (!arrivals_.empty()) [[unlikely]]
    moves += take_arrivals();
  if ((sweep_step_ != 0 || log_.sweeps() != sweeps_) && !log_.is_crowded()) [[unlikely]] {
    sweep();
    ++moves;
  }
  if (moves != 0 && credit_) credit_->poll(now);
  work += moves + records_.poll();
  log_.commit(now);
  publish();
  return work;
}

void Custody::sweep() {
  constexpr std::size_t sessions_at_once = 32;
  if (sweep_step_ == 0) {
    sweeps_ = log_.sweeps();
    if (!log_.has_due()) return;
    sweep_step_ = 1;
  }
  const auto is_due = [this](Slot slot) { return log_.is_due(stamps_[slot]); };
  bool is_done = true;
  switch (sweep_step_) {
    case 1:
      is_done = !log_.has_due() ||
                walk(next_to_sweep_, is_due, [this](Slot slot) { engine_.keep(slot); });
      if (is_done) next_to_sweep_ = 0;
      break;
    case 2: is_done = !credit_ || credit_->sweep(sessions_at_once); break;
    case 3: is_done = records_.sweep(); break;
    default: is_done = remainders_.sweep();
  }
  if (is_done) sweep_step_ = (sweep_step_ + 1) % 5;
}

void Custody::publish() {
  engine_.restrictions().set_unable_to_store(!log_.keeps_up() || records_.is_full() ||
                                             (credit_ && credit_->is_backlog_full()) ||
                                             (queue_ != nullptr && queue_->is_failing()));
  figures_.taken_up.store(taken_up_, std::memory_order_release);
  figures_.ended.store(ended_, std::memory_order_release);
  if (cluster_ == nullptr) return;
  cluster::CorePort::Figures& shown = cluster_->figures;
  shown.live_calls.set(engine_.live_calls());
  shown.shared_calls.set(shared_calls_);
  shown.adopted_calls.set(engine_.adopted_calls());
  shown.held_records.set(records_.shared());
  shown.remainders.set(remainders_.size());
  shown.homeless_calls.set(arrivals_.empty() ? 0 : arrivals_.front().homeless.size());
  cluster_->note_progress(taken_up_, ended_, task_ == Task::left ? left_run_ : 0);
  cluster_->flush(now_);
}

Instant Custody::next_deadline(Instant now) const {
  if (!credit_) return log_.next_deadline();
  return std::min({log_.next_deadline(), credit_->next_deadline(),
                   credit_->is_waiting() ? now + waiting_nap : never});
}

bool Custody::end_calls(Parting parting, Instant now) {
  if (!parting_) {
    parting_ = parting;
    parting_limit_ = now + charging::Client::patience_at_stop;
    if (credit_) parting == Parting::stop ? credit_->expect_stop(now) : credit_->hold(Hold::all);
  }
  if (!engine_.shut_down(parting == Parting::restart)) return false;
  // An answer that is on its way brings a grant, which the switch should still get.
  return parting == Parting::stop || !credit_ || !credit_->has_in_flight(Hold::all) ||
         now >= parting_limit_;
}

bool Custody::finish(Instant now) {
  if (!std::exchange(has_ended_calls_, true))
    parting_limit_ = now + charging::Client::patience_at_stop;
  if (!has_stopped_credit_) {
    if (credit_ && parting_ == Parting::stop && credit_->is_waiting() && now < parting_limit_)
      return false;
    if (credit_) credit_->stop(now);
    has_stopped_credit_ = true;
    parting_limit_ = now + patience_with_stores;
    return false;
  }
  // What cannot leave now stays in the log.
  const bool has_shared =
      records_.shared() != 0 && cluster_ != nullptr && cluster_->is_open(log_.run());
  const bool has_records = records_.has_own() || has_shared || records_.has_unerased();
  if (!has_shared && !records_.has_own()) records_.hurry();
  const bool can_store = queue_ == nullptr || !queue_->is_failing();
  return now >= parting_limit_ || !((has_records && can_store) || records_.has_unsynced());
}

bool Custody::log_unsaved() {
  if (credit_) credit_->log_unsaved();
  records_.log_unsaved();
  bool has_calls = false;
  for (Slot slot = 0; slot < stamps_.size(); ++slot) {
    if (!stamps_[slot]) continue;
    has_calls = true;
    spdlog::error("checkpoints: not on the disk: the latest state of call {}",
                  call_id_text(engine_.call_id_in(slot)));
  }
  return !has_calls && !records_.has_own() && records_.shared() == 0 &&
         (!credit_ || credit_->pending() + credit_->backlog() == 0);
}

void Custody::list_counters(std::vector<CounterView>& views) const {
  views.push_back(counters_.view());
  if (credit_) views.push_back(credit_->counters().view());
  if (cluster_ != nullptr) views.push_back(cluster_counters_.view());
}

}  // namespace mehari::node
