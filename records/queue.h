#pragma once

#include <atomic>

#include "base/ring.h"
#include "records/record.h"

namespace mehari::records {

// From one call core to its writer.
//
// A record that is checkpointed goes through two more steps, which both sides count: its line is
// stored, and then its checkpoint is erased. A file is not closed between the two, since a node
// that starts again looks only in open files for the records that it must not write twice.
class RecordQueue final : public RecordSink {
 public:
  explicit RecordQueue(std::size_t bytes) : records_(bytes), half_(bytes / 2) {}

  // The core's side.
  bool offer(const Record& record) override { return offer(record, false); }
  bool offer(const Record& record, bool is_checkpointed) {
    if (!records_.has_room(half_ + sizeof record)) crowded_.store(true, std::memory_order_relaxed);
    std::uint8_t* const body = records_.emplace(record, 1);
    if (body == nullptr) return false;
    *body = is_checkpointed ? 1 : 0;
    records_.flush();
    return true;
  }
  std::uint64_t stored() const { return stored_.load(std::memory_order_acquire); }
  // A file waits for so many to be erased.
  std::uint64_t awaited() const { return awaited_.load(std::memory_order_relaxed); }
  void note_erased(std::uint64_t count) { erased_ = count; }
  void ask_for_sync() { wants_sync_.store(true, std::memory_order_relaxed); }
  bool is_failing() const { return failing_.load(std::memory_order_relaxed); }

  // The writer's side. Calls `take(record, is_checkpointed)` up to `limit` times.
  std::size_t take_records(std::size_t limit, const auto& take) {
    return records_.drain(limit,
                          [&](const Record& record, Bytes body) { take(record, body[0] != 0); });
  }
  void note_stored(std::uint64_t count) { stored_.store(count, std::memory_order_release); }
  void await_erasures() { awaited_ = stored(); }
  bool has_erased_awaited() const { return erased_ >= awaited(); }
  void set_failing(bool failing) { failing_ = failing; }
  // Both are since the last call.
  bool was_half_full() { return crowded_.exchange(false, std::memory_order_relaxed); }
  bool was_asked_for_sync() { return wants_sync_.exchange(false, std::memory_order_relaxed); }

 private:
  Ring<Record> records_;
  std::size_t half_;
  std::atomic<bool> crowded_ = false;
  std::atomic<bool> wants_sync_ = false;
  std::atomic<std::uint64_t> erased_ = 0;
  std::atomic<std::uint64_t> stored_ = 0;
  std::atomic<std::uint64_t> awaited_ = 0;
  std::atomic<bool> failing_ = false;
};

}  // namespace mehari::records
