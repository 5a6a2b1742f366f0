// One call core's checkpoint log: docs/checkpoints.md. It has no thread, no clock and no file.
//
// A store only appends. So that it can drop its old parts, the log has epochs, and an entry that
// is two epochs old is *due*: its owner must put it again. The log keeps no entry and no index;
// each owner keeps a Stamp with each of its entries.
#pragma once

#include <cassert>

#include "base/counters.h"
#include "base/waker.h"
#include "checkpoint/feed.h"

namespace mehari::checkpoint {

struct Stamp {
  explicit operator bool() const { return commit != 0; }

  Commit commit = 0;  // that has the entry; 0 if the log has none
};

class Log {
 public:
  // A disk that has taken nothing for so long is no longer waited for.
  static constexpr Duration stalled_after = 2s;

  struct Setup {
    bool has_disk = true;
    bool has_cluster = false;
    std::size_t room = 16 << 20;  // in each feed
  };
  explicit Log(const Setup& setup);
  bool has_store() const { return disk_ || cluster_; }

  // For the owners of entries, on the call core. `body` must not be empty.
  void put(const Key& key, const Marks& marks, Bytes body, Stamp& stamp);
  // Nothing happens unless the log has the entry.
  void erase(const Key& key, const Marks& marks, Stamp& stamp);
  // For an entry of an earlier run or of another node. It is due at once.
  void adopt(Stamp& stamp);
  // For one that has become another node's, and so is not erased.
  void forget(Stamp& stamp);
  bool is_due(Stamp stamp) const { return stamp && stamp.commit < due_before_; }
  // It changes when more entries have become due, and each owner must then look through its own.
  std::uint32_t sweeps() const { return sweeps_; }
  bool has_due() const { return due_ != 0; }

  // The commit that will have what is put now.
  Commit next() const { return seal_.commit; }
  // These are about that commit. A call waits for it; it should outlive a damaged page; it should
  // be synced at once.
  void hurry() { seal_.urgent = true; }
  void write_twice() { seal_.twice = true; }
  void ask_for_sync() {
    sync_wanted_.store(next(), std::memory_order_relaxed);
    has_changes_ = true;
  }

  // Whether what waits for a commit may go, since it outlives the process. For an entry that is
  // shared, the cluster must have it too. A disk that fails or stalls holds nothing back.
  bool is_stored(Commit commit, const Marks& marks) const {
    return is_written(commit) &&
           (marks.shared_at == 0 || (cluster_ && commit <= cluster_->stored()));
  }
  // Whether it outlives the power too.
  bool is_synced(Commit commit) const { return commit <= synced_ || !waits_for_disk(); }

  // For the core's loop. It ends each poll with commit(), which may wake the stores.
  void commit(Instant now);
  // By when commit() should be called again.
  Instant next_deadline() const { return std::min(disk_waker_.due(), cluster_waker_.due()); }
  // Work that can wait, such as a sweep, should.
  bool is_crowded() {
    return (waits_for_disk() && disk_->is_crowded()) || (cluster_ && cluster_->is_crowded());
  }
  // False while the disk fails, stalls or is far behind.
  bool keeps_up() { return !disk_ || (waits_for_disk() && !disk_->is_half_full()); }
  // Shared entries belong to this run of the cluster's log from now on, and earlier ones to none.
  void join(Run run);
  Run run() const { return seal_.run; }
  // Makes every entry due, once this commit is over.
  void rewrite_all() { wants_rewrite_ = true; }
  // While it is pinned, no store drops anything. It starts so, until the first inheritance ends.
  void pin() { ++pins_; }
  void unpin() { --pins_; }
  // All entries of the inheritance with this number have been adopted.
  void end_inheritance(std::uint32_t number);

  // For the stores. Set the wakers before the core runs; any thread may call the rest.
  Feed* disk() { return disk_ ? &*disk_ : nullptr; }
  Feed* cluster() { return cluster_ ? &*cluster_ : nullptr; }
  void set_disk_waker(Waker waker) { disk_waker_ = std::move(waker); }
  void set_cluster_waker(Waker waker) { cluster_waker_ = std::move(waker); }
  bool is_written(Commit commit) const { return !waits_for_disk() || commit <= disk_->stored(); }
  void note_synced(Commit commit) { synced_ = commit; }
  void note_disk_failing(bool failing) { failing_ = failing; }
  Commit sync_wanted() const { return sync_wanted_; }
  bool is_stalled() const { return stalled_; }
  // It says so well before it is stalled.
  bool is_late() const { return late_; }
  std::uint64_t entries() const { return entries_.get(); }
  // A guess, since the log knows no entry's size.
  std::uint64_t live_bytes() const { return entries() * usual_entry; }
  // What this epoch has written only because it was due. That is no reason for the next.
  std::uint64_t copied_bytes() const { return copied_.get(); }
  // These two only once the core has stopped. An empty log needs nothing that a store has, and
  // nothing of the inheritances up to that one.
  bool is_empty() const { return entries() == 0 && pins_ == 0; }
  std::uint32_t last_inheritance() const { return inheritance_; }

 private:
  static constexpr std::uint64_t usual_entry = 400;

  bool waits_for_disk() const { return disk_ && !failing_ && !stalled_; }
  void append(const Entry& entry);
  void seal();
  void turn_epoch();
  void watch_disk(Instant now);

  std::optional<Feed> disk_;
  std::optional<Feed> cluster_;
  Waker disk_waker_;
  Waker cluster_waker_;
  Seal seal_{.commit = first_commit};  // of the commit to come
  bool has_changes_ = false;

  Commit due_before_ = first_commit;
  std::uint64_t due_ = 0;
  std::uint64_t aged_ = 0;  // entries of the last epoch, which the next makes due
  Figure entries_;
  Figure copied_;
  std::uint64_t copying_ = 0;  // in the commit to come
  std::uint32_t sweeps_ = 0;
  std::uint32_t pins_ = 1;
  std::uint32_t inheritance_ = 0;
  bool wants_rewrite_ = false;

  Commit awaited_ = 0;  // the disk is timed until it has this
  Duration waited_{};
  Instant polled_at_;
  alignas(64) std::atomic<Commit> synced_ = inherited;
  std::atomic<Commit> sync_wanted_ = 0;
  std::atomic<bool> failing_ = false;
  std::atomic<bool> late_ = false;
  std::atomic<bool> stalled_ = false;
};

}  // namespace mehari::checkpoint
