#include "records/files.h"

#include <fcntl.h>
#include <spdlog/spdlog.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <system_error>
#include <utility>

#include "base/private_files.h"

namespace mehari::records {
namespace {

constexpr std::size_t sync_bytes = 32 << 20;  // bounds the memory held for unconfirmed lines

std::system_error disk_error(int code, const char* action, const std::filesystem::path& path) {
  return {code, std::system_category(), fmt::format("cannot {} {}", action, path.string())};
}

// A new name outlives a power cut only once its directory is synced. Returns errno, or zero.
int sync_directory(const std::filesystem::path& directory) {
  const int handle = ::open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (handle < 0) return errno;
  const int code = ::fsync(handle) == 0 || errno == EINVAL ? 0 : errno;
  ::close(handle);
  return code;
}

// False if another holds the lock. A file system that has no locks leaves it to the nodes' names.
bool lock_file(int file) { return ::flock(file, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK; }

bool is_deleted(int file) {
  struct stat status {};
  return ::fstat(file, &status) == 0 && status.st_nlink == 0;
}

bool name_taken(const std::filesystem::path& path) { return ::access(path.c_str(), F_OK) == 0; }

std::size_t count_lines(std::string_view text) {
  std::size_t lines = 0;
  for (auto at = text.find('\n'); at != text.npos; at = text.find('\n', at + 1)) ++lines;
  return lines;
}

// Where the last whole line ends. After a power cut, pages that were never stored read as zeros.
off_t end_of_whole_lines(int file, off_t size, const std::filesystem::path& path) {
  char block[4096];
  off_t end = 0;
  for (off_t from = size; from > 0;) {
    const off_t count = std::min<off_t>(from, sizeof block);
    from -= count;
    if (::pread(file, block, count, from) != count) throw disk_error(errno, "read", path);
    for (off_t i = count - 1; i >= 0; --i) {
      if (block[i] == '\0') end = 0;
      if (block[i] != '\n') continue;
      if (end != 0) return end;
      end = from + i + 1;
    }
  }
  return end;
}

}  // namespace

RecordFiles::RecordFiles(Setup setup)
    : setup_(std::move(setup)),
      max_size_(setup_.settings.max_size),
      max_age_(setup_.settings.max_age),
      sync_interval_(setup_.settings.sync_interval) {
  for (const auto& path : setup_.names.list_open()) {
    try {
      recover(path);
    } catch (const std::system_error& error) {
      spdlog::error("records: {}; it stays open", error.what());
    } catch (...) {
      release();
      throw;
    }
    release();
    finished_.clear();
  }
}

RecordFiles::~RecordFiles() { release(); }

void RecordFiles::recover(const std::filesystem::path& path) {
  path_ = path;
  file_ = ::open(path.c_str(), O_RDWR | O_CLOEXEC | O_NOFOLLOW);
  if (file_ < 0 && errno != ENOENT) throw disk_error(errno, "open", path);
  // Its writer may be alive, or may just have closed it.
  if (file_ < 0 || !lock_file(file_) || !name_taken(path)) return;

  const off_t size = ::lseek(file_, 0, SEEK_END);
  if (size < 0) throw disk_error(errno, "read", path);
  const off_t whole = end_of_whole_lines(file_, size, path);
  synced_ = whole;
  bad_tail_ = true;
  close();
  setup_.counters.add(Counter::recovered_files);
  spdlog::warn("records: a crash left {} open; closed it with {} bytes of lines, less {} torn",
               path.string(), whole, size - whole);
}

void RecordFiles::open() {
  const std::filesystem::path& directory = setup_.names.directory();
  std::error_code error;
  create_private_directory(directory, error);
  if (error) throw disk_error(error.value(), "create", directory);

  while (file_ < 0) {
    path_ = setup_.names.next_open(setup_.clock().utc);
    file_ = ::open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);
    if (file_ < 0) {
      if (errno != EEXIST) throw disk_error(errno, "create a file in", directory);
    } else if (!lock_file(file_) || is_deleted(file_)) {
      release();  // a namesake that is starting took it for a crash's
    } else if (name_taken(FileNames::closed(path_))) {
      finish();
    }
  }
  if (const int code = sync_directory(directory); code != 0) {
    finish();
    throw disk_error(code, "sync", directory);
  }
  setup_.counters.add(setup_.files_counter);
}

void RecordFiles::store(bool sync_now) {
  while (written_ < pending_.size() || file_full()) {
    try {
      if (!file_full()) write();
    } catch (const std::system_error&) {
      sync();  // the lines that a full disk did take
      throw;
    }
    if (!file_full()) break;
    sync();
    finish();
  }
  const Instant now = setup_.clock().instant;
  if (sync_now || now >= std::min(sync_at_, close_at_) || written_ >= sync_bytes) sync();
  if (now >= close_at_) finish();
}

// Up to the line that fills the file.
void RecordFiles::write() {
  if (file_ >= 0 && is_deleted(file_)) {
    written_ = 0;  // unconfirmed lines go to the next file
    release();
  }
  if (file_ < 0) open();
  cut_tail();
  if (close_at_ == never) close_at_ = setup_.clock().instant + max_age_;

  const auto start = static_cast<off_t>(synced_ + written_);
  const std::size_t end =
      pending_fills_file() ? pending_.find('\n', max_size_ - synced_ - 1) + 1 : pending_.size();
  while (written_ < end) {
    const ssize_t count = ::pwrite(file_, pending_.data() + written_, end - written_,
                                   static_cast<off_t>(synced_ + written_));
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) {
      fail_back_to(std::string_view(pending_).substr(0, written_).rfind('\n') + 1, "write");
    }
    written_ += count;
  }
  // Only a hint: with the disk already at work, the next sync is short.
  ::sync_file_range(file_, start, 0, SYNC_FILE_RANGE_WRITE);
}

