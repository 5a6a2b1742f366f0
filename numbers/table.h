// A number table as call cores read it. One in LMDB follows the changes that any process makes.
#pragma once

#include <atomic>
#include <mutex>
#include <thread>

#include "base/clock.h"
#include "numbers/store.h"

namespace mehari::numbers {

// A directory is a table in LMDB, and anything else a CSV file. Throws UsageError.
Snapshot read_table(const std::filesystem::path& path, std::optional<Key> only = {});

class Table {
 public:
  static constexpr unsigned max_readers = 128;
  static constexpr Duration watch_interval = 20ms;

  // All who open one directory, or one CSV file that has not changed, get the same table. Throws
  // UsageError.
  static std::shared_ptr<Table> open(const std::filesystem::path& path);
  explicit Table(std::filesystem::path path);

  // The routing number, if there is one. Each thread must be another `reader`. It takes no lock and
  // makes no system call.
  std::optional<Digits> find(const Digits& number, unsigned reader) const;
  // Starts to load what find() will need, which is worth its cost if the table is large.
  void prefetch(std::span<const Digits> numbers, unsigned reader) const;
  bool is_large() const { return is_large_.load(std::memory_order_relaxed); }

  // For control threads. A change is on the disk, and readers see it, when this returns. It throws
  // UsageError for a CSV file, or a directory that this process may not write.
  bool is_editable() const { return writable_; }
  Route route_of(Key number);
  Store::Effect change(const Range& entry);
  // Reads all that is on the disk again. Throws UsageError if that is damaged.
  void verify();

 private:
  // The snapshot that a reader is looking at, which must stay until it has finished.
  struct alignas(64) Hazard {
    std::atomic<const Snapshot*> snapshot = nullptr;
  };

  void read(unsigned reader, const auto& look) const;
  void watch(const std::stop_token& stop);
  void refresh();
  void follow_store();
  void publish(Snapshot snapshot);

  mutable std::array<Hazard, max_readers> hazards_;
  std::atomic<const Snapshot*> current_ = nullptr;
  std::atomic<bool> is_large_ = false;
  std::filesystem::path path_;
  bool is_csv_;
  std::atomic<bool> writable_ = false;
  std::mutex owned_mutex_;  // to change the next, both mutexes are held
  std::unique_ptr<const Snapshot> owned_;
  std::mutex mutex_;  // for the next five
  std::shared_ptr<Store> store_;
  std::weak_ptr<Store> opened_;  // the last one, which a change may keep open after it is given up
  std::uint64_t revision_ = 0;
  std::string stamp_;       // of data.mdb, when it was last read
  std::string last_stamp_;  // and when it was last looked at
  std::jthread watcher_;
};

// As a configuration names it.
struct NamedTable {
  std::string name;
  std::filesystem::path path;
  std::shared_ptr<Table> table;
};

}  // namespace mehari::numbers
