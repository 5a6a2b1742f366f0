#include "checkpoint/disk.h"

#include <fcntl.h>
#include <spdlog/spdlog.h>

#include "base/worker_thread.h"

namespace mehari::checkpoint {
namespace {

constexpr Duration check_interval = 100ms;
constexpr Duration patience_at_close = 10s;

}  // namespace

Disk::Disk(Setup setup)
    : folder_(std::move(setup.folder)),
      logs_(std::move(setup.logs)),
      sync_interval_(setup.sync_interval),
      inherits_doubt_(setup.recovery.doubt != Doubt::none),
      unwritten_(setup.recovery.unwritten) {
  for (unsigned core = 0; core < logs_.size(); ++core) {
    cores_.emplace_back(
        Segments::Setup{*logs_[core], *folder_, setup.recovery.start, core, setup.least_epoch});
  }
  for (const std::filesystem::path& file : setup.recovery.files) discard_after(1, file);
  // The mark of a power cut is that of an earlier kernel, and stays.
  if (setup.recovery.doubt == Doubt::gap) folder_->remove_mark();
  if (inherits_doubt_) return;
  try {
    folder_->mark_running();
    is_marked_ = true;
  } catch (const std::system_error& error) {
    if (!is_out_of_room(error)) throw;
    folder_->remove_mark();
  }
}

void Disk::start(unsigned writers) {
  writing_ = writers = std::min<unsigned>(writers, logs_.size());
  for (unsigned index = 0; index < writers; ++index) wake_ups_.emplace_back();
  for (unsigned core = 0; core < logs_.size(); ++core) {
    WakeUp& wake_up = wake_ups_[core % writers];
    logs_[core]->set_disk_waker(Waker([&wake_up] { wake_up.bell.ring(); }, &wake_up.is_ticking));
  }
  syncer_ = worker_thread("mehari-sync", std::bind_front(&Disk::run_syncer, this));
  watcher_ = worker_thread("mehari-stall", [this](const std::stop_token& stop) {
    while (watch_bell_.wait_until(stop, Clock::now() + check_interval)) watch();
  });
  for (unsigned index = 0; index < writers; ++index) {
    writers_.push_back(worker_thread("mehari-journal", [=, this](const std::stop_token& stop) {
      run_writer(stop, index, writers);
    }));
  }
}

// Under load it wakes itself, which spares the cores their system call.
void Disk::run_writer(const std::stop_token& stop, unsigned index, unsigned writers) {
  WakeUp& wake_up = wake_ups_[index];
  for (bool is_last = false;;) {
    const Instant began = Clock::now();
    bool has_written = false;
    for (bool more = true; std::exchange(more, false);) {
      for (std::size_t core = index; core < cores_.size(); core += writers) {
        const Commit stored = logs_[core]->disk()->stored();
        more = cores_[core].write() || more;
        has_written = has_written || logs_[core]->disk()->stored() != stored;
        if (cores_[core].wants_sync()) sync_bell_.ring();
      }
    }
    if (is_last) break;
    if (wake_up.is_ticking.exchange(has_written) && !has_written) continue;
    is_last = !wake_up.bell.wait_until(stop, began + (has_written ? Waker::longest_wait : 1h));
  }
  --writing_;
}

void Disk::run_syncer(const std::stop_token& stop) {
  Instant sync_at = Clock::now() + sync_interval_;
  while (sync_bell_.wait_until(stop, std::min(sync_at, Clock::now() + check_interval))) {
    const Instant now = syncing_since_ = Clock::now();
    if (now >= sync_at || std::ranges::any_of(cores_, &Segments::wants_sync)) {
      sync_at = now + sync_interval_;
      sync();
    } else {
      for (Segments& core : cores_) core.check();
    }
    syncing_since_ = never;
  }
  while (writing_ != 0) std::this_thread::sleep_for(1ms);
  is_whole_ = close();
  is_closed_ = true;
  closed_bell_.ring();
}

void Disk::write() {
  for (Segments& core : cores_) {
    while (core.write()) {
    }
  }
}

void Disk::sync() {
  for (Segments& core : cores_) {
    core.check();
    core.sync();
  }
  const bool is_whole = std::ranges::all_of(cores_, &Segments::is_whole);
  // Until the inherited files have gone, the erasures of their entries must stay.
  if (discard_inherited(std::ranges::min_element(cores_, {}, &Segments::adopted)->adopted())) {
    inherits_doubt_ = false;
    for (Segments& core : cores_) core.trim();
  }
  update_mark(is_whole && !inherits_doubt_ && std::ranges::none_of(logs_, &Log::is_late));
}

void Disk::watch() {
  if (std::ranges::any_of(logs_, &Log::is_late)) folder_->remove_mark();
}

void Disk::discard_after(std::uint32_t inheritance, std::filesystem::path file) {
  const std::scoped_lock lock(discards_mutex_);
  discards_.emplace_back(inheritance, std::move(file));
}

// Until they are written, the inherited segments stand in for them. True if none is still needed.
bool Disk::write_unclaimed(std::uint32_t adopted) try {
  std::unique_lock lock(discards_mutex_);
  for (const auto& [inheritance, file] : discards_) {
    if (inheritance <= adopted) unwritten_.erase(file);
  }
  lock.unlock();
  for (; !unwritten_.empty(); unwritten_.erase(unwritten_.begin()))
    folder_->replace(unwritten_.begin()->first, unwritten_.begin()->second);
  return true;
} catch (const std::system_error&) {
  return false;
}

// True if none is left. They go in order, since later files erase what earlier ones have.
bool Disk::discard_inherited(std::uint32_t adopted) {
  if (adopted != 0 && !write_unclaimed(adopted)) return false;
  for (std::unique_lock lock(discards_mutex_); !discards_.empty(); lock.lock()) {
    const auto [inheritance, file] = discards_.front();
    if (inheritance > adopted) return false;
    lock.unlock();
    try {
      std::filesystem::remove(file);
      File(file.parent_path(), O_RDONLY).sync();
    } catch (const std::system_error& error) {
      if (error.code() != std::errc::no_such_file_or_directory) return false;
    }
    const std::scoped_lock removing(discards_mutex_);
    discards_.pop_front();
  }
  return true;
}

// Other threads remove the mark too, so it is always looked for.
void Disk::update_mark(bool is_sound) try {
  if (!is_sound) {
    if (std::exchange(is_marked_, false)) folder_->remove_mark();
  } else if (!is_marked_ || folder_->doubt() != Doubt::none) {
    folder_->mark_running();
    is_marked_ = true;
    if (!std::ranges::all_of(cores_, &Segments::is_whole)) update_mark(false);
  }
} catch (const std::system_error& error) {
  spdlog::debug("checkpoints: {}", error.what());
}

bool Disk::close() {
  sync();
  const bool is_empty =
      std::ranges::all_of(logs_, &Log::is_empty) &&
      discard_inherited(std::ranges::min(logs_, {}, &Log::last_inheritance)->last_inheritance());
  const bool is_whole = std::ranges::all_of(cores_, &Segments::is_whole);
  try {
    if (is_empty) {
      for (Segments& core : cores_) core.trim(true);
      folder_->remove_mark();
      folder_->sync();
    } else if (is_marked_) {
      folder_->mark_stopped();
    }
  } catch (const std::system_error& error) {
    spdlog::warn("checkpoints: {}", error.what());
  }
  return is_empty || is_whole;
}

bool Disk::stop() {
  if (!syncer_.joinable()) {
    write();
    return close();
  }
  watcher_.request_stop();
  for (std::jthread& writer : writers_) writer.request_stop();
  syncer_.request_stop();
  if (!is_closed_) closed_bell_.wait_until({}, Clock::now() + patience_at_close);
  return is_closed_ && is_whole_;
}

std::string Disk::fault() const {
  for (const Segments& core : cores_) {
    if (std::string fault = core.fault(); !fault.empty()) return fault;
  }
  return std::ranges::any_of(logs_, &Log::is_stalled)
             ? "the disk of " + folder_->directory().string() + " does not answer"
             : "";
}

void Disk::list_counters(std::vector<CounterView>& views) const {
  for (const Segments& core : cores_) std::ranges::copy(core.counters(), std::back_inserter(views));
}

}  // namespace mehari::checkpoint
