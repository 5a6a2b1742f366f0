#include "numbers/table.h"

#include <pthread.h>
#include <spdlog/spdlog.h>
#include <sys/stat.h>
#include <unistd.h>

#include <condition_variable>
#include <list>

#include "base/errors.h"

namespace mehari::numbers {
namespace {

constexpr std::uint64_t cached_numbers = 500'000;

// It changes with a file's content, and is empty for a directory.
std::string stamp_of(const std::filesystem::path& path) {
  struct stat file {};
  if (::stat(path.c_str(), &file) != 0 || S_ISDIR(file.st_mode)) return {};
  return fmt::format("{} {} {}.{}", file.st_ino, file.st_size, file.st_ctim.tv_sec,
                     file.st_ctim.tv_nsec);
}

bool has_same_entries(const Snapshot& a, const Snapshot& b) {
  const auto entry_of = [](const Range& range) { return std::pair(range.span, range.route); };
  return std::ranges::equal(a.blocks(), b.blocks(), {}, &HeldBlock::checksum,
                            &HeldBlock::checksum) &&
         std::ranges::equal(a.ranges(), b.ranges(), {}, entry_of, entry_of);
}

}  // namespace

Snapshot read_table(const std::filesystem::path& path, std::optional<Key> only) {
  if (std::filesystem::is_directory(path)) return Store(path, Store::Access::read).read(only);
  return Snapshot(read_csv(path));
}

// LMDB's locks break if a process opens one environment twice. And each reload would make another
// copy of a CSV file.
std::shared_ptr<Table> Table::open(const std::filesystem::path& path) {
  struct Opened {
    std::filesystem::path path;  // a link in it may lead elsewhere by now, and the table follows
    std::string stamp;
    std::weak_ptr<Table> table;
  };
  static std::mutex mutex;
  static std::condition_variable closed;
  static std::list<Opened> all;

  const std::string stamp = stamp_of(path);
  const auto is_wanted = [&](const Opened& each) {
    std::error_code absent;
    return each.stamp == stamp && std::filesystem::equivalent(each.path, path, absent);
  };
  std::unique_lock lock(mutex);
  for (auto known = all.end(); (known = std::ranges::find_if(all, is_wanted)) != all.end();
       closed.wait(lock)) {
    if (auto table = known->table.lock()) return table;
  }
  auto made = std::make_unique<Table>(path);
  const auto entry = all.insert(all.end(), {path, stamp});
  std::shared_ptr<Table> table(made.release(), [entry](Table* last) {
    std::default_delete<Table>()(last);
    const std::scoped_lock held(mutex);
    all.erase(entry);
    closed.notify_all();
  });
  entry->table = table;
  return table;
}

Table::Table(std::filesystem::path path)
    : path_(std::move(path)), is_csv_(!std::filesystem::is_directory(path_)) {
  if (is_csv_) {
    publish(Snapshot(read_csv(path_)));
    return;
  }
  refresh();
  watcher_ = std::jthread([this](const std::stop_token& stop) { watch(stop); });
}

void Table::read(unsigned reader, const auto& look) const {
  auto& hazard = hazards_[reader].snapshot;
  const Snapshot* snapshot = nullptr;
  do {
    hazard = snapshot = current_;
  } while (snapshot != current_);
  look(*snapshot);
  hazard.store(nullptr, std::memory_order_release);
}

std::optional<Digits> Table::find(const Digits& number, unsigned reader) const {
  const auto key = key_of(number);
  if (!key) return std::nullopt;
  Route route{};
  read(reader, [&](const Snapshot& table) { route = table.find(*key); });
  if (route == Route::absent || route == Route::none) return std::nullopt;
  return digits_of(route);
}

void Table::prefetch(std::span<const Digits> numbers, unsigned reader) const {
  Snapshot::Keys keys;
  for (const Digits& number : numbers) {
    if (const auto key = key_of(number)) keys.push_back(*key);
  }
  read(reader, [&](const Snapshot& table) { table.prefetch(keys); });
}

Route Table::route_of(Key number) {
  const std::scoped_lock lock(owned_mutex_);
  return owned_->find(number);
}

Store::Effect Table::change(const Range& entry) {
  if (is_csv_)
    throw UsageError(
        path_.string() +
        " is a CSV file: edit it and reload, or make a table with `mehari numbers import`");
  std::unique_lock lock(mutex_);
  refresh();
  if (!writable_) throw UsageError(path_.string() + ": the node may not write to it");
  // An import may hold LMDB's own lock for minutes. If this is the store's last user, it is closed
  // with the mutex held.
  std::shared_ptr<Store> store = store_;
  lock.unlock();
  Store::Effect effect;
  try {
    effect = store->write(entry);
  } catch (const Overlap&) {
    lock.lock();
    throw;
  } catch (...) {
    lock.lock();
    if (store == store_) store_.reset();
    throw;
  }
  lock.lock();
  store.reset();
  refresh();
  return effect;
}

void Table::verify() {
  if (is_csv_) return;
  const std::scoped_lock lock(mutex_);
  refresh();
  try {
    store_->verify();
  } catch (...) {
    store_.reset();
    throw;
  }
}

void Table::publish(Snapshot snapshot) {
  std::unique_ptr<const Snapshot> old = std::make_unique<Snapshot>(std::move(snapshot));
  {
    const std::scoped_lock lock(owned_mutex_);
    old.swap(owned_);
  }
  current_ = owned_.get();
  is_large_ = owned_->singles() > cached_numbers;
  for (const Hazard& hazard : hazards_) {
    while (old && hazard.snapshot == old.get()) std::this_thread::yield();
  }
}

// With the mutex held, once there is a watcher. A store with a fault is closed: once no process has
// a table open, LMDB makes lock.mdb agree with whatever data.mdb has become.
void Table::refresh() {
  if (store_ && !store_->is_replaced()) {
    try {
      return follow_store();
    } catch (const std::exception& fault) {
      spdlog::warn("numbers: {}; opening the table again", fault.what());
    }
  }
  store_.reset();
  // Closing the old store would take the new one's locks with it.
  if (!opened_.expired())
    throw UsageError(path_.string() + ": it is opened again once a change to it has ended");
  const bool writable = ::access((path_ / "data.mdb").c_str(), W_OK) == 0;
  opened_ = store_ =
      std::make_shared<Store>(path_, writable ? Store::Access::write : Store::Access::read);
  writable_ = writable;
  revision_ = 0;
  try {
    follow_store();
  } catch (...) {
    store_.reset();
    throw;
  }
}

// A file that is copied over this one may have the same revision. But an import also writes to the
// file long before its commit, so that is read only when it has come to rest.
void Table::follow_store() {
  const std::string stamp = stamp_of(path_ / "data.mdb");
  const bool is_at_rest = std::exchange(last_stamp_, stamp) == stamp;
  const std::uint64_t revision = store_->revision();
  const bool is_revised = revision != revision_;
  if (!is_revised && (stamp == stamp_ || !is_at_rest)) return;
  Snapshot snapshot = owned_ ? store_->read_changes(*owned_) : store_->read();
  if (!is_revised && stamp_of(path_ / "data.mdb") != stamp) return;
  revision_ = revision;
  stamp_ = stamp;
  if (owned_ && has_same_entries(snapshot, *owned_)) return;
  publish(std::move(snapshot));
  spdlog::info("numbers: {} has {} numbers and {} ranges", path_.string(), owned_->singles(),
               owned_->ranges().size());
}

void Table::watch(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "mehari-numbers");
  std::string last_fault;
  for (Instant next_try; !stop.stop_requested(); std::this_thread::sleep_for(watch_interval)) {
    const Instant began = Clock::now();
    if (began < next_try) continue;
    try {
      const std::scoped_lock lock(mutex_);
      refresh();
      if (!std::exchange(last_fault, {}).empty())
        spdlog::info("numbers: {} is followed again", path_.string());
    } catch (const std::exception& fault) {
      if (std::exchange(last_fault, fault.what()) != fault.what()) {
        spdlog::error("numbers: {}; calls use the table as it last was", last_fault);
      } else {
        // Finding the same fault again may take a pass over the table.
        next_try = began + 10 * (Clock::now() - began);
      }
    }
  }
}

}  // namespace mehari::numbers
