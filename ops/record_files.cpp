#include "ops/record_files.h"

#include <fcntl.h>
#include <fmt/chrono.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cctype>
#include <system_error>
#include <utility>

namespace mehari::ops {
namespace {

std::system_error disk_error(int code, const char* action, const std::filesystem::path& path) {
  return {code, std::system_category(), fmt::format("cannot {} {}", action, path.string())};
}

std::string file_stem(std::string_view node) {
  constexpr std::size_t longest = 128;
  std::string stem(node.substr(0, longest));
  for (char& letter : stem) {
    if (std::isalnum(static_cast<unsigned char>(letter)) == 0 && letter != '-') letter = '_';
  }
  return stem;
}

// A new file outlives a power cut only once its directory is synced. Returns errno, or zero.
int sync_directory(const std::filesystem::path& directory) {
  const int handle = ::open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (handle < 0) return errno;
  const int code = ::fsync(handle) == 0 || errno == EINVAL ? 0 : errno;
  ::close(handle);
  return code;
}

std::size_t count_lines(std::string_view text) {
  std::size_t lines = 0;
  for (auto at = text.find('\n'); at != text.npos; at = text.find('\n', at + 1)) ++lines;
  return lines;
}

}  // namespace

RecordFiles::RecordFiles(std::filesystem::path directory, std::string_view node,
                         std::uint64_t file_bytes, records::Counters& counters)
    : directory_(std::move(directory)),
      stem_(file_stem(node)),
      file_bytes_(file_bytes),
      counters_(counters) {
  open_file();
}

RecordFiles::~RecordFiles() {
  if (file_ < 0) return;
  if (synced_ == 0 && written_ == 0) ::unlink(path_.c_str());
  close_file();
}

void RecordFiles::write() {
  if (written_ == pending_.size()) return;
  if (file_ >= 0 && file_deleted()) {
    sync();
    close_file();
  }
  if (file_ < 0) open_file();
  cut_tail();

  const auto start = static_cast<off_t>(synced_ + written_);
  while (written_ < pending_.size()) {
    const ssize_t count = ::pwrite(file_, pending_.data() + written_, pending_.size() - written_,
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
  cut_tail();
  // After a failed sync the kernel forgets the pages, and a second sync would succeed with
  // nothing stored. So they are written anew.
  if (::fdatasync(file_) != 0) fail_back_to(0, "sync");
  counters_.add(records::Counter::stored,
                count_lines(std::string_view(pending_).substr(0, written_)));
  pending_.erase(0, written_);
  synced_ += std::exchange(written_, 0);
  if (file_full()) close_file();
}

void RecordFiles::open_file() {
  std::error_code error;
  std::filesystem::create_directories(directory_, error);
  if (error) throw disk_error(error.value(), "create", directory_);

  const std::tm now = fmt::gmtime(std::time(nullptr));
  while (true) {
    path_ = directory_ / fmt::format("{}-{:%Y%m%dT%H%M%S}Z-{:06}.jsonl", stem_, now, ++sequence_);
    file_ = ::open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);
    if (file_ >= 0) break;
    if (errno != EEXIST) throw disk_error(errno, "create a file in", directory_);
  }
  if (const int code = sync_directory(directory_); code != 0) {
    ::unlink(path_.c_str());
    close_file();
    throw disk_error(code, "sync", directory_);
  }
  counters_.add(records::Counter::files);
}

void RecordFiles::close_file() {
  if (file_ >= 0) ::close(std::exchange(file_, -1));
  synced_ = 0;
  bad_tail_ = false;
}

bool RecordFiles::file_deleted() const {
  struct stat status {};
  return ::fstat(file_, &status) == 0 && status.st_nlink == 0;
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

}  // namespace mehari::ops
