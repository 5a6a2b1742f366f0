// Writing the node's own log, until it is handed over or lost.
#include <spdlog/spdlog.h>

#include "cluster/cluster.h"

namespace mehari::cluster {
namespace {

using Fate = LogWriter::Fate;

constexpr Duration urgent_interval = 4ms;
constexpr Duration batch_interval = 20ms;
// An empty batch shows that the log is still this node's.
constexpr Duration idle_interval = 250ms;
constexpr Duration log_retry = 100ms;

}  // namespace

Instant Cluster::write_step() {
  Writing& writing = *writing_;
  writing.batcher.collect(writing.has_failed);
  // After the commits, so that a total is stored before any commit that follows it.
  for (CorePort& port : ports_) port.take_totals(totals_);
  const Instant now = nats_.now().instant;
  if (writing.batcher.has_changes()) writing.waiting_since = std::min(writing.waiting_since, now);
  if (writing.batch.empty()) {
    if (const Instant due = seal_if_due(now); due > now) return due;
  }
  try {
    append_totals(nats_, totals_);
    totals_.clear();
    conclude_batch(writing.log.append(writing.batch));
    return now;
  } catch (const NatsFault& fault) {
    writing.has_failed = true;
    for (CorePort& port : ports_) port.open(0);
    const Lock lock(mutex_);
    log_fault_ = fault.what();
    log_tried_ = true;
    return nats_.now().instant + log_retry;
  }
}

// Gives the time when the next batch is due.
Instant Cluster::seal_if_due(Instant now) {
  using Stage = Takeover::Stage;
  Writing& writing = *writing_;
  Batcher& batcher = writing.batcher;
  Lock lock(mutex_);
  waiting_since_ = writing.waiting_since;
  const bool has_calls = wants_hand_over_ || sum(&CorePort::Figures::shared_calls) != 0;
  if ((renewing_ || (handing_over_ && has_calls && members_.has_successor())) && !is_leaving_ &&
      log_fault_.empty() && !batcher.has_gap() &&
      (!takeover_ || takeover_->stage >= Stage::given)) {
    is_leaving_ = true;
    wants_hand_over_ = false;
    order_all(order::HandOver{});
  }

  BatchHead head{.ranges = {adopted_ranges_.begin(), adopted_ranges_.end()}};
  if (!adopted_ranges_.contains(range_)) head.ranges.push_back(range_);
  std::optional<std::uint32_t> inheritance;
  if (takeover_ && takeover_->own == run_ && !takeover_->is_copied) {
    head.intents = {takeover_->intent};
    if (takeover_->stage >= Stage::given) inheritance = takeover_->inheritance;
  }
  const bool is_leaving = is_leaving_;
  lock.unlock();

  const bool is_urgent =
      batcher.is_urgent() || is_leaving || head.intents.size() != writing.head.intents.size();
  const Duration interval = batcher.has_full_batch() ? Duration{}
                            : is_urgent              ? urgent_interval
                            : batcher.has_changes()  ? batch_interval
                                                     : idle_interval;
  if (now < writing.sealed_at + interval) return writing.sealed_at + interval;
  if (batcher.has_changes() && !batcher.is_ready() && now < writing.sealed_at + idle_interval)
    return now + Waker::longest_wait;

  if (is_leaving &&
      std::ranges::all_of(ports_, [&](const auto& port) { return port.has_left(writing.run); })) {
    batcher.collect(false);
    head.resigned = !batcher.has_changes() && !batcher.has_gap();
  }
  writing.sealed_at = now;
  writing.batch = batcher.seal(head, inheritance);
  writing.head = std::move(head);
  return now;
}

void Cluster::conclude_batch(Fate fate) {
  Writing& writing = *writing_;
  const bool is_claimed = fate == Fate::stored_then_claimed || fate == Fate::void_behind_claim;
  std::optional<std::uint64_t> spent_before;
  if (fate == Fate::stored_alone) {
    spdlog::warn(
        "cluster: NATS has lost some or all of the node's log, which is being written anew");
    writing.batcher.note_gap();
  }
  if (fate != Fate::void_behind_claim)
    spent_before = writing.batcher.confirm(writing.log.sequence());
  const std::size_t size = std::exchange(writing.batch, {}).size();
  writing.has_failed = false;

  Lock lock(mutex_);
  log_tried_ = true;
  const std::uint64_t calls = sum(&CorePort::Figures::shared_calls);
  if (is_claimed) {
    counters_.add(Counter::fenced);
    spdlog::error("cluster: another node has taken this one's {} calls", calls);
    order_all(order::Lose{});
    return begin_run();
  }
  counters_.add(Counter::batches);
  counters_.add(Counter::batch_bytes, size);
  const Instant now = nats_.now().instant;
  if (now >= lag_turns_at_) {
    lags_ = {Duration{}, lags_[0]};
    lag_turns_at_ = now + 1s;
  }
  if (const Instant since = std::exchange(writing.waiting_since, never); since != never)
    lags_[0] = std::max(lags_[0], now - since);
  waiting_since_ = never;
  if (writing.head.resigned) {
    counters_.add(Counter::hand_overs);
    spdlog::info("cluster: the node's calls are handed over");
    resigned_ = run_;
    return begin_run();
  }

  const bool has_gap = writing.batcher.has_gap();
  // The cores cannot write again the calls that they have let go. So the log ends at its gap.
  if (has_gap && is_leaving_) {
    spdlog::warn("cluster: the log has a gap in mid-hand-over, and is given up as it was before");
    order_all(order::Lose{});
    return begin_run();
  }
  log_fault_ = has_gap ? "the log is being written anew" : "";
  for (CorePort& port : ports_) {
    port.note_custody(writing.sealed_at);
    port.open(has_gap ? 0 : run_);
  }
  if (takeover_ && takeover_->own == run_ && !has_gap) {
    using Stage = Takeover::Stage;
    const bool has_intent = std::ranges::count(writing.head.intents, takeover_->intent.token,
                                               &TakeoverIntent::token) != 0;
    if (takeover_->stage == Stage::noted && has_intent) takeover_->stage = Stage::stored;
    if (takeover_->stage >= Stage::given && !has_intent) takeover_->is_copied = true;
    watch_bell_.ring();
  }
  lock.unlock();
  try {
    if (spent_before) writing.log.purge_before(*spent_before);
  } catch (const NatsFault&) {
    // The next purge makes up for it.
  }
}

void Cluster::begin_run() {
  if (run_ != 0) farewells_.push_back(heartbeat());
  run_ = random_id_();
  writing_.emplace(*this, run_);
  order_all(order::Join{run_});
  is_leaving_ = renewing_ = false;
  beat_due_ = true;
  post_bell_.ring();
}

}  // namespace mehari::cluster
