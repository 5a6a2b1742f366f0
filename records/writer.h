#pragma once

#include <deque>
#include <memory>
#include <thread>

#include "records/pump.h"

namespace mehari::records {

// Takes records from the call cores and stores them, on threads of its own (docs/records.md).
// Those inherit the CPU affinity of the one that constructs this: do it before pinning.
class RecordWriter {
 public:
  // Throws UsageError if the directory cannot be written.
  explicit RecordWriter(const config::Config& config, const RecordLimits& limits = {});

  // For the one core at this place in Dataplane::call_cores. Null if records are disabled.
  RecordQueue* queue(std::size_t core_index);

  // See RecordFormat::set_generation().
  void set_generation(config::GenerationId id, const config::Config& config);
  // Each record that was offered before this time has been turned into text.
  Instant caught_up_at() const;
  // Why records are not being stored. Empty if they are.
  std::string fault() const;

  // From now on a disk that keeps failing sends records to the log, so that the queues move and
  // the cores can end the calls whose records wait for room. Those that are checkpointed are left
  // to the next start, if `has_checkpoints` says then that the checkpoints are whole.
  void expect_stop(const std::function<bool()>& has_checkpoints = [] { return false; });

  // Stores all that the queues have accepted: stop the cores first. False if the disk would not
  // take it all.
  [[nodiscard]] bool stop();

  void list_counters(std::vector<CounterView>& views) const;

 private:
  std::deque<RecordQueue> queues_;
  std::deque<Pump> pumps_;
  std::jthread watcher_;
  std::vector<std::jthread> writers_;  // last, so that they have drained the queues before those go
};

}  // namespace mehari::records