void RecordFiles::sync() {
  if (written_ == 0) return;
  sync_at_ = setup_.clock().instant + sync_interval_;
  cut_tail();
  // After a failed sync the kernel forgets the pages, and a second sync would succeed with
  // nothing stored. So they are written anew.
  if (::fdatasync(file_) != 0) fail_back_to(0, "sync");
  setup_.counters.add(setup_.lines_counter,
                      count_lines(std::string_view(pending_).substr(0, written_)));
  pending_.erase(0, written_);
  synced_ += std::exchange(written_, 0);
}

void RecordFiles::finish() {
  if (file_ < 0) return;
  bad_tail_ |= std::exchange(written_, 0) != 0;
  if (synced_ == 0) {
    ::unlink(path_.c_str());
    return release();
  }
  if (bad_tail_) {
    cut_tail();
    if (::fdatasync(file_) != 0) fail_back_to(0, "sync");
  }
  finished_.push_back(path_);
  release();
}

void RecordFiles::close_finished(std::size_t count) {
  if (finished_.empty()) return;
  for (; count != 0 && !finished_.empty(); --count, finished_.pop_front()) {
    const std::filesystem::path& path = finished_.front();
    const std::filesystem::path closed = FileNames::closed(path);
    // Someone may have taken it away, or a namesake that is starting may have closed it.
    if (name_taken(closed) && name_taken(path)) throw disk_error(EEXIST, "close", path);
    if (::rename(path.c_str(), closed.c_str()) != 0 && errno != ENOENT)
      throw disk_error(errno, "close", path);
  }
  // If this fails and the power does too, the next start closes the files again.
  sync_directory(setup_.names.directory());
}

void RecordFiles::release() {
  if (file_ >= 0) ::close(std::exchange(file_, -1));
  synced_ = 0;
  bad_tail_ = false;
  close_at_ = never;
}

void RecordFiles::cut_tail() {
  if (!bad_tail_) return;
  if (::ftruncate(file_, static_cast<off_t>(synced_ + written_)) != 0) {
    throw disk_error(errno, "truncate", path_);
  }
  bad_tail_ = false;
}

void RecordFiles::fail_back_to(std::size_t written, const char* action) {
  const int code = errno;
  written_ = written;
  bad_tail_ = true;
  cut_tail();
  throw disk_error(code, action, path_);
}

}  // namespace mehari::records
