// Stores the logs of a node's call cores in its folder.
#pragma once

#include <thread>

#include "base/bell.h"
#include "checkpoint/recovery.h"
#include "checkpoint/segments.h"

namespace mehari::checkpoint {

class Disk {
 public:
  static constexpr Duration slow_after = 2s;

  struct Setup {
    std::unique_ptr<Folder> folder;
    const Recovery& recovery;
    std::vector<Log*> logs;
    Duration sync_interval = 1s;
    std::size_t least_epoch = 16 << 20;  // in bytes, for each core
  };
  // The recovery's files are those of inheritance 1. Throws std::system_error.
  explicit Disk(Setup setup);

  // Runs it on threads of its own, which inherit the caller's affinity. Without this, the caller
  // calls write(), sync() and watch().
  void start(unsigned writers);
  void write();
  void sync();
  // Before the cores stop waiting for a disk that hangs, its folder must say that it lacks things.
  void watch();
  // Once the cores have stopped. The folder is left empty if the logs are. False unless all that
  // they have is on the disk.
  bool stop();

  // Any thread may call these. The file goes once every core has all of that inheritance.
  void discard_after(std::uint32_t inheritance, std::filesystem::path file);
  // Why checkpoints are not being stored, or are late. Empty if all is well.
  std::string fault() const;
  bool has_gap() const { return std::ranges::any_of(cores_, &Segments::has_gap); }
  bool is_slow(Instant now) const { return syncing_since_.load() <= now - slow_after; }
  void list_counters(std::vector<CounterView>& views) const;

 private:
  void run_writer(const std::stop_token& stop, unsigned index, unsigned writers);
  void run_syncer(const std::stop_token& stop);
  bool write_unclaimed(std::uint32_t adopted);
  bool discard_inherited(std::uint32_t adopted);
  void update_mark(bool is_sound);
  bool close();

  std::unique_ptr<Folder> folder_;
  std::vector<Log*> logs_;
  Duration sync_interval_;
  std::deque<Segments> cores_;
  bool inherits_doubt_;  // until the inherited files are gone
  bool is_marked_ = false;
  std::map<std::filesystem::path, std::vector<std::uint8_t>> unwritten_;

  std::mutex discards_mutex_;
  std::deque<std::pair<std::uint32_t, std::filesystem::path>> discards_;

  std::atomic<Instant> syncing_since_ = never;
  std::atomic<unsigned> writing_ = 0;  // threads
  std::atomic<bool> is_closed_ = false;
  bool is_whole_ = false;  // as it was closed
  Bell sync_bell_;
  Bell closed_bell_;
  struct WakeUp {
    Bell bell;
    std::atomic<bool> is_ticking = false;  // see Waker
  };
  std::deque<WakeUp> wake_ups_;  // of each writer
  std::jthread syncer_;
  std::vector<std::jthread> writers_;
  Bell watch_bell_;
  std::jthread watcher_;
};

}  // namespace mehari::checkpoint
