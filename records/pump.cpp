#include "records/pump.h"

#include <spdlog/spdlog.h>

#include <thread>

#include "base/random_id.h"

namespace mehari::records {
namespace {

constexpr Duration poll_interval = 10ms;
constexpr std::size_t batch_records = 2048;  // from each queue, for one write
// A file that is not closed is not collected, and the disk may need the room.
constexpr Duration patience_with_erasures = 5s;

}  // namespace

FileNames spool_names(const config::Config& config) {
  return {*config.records.directory / "unsent", config.node.name, ".unsent"};
}

Pump::Pump(const config::Config& config, const RecordLimits& limits,
           std::vector<RecordQueue*> queues)
    : limits_(limits),
      alarm_(limits.calm, counters_),
      format_(config, random_id()),
      files_({record_names(config), config.records, counters_, Counter::stored, Counter::files,
              limits.clock}),
      queues_(std::move(queues)),
      stored_(queues_.size()) {
  files_.open();
  if (!config.cluster || !config.cluster->stream_records) return;
  spool_settings_ = {
      .max_size = 16 << 20, .max_age = 1s, .sync_interval = config.records.sync_interval};
  spool_.emplace(RecordFiles::Setup{spool_names(config), spool_settings_, counters_,
                                    Counter::spooled, Counter::spool_files, limits.clock});
}

void Pump::run(const std::stop_token& stop) {
  while (!stop.stop_requested() && !(failing_ && stopping_)) {
    if (!turn()) std::this_thread::sleep_for(failing_ ? limits_.retry_interval : poll_interval);
  }
  drain(stop);
  close();
}

bool Pump::turn() {
  bool sync = failing_ || stopping_;
  for (RecordQueue* queue : queues_) sync = queue->was_asked_for_sync() || sync;
  // While the disk fails, the queues are left to fill, and so push back on the cores.
  const bool more = !failing_ && collect();
  store(sync);
  return more;
}

void Pump::drain(const std::stop_token& stop) {
  for (int retries = 0; retries <= limits_.retries_at_stop;) {
    const bool last = stop.stop_requested();
    const bool more = failing_ || collect() || !last;
    store(failing_ || !more);
    if (failing_) {
      ++retries;
      std::this_thread::sleep_for(limits_.retry_interval);
    } else if (!more) {
      return;
    }
  }
  spill_to_log(stop);
}

void Pump::close() {
  attempt([this] {
    files_.finish();
    for (RecordQueue* queue : queues_) queue->await_erasures();
    // Else the next start closes them, once it has seen which records they have.
    if (std::ranges::all_of(queues_, &RecordQueue::has_erased_awaited)) files_.close_finished();
  });
  if (spool_) attempt([this] { spool_->close(); });
}

// True if a queue may hold more.
bool Pump::collect() {
  const Moment anchor = limits_.clock();
  bool more = false;
  for (std::size_t index = 0; index < queues_.size(); ++index) {
    const std::size_t start = files_.pending().size();
    more |= batch_records == queues_[index]->take_records(batch_records, [&](const Record& record,
                                                                             bool is_checkpointed) {
      format_.append_line(files_.pending(), record, anchor);
      lines_.push_back({static_cast<std::uint16_t>(index), is_checkpointed});
    });
    if (spool_) spool_->pending().append(files_.pending(), start);
  }
  if (!more) caught_up_at_ = anchor.instant;
  return more;
}

void Pump::store(bool sync) {
  const bool stored = attempt([&] {
    if (spool_) spool_->store(sync);
    files_.store(sync);
    if (!spool_) return;
    if (files_.finished() > closing_) spool_->store(true);
    spool_->close_finished();
  });
  confirm_lines();
  failing_ = !attempt([this] { close_finished_files(); }) || !stored;
  if (!failing_) return;
  for (RecordQueue* queue : queues_) queue->set_failing(true);
}

void Pump::confirm_lines() {
  const std::uint64_t confirmed =
      std::min(counters_[Counter::stored], spool_ ? counters_[Counter::spooled] : UINT64_MAX);
  if (confirmed == confirmed_) return;
  for (; confirmed_ < confirmed && !lines_.empty(); ++confirmed_, lines_.pop_front())
    stored_[lines_.front().queue] += lines_.front().is_checkpointed ? 1 : 0;
  for (std::size_t index = 0; index < queues_.size(); ++index)
    queues_[index]->note_stored(stored_[index]);
}

void Pump::close_finished_files() {
  if (closing_ == 0 && files_.finished() != 0) {
    closing_ = files_.finished();
    close_by_ = limits_.clock().instant + patience_with_erasures;
    for (RecordQueue* queue : queues_) queue->await_erasures();
  }
  if (closing_ != 0 && (std::ranges::all_of(queues_, &RecordQueue::has_erased_awaited) ||
                        limits_.clock().instant >= close_by_))
    files_.close_finished(std::exchange(closing_, 0));
}

template <typename Step>
bool Pump::attempt(const Step& step) {
  bool ok = true;
  at_disk_since_.store(limits_.clock().instant, std::memory_order_relaxed);
  try {
    step();
  } catch (const std::system_error& error) {
    alarm_.trouble(error.what(), limits_.clock().instant);
    counters_.add(Counter::disk_failures);
    ok = false;
  }
  at_disk_since_.store(never, std::memory_order_relaxed);
  return ok;
}

void Pump::watch(Instant now) {
  const Instant since = at_disk_since_.load(std::memory_order_relaxed);
  if (since <= now - limits_.slow_disk) {
    alarm_.trouble(fmt::format("a write or sync has taken over {} ms", limits_.slow_disk / 1ms),
                   now);
  }
  for (RecordQueue* queue : queues_) {
    if (queue->was_half_full()) alarm_.trouble("a call core's queue is over half full", now);
    queue->set_failing(failing_ || since <= now - limits_.hung_disk);
  }
  alarm_.review(now);
}

void Pump::expect_stop(const std::function<bool()>& has_checkpoints) {
  has_checkpoints_ = has_checkpoints;
  stopping_ = true;
}

// The log may well be on another disk: it is the last chance to keep a charge.
void Pump::spill_to_log(const std::stop_token& stop) {
  has_spilt_ = true;
  std::uint64_t checkpointed = 0;
  // The spool may be behind the files.
  lines_.erase(lines_.begin(), lines_.end() - std::ranges::count(files_.pending(), '\n'));
  for (bool more = true; more; files_.pending().clear()) {
    const bool last = stop.stop_requested();
    more = collect() || !last;
    const bool has_checkpoints = has_checkpoints_();
    for (std::string_view rest = files_.pending(); !rest.empty(); lines_.pop_front()) {
      const std::size_t end = rest.find('\n');
      if (has_checkpoints && lines_.front().is_checkpointed) {
        ++checkpointed;
      } else {
        spdlog::error("records: unstored {}", rest.substr(0, end));
        counters_.add(Counter::drop_unstored);
      }
      rest.remove_prefix(end + 1);
    }
  }
  if (checkpointed != 0)
    spdlog::error("records: {} wait in the checkpoints, for the node's next start", checkpointed);
  if (const std::uint64_t count = counters_[Counter::drop_unstored])
    spdlog::critical("records: {} could not be stored; each is in the log above", count);
}

}  // namespace mehari::records
