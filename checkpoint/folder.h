// The directory of one node's checkpoint files. Failures throw std::system_error.
#pragma once

#include <filesystem>
#include <memory>
#include <mutex>
#include <system_error>

#include "checkpoint/entry.h"

namespace mehari::checkpoint {

class File {
 public:
  // `flags` are those of open(2).
  File(std::filesystem::path path, int flags);
  ~File();
  File(const File&) = delete;
  File& operator=(const File&) = delete;

  void append(Bytes bytes) const;
  void sync() const;
  void reserve(std::uint64_t size) const;
  // False if another holds the lock.
  bool lock() const;
  bool is_removed() const;
  // A part that cannot be read comes as zeros. The bytes last as long as `owner`.
  Bytes read_all(std::shared_ptr<const void>& owner) const;
  const std::filesystem::path& path() const { return path_; }

 private:
  [[noreturn]] void fail(const char* action, int code = errno) const;

  std::filesystem::path path_;
  int number_;
};

// A node starts on a full disk, since it has calls to resume and other services to give.
inline bool is_out_of_room(const std::system_error& error) {
  const int code = error.code().value();
  return code == ENOSPC || code == EDQUOT || code == EFBIG;
}

// A file of one core's log: `START-CORE-COMMIT.checkpoints`.
struct SegmentName {
  std::uint64_t start = 0;  // it rises each time that the node starts
  unsigned core = 0;
  Commit first = first_commit;

  auto operator<=>(const SegmentName&) const = default;
};

// The shared entries of an earlier start: `START-RUN.unclaimed`, by the start that set them apart.
struct UnclaimedName {
  std::uint64_t start = 0;
  Run run = 0;
};

// Any thread may call it.
class Folder {
 public:
  // Makes the directory. Null if another node has it.
  static std::unique_ptr<Folder> lock(const std::filesystem::path& directory);

  const std::filesystem::path& directory() const { return directory_; }
  std::filesystem::path path_of(const SegmentName& name) const;
  std::filesystem::path path_of(const UnclaimedName& name) const;
  // In order.
  std::vector<SegmentName> segments() const;
  std::vector<UnclaimedName> unclaimed() const;

  // A new file, in a directory that is made again if it has been removed.
  std::shared_ptr<File> create(const std::filesystem::path& path);
  // Writes a whole file under another name first.
  void replace(const std::filesystem::path& path, Bytes bytes);
  // So that the names in it outlive the power.
  void sync();

  // The file `state` says how far the segments can be trusted.
  Doubt doubt() const;
  void mark_running();
  void mark_stopped();
  // It needs no room on the disk, and does not throw.
  void remove_mark();

 private:
  explicit Folder(std::filesystem::path directory) : directory_(std::move(directory)) {}
  // Null if another node has it.
  std::shared_ptr<File> handle();

  std::filesystem::path directory_;
  std::mutex mutex_;
  std::shared_ptr<File> handle_;  // locked
};

}  // namespace mehari::checkpoint
