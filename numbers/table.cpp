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

// It changes with a file's content, and is empty for a directory.
std::string stamp_of(const std::filesystem::path& path) {
  struct stat file {};
  if (::stat(path.c_str(), &file) != 0 || S_ISDIR(file.st_mode)) return {};
  return fmt::format("{} {} {}.{}", file.st_ino, file.st_size, file.st_ctim.tv_sec,
                     file.st_ctim.tv_nsec);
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

Table::Table(std::filesystem::path path) : path_(std::move(path)) {
  if (!std::filesystem::is_directory(path_)) {
    publish(Snapshot(read_csv(path_)));
    return;
  }
  refresh();
  watcher_ = std::jthread([this](const std::stop_token& stop) { watch(stop); });
}

std::optional<Digits> Table::find(const Digits& number, unsigned reader) const {
  const auto key = key_of(number.text());
  if (!key) return std::nullopt;
  auto& hazard = hazards_[reader].snapshot;
  const Snapshot* snapshot = nullptr;
  do {
    hazard = snapshot = current_;
  } while (snapshot != current_);
  const Route route = snapshot->find(*key);
  hazard.store(nullptr, std::memory_order_release);
  if (route == Route::absent || route == Route::none) return std::nullopt;
  return digits_of(route);
}

bool Table::is_editable() {
  const std::scoped_lock lock(mutex_);
  return writable_;
}

Route Table::route_of(Key number) {
  const std::scoped_lock lock(mutex_);
  return owned_->find(number);
}

Store::Effect Table::change(const Range& entry) {
  std::unique_lock lock(mutex_);
  if (!store_)
    throw UsageError(
        path_.string() +
        " is a CSV file: edit it and reload, or make a table with `mehari numbers import`");
  if (store_->is_replaced()) open_store();
  if (!writable_) throw UsageError(path_.string() + ": the node may not write to it");
  // An import may hold LMDB's own lock for minutes.
  Store store = *store_;
  lock.unlock();
  const Store::Effect effect = store.write(entry);
  refresh();
  return effect;
}

void Table::publish(Snapshot snapshot) {
  if (may_lock_ && !snapshot.lock_in_memory()) {
    may_lock_ = false;
    spdlog::info("numbers: {} may be paged out; raise the limit on locked memory", path_.string());
  }
  const auto old = std::exchange(owned_, std::make_unique<Snapshot>(std::move(snapshot)));
  current_ = owned_.get();
  for (const Hazard& hazard : hazards_) {
    while (old && hazard.snapshot == old.get()) std::this_thread::yield();
  }
}

void Table::open_store() {
  // Closing the old store would take the new one's locks with it.
  if (store_ && store_->holds_lock_file()) {
    throw UsageError(path_.string() +
                     ": data.mdb has been removed or replaced, so remove lock.mdb too");
  }
  writable_ = ::access((path_ / "data.mdb").c_str(), W_OK) == 0;
  store_ = Store(path_, writable_ ? Store::Access::write : Store::Access::read);
  revision_ = 0;
}

void Table::refresh() {
  const std::scoped_lock lock(mutex_);
  if (!store_ || store_->is_replaced()) open_store();
  const std::uint64_t revision = store_->revision();
  if (revision == revision_) return;
  publish(store_->read());
  revision_ = revision;
  spdlog::info("numbers: {} has {} numbers and {} ranges", path_.string(), owned_->singles(),
               owned_->ranges().size());
}

void Table::watch(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "mehari-numbers");
  std::string last_fault;
  for (; !stop.stop_requested(); std::this_thread::sleep_for(watch_interval)) {
    try {
      refresh();
      last_fault.clear();
    } catch (const std::exception& fault) {
      if (std::exchange(last_fault, fault.what()) == fault.what()) continue;
      spdlog::error("numbers: {}; calls use the table as it last was", last_fault);
    }
  }
}

}  // namespace mehari::numbers
