// Claiming the logs of other nodes, and those that this one left at its last start.
#include <spdlog/spdlog.h>

#include "cluster/cluster.h"

namespace mehari::cluster {
namespace {

constexpr Duration takeover_poll = 2ms;
constexpr Duration watch_interval = 50ms;
constexpr Duration review_interval = 500ms;
constexpr Duration listing_interval = 10s;

}  // namespace

Instant Cluster::watch_step() {
  const auto succeeds = [](const auto& work) {
    try {
      work();
      return true;
    } catch (const NatsFault& fault) {
      spdlog::debug("cluster: {}", fault.what());
      return false;
    }
  };
  if (nats_.now().instant >= list_at_) {
    const bool listed = succeeds([this] { look_for_logs(); });
    list_at_ = nats_.now().instant + (listed ? listing_interval : 1s);
  }
  const bool is_sound = succeeds([this] {
    follow_takeover();
    look_at_unclaimed();
    look_for_lapses();
  });
  if (nats_.now().instant >= review_at_) {
    bool more = false;
    succeeds([&] { more = settle_remainders(); });
    review_at_ = nats_.now().instant + (more ? Duration{} : review_interval);
  }
  while (!inheritances_.empty() && std::ranges::all_of(ports_, [this](const CorePort& port) {
    return port.ended() >= inheritances_.front().number;
  })) {
    inheritances_.pop_front();
  }
  for (CorePort& port : ports_) port.flush_orders();

  const Lock lock(mutex_);
  const bool is_taking_up = takeover_ && takeover_->stage == Takeover::Stage::given;
  const bool is_busy = takeover_ || has_unclaimed_ || !is_sound;
  return std::min(review_at_, nats_.now().instant + (is_taking_up ? takeover_poll
                                                     : is_busy    ? watch_interval
                                                                  : review_interval));
}

// Their writers may have died while no node was listening.
void Cluster::look_for_logs() {
  for (const std::string& stream : nats_.streams()) {
    const auto run = run_of_log(stream);
    Lock lock(mutex_);
    if (!run || run == run_ || members_.knows(*run)) continue;
    lock.unlock();
    LogState state = LogState::open;
    try {
      state = look_at_log(nats_, *run);
    } catch (const NatsFault&) {
      // It is looked at again before any claim.
    }
    lock.lock();
    if (state == LogState::open || state == LogState::just_claimed) members_.learn_of(*run);
    if (state == LogState::just_claimed) members_.note_claim(*run);
  }
  Lock lock(mutex_);
  listed_ = true;
  const Run own = run_;
  lock.unlock();
  nats_.restore_replicas(log_name(own));
}

bool Cluster::may_take_over() const {
  return !takeover_ && !draining_ && !renewing_ && !is_leaving_ && log_fault_.empty();
}

// No lease is waited for, since the node knows that their writer is dead. One that is open goes
// first: it may have the intent that another was claimed by.
void Cluster::look_at_unclaimed() {
  Lock lock(mutex_);
  has_unclaimed_ = !unclaimed_.empty();
  if (!has_unclaimed_ || !may_take_over()) return;
  const Run own = run_;
  lock.unlock();
  LogState state = LogState::gone;
  for (const auto& [run, calls] : unclaimed_) {
    state = look_at_log(nats_, run);
    if (state == LogState::open) return open_takeover(run, own);
  }
  const auto last = std::prev(unclaimed_.end());
  const auto head =
      state != LogState::gone ? std::optional(head_at_claim(nats_, last->first)) : std::nullopt;
  const std::uint32_t number =
      give(inherit_what_is_left(last->second, head, {config_, ids_, references_}));
  discard_after_(number, last->second.file);
  unclaimed_.erase(last);
}

void Cluster::look_for_lapses() {
  Lock lock(mutex_);
  const Run own = run_;
  const Run other = may_take_over() && !has_unclaimed_ ? members_.lapsed(own).value_or(0) : 0;
  const Run resigned = resigned_.value_or(0);
  const bool is_untaken = members_.knows(resigned);
  if (other != 0) {
    // If its log does not answer, others get their turn.
    members_.put_off(other);
    lock.unlock();
    const LogState state = look_at_log(nats_, other);
    if (state == LogState::open) open_takeover(other, own);
    lock.lock();
    if (state == LogState::of_later_version)
      spdlog::error("cluster: the calls of {} need a node of a later release",
                    members_.name_of(other));
    if (state != LogState::open) members_.note_claim(other);
    if (state == LogState::gone) members_.forget(other);
  }
  lock.unlock();
  if (is_untaken && look_at_log(nats_, resigned) == LogState::gone) {
    lock.lock();
    members_.note_claim(resigned);
  }
}

// If this log is lost meanwhile, or the node stops, the intent passes on with the log.
void Cluster::open_takeover(Run other, Run own) {
  const Lock lock(mutex_);
  if (run_ != own || !may_take_over()) return;
  takeover_ = {.intent = {other, random_id_()},
               .own = own,
               .began = nats_.now().instant,
               .name = unclaimed_.contains(other) ? "its last start" : members_.name_of(other)};
  log_bell_.ring();
}

void Cluster::follow_takeover() {
  using Stage = Takeover::Stage;
  Lock lock(mutex_);
  if (!takeover_) {
    // The calls that the cores let go at a hand-over are the run's until its farewell.
    if (sum(&CorePort::Figures::adopted_calls) + sum(&CorePort::Figures::homeless_calls) == 0 &&
        inheritances_.empty() && !is_leaving_) {
      adopted_ranges_.clear();
    }
    return;
  }
  Takeover& takeover = *takeover_;
  if (takeover.own != run_) return takeover_.reset();
  if (takeover.stage == Stage::stored || takeover.stage == Stage::claiming) {
    lock.unlock();
    return make_claim();
  }
  const Instant now = nats_.now().instant;
  if (takeover.stage == Stage::given && std::ranges::all_of(ports_, [&](const CorePort& port) {
        return port.taken_up() >= takeover.inheritance;
      })) {
    takeover.stage = Stage::taken_up;
    for (const Run run : takeover.runs) {
      members_.forget(run);
      taken_runs_.emplace_back(now, run);
    }
    taken_up_at_ = now;
    beat_due_ = true;
    post_bell_.ring();
    counters_.add(Counter::takeovers);
    spdlog::info("cluster: took over {} calls of {} in {} ms", takeover.calls, takeover.name,
                 (now - takeover.began) / 1ms);
  }
  if (takeover.stage != Stage::taken_up || !takeover.is_copied) return;
  const std::vector<Run> spent = std::move(takeover.spent_logs);
  takeover_.reset();
  lock.unlock();
  for (const Run run : spent) nats_.delete_stream(log_name(run));
}

// Only this thread ends a takeover.
void Cluster::make_claim() {
  using Stage = Takeover::Stage;
  Lock lock(mutex_);
  const TakeoverIntent intent = takeover_->intent;
  const Run own = takeover_->own;
  if (takeover_->stage == Stage::stored) {
    // Storing the intent may have taken until the end of a partition, after which the other is
    // heard again.
    if (!members_.has_lapsed(intent.run) && !unclaimed_.contains(intent.run))
      return takeover_.reset();
    lock.unlock();
    const bool is_circle = leads_back(nats_, intent.run, own);
    lock.lock();
    if (is_circle) {
      spdlog::warn("cluster: {} meant to take this node's calls, so both logs go to a new run",
                   takeover_->name);
      renewing_ = run_ == own;
      return takeover_.reset();
    }
    takeover_->stage = Stage::claiming;
  }
  lock.unlock();

  std::vector<ClaimedLog> logs = claim(nats_, intent, own);
  std::vector<IdRange> ranges;
  checkpoint::Inheritance inheritance =
      inherit(logs, unclaimed_, {config_, ids_, references_}, nats_.now(), ranges);
  lock.lock();
  if (logs.empty() || run_ != own) {
    if (logs.empty()) members_.note_claim(intent.run);
    return takeover_.reset();
  }
  takeover_->calls = inheritance.calls;
  takeover_->inheritance = give(std::move(inheritance));
  takeover_->stage = Stage::given;
  adopted_ranges_.insert(ranges.begin(), ranges.end());
  for (const ClaimedLog& log : logs) {
    takeover_->runs.push_back(log.run);
    if (log.head.resigned) takeover_->spent_logs.push_back(log.run);
  }
  const std::uint32_t number = takeover_->inheritance;
  lock.unlock();
  for (const ClaimedLog& log : logs) {
    if (auto own_calls = unclaimed_.extract(log.run))
      discard_after_(number, own_calls.mapped().file);
  }
}

std::uint32_t Cluster::give(checkpoint::Inheritance inheritance) {
  inheritance.number = ++last_inheritance_;
  order_all(order::Inherit{&inheritances_.emplace_back(std::move(inheritance))});
  return last_inheritance_;
}

bool Cluster::settle_remainders() {
  for (unsigned core = 0; core < ports_.size(); ++core) {
    ports_[core].take_remainders(
        [&](const Total& own, Instant made_at) { remainders_.add(core, own, made_at); });
  }
  return !remainders_.empty() &&
         remainders_.review(nats_, [this](unsigned core, const Total& own, auto earlier) {
           ports_[core].order(order::Settle{own, earlier});
         });
}

}  // namespace mehari::cluster
