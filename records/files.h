#pragma once

#include <cstdint>
#include <deque>
#include <filesystem>
#include <functional>
#include <string>

#include "config/config.h"
#include "records/counters.h"
#include "records/file_names.h"

namespace mehari::records {

// Puts lines into a series of files, each line whole and once. A line stays in memory until the
// disk has confirmed it. Failures throw std::system_error, and the call may be repeated.
class RecordFiles {
 public:
  struct Setup {
    FileNames names;
    const config::Records& settings;
    Counters& counters;
    Counter lines_counter;
    Counter files_counter;
    std::function<Moment()> clock;
  };

  // Closes the files that a crash of this node has left open.
  explicit RecordFiles(Setup setup);
  ~RecordFiles();
  RecordFiles(const RecordFiles&) = delete;
  RecordFiles& operator=(const RecordFiles&) = delete;

  // Creates the directory and a file. Otherwise, the first line does.
  void open();

  // Every line that is not yet confirmed. Append whole lines to it.
  std::string& pending() { return pending_; }

  // Writes what is pending, and syncs and finishes files as the settings say.
  void store(bool sync_now);

  // Ends the file with the lines that are confirmed. It keeps its name until it is closed.
  void finish();
  std::size_t finished() const { return finished_.size(); }
  // Closes so many of those, the oldest first.
  void close_finished(std::size_t count = SIZE_MAX);
  void close() {
    finish();
    close_finished();
  }

 private:
  void recover(const std::filesystem::path& path);
  void write();
  void sync();
  void release();
  bool pending_fills_file() const { return synced_ + pending_.size() >= max_size_; }
  bool file_full() const { return synced_ + written_ >= max_size_; }
  void cut_tail();
  [[noreturn]] void fail_back_to(std::size_t written, const char* action);

  Setup setup_;
  std::uint64_t max_size_;
  Duration max_age_;
  Duration sync_interval_;

  std::deque<std::filesystem::path> finished_;
  std::filesystem::path path_;
  int file_ = -1;  // locked, which shows other nodes that it is in use
  Instant close_at_ = never;
  Instant sync_at_;

  // The file holds `synced_` confirmed bytes, then the first `written_` bytes of `pending_`, and
  // then, if `bad_tail_`, what a failure left behind.
  std::string pending_;
  std::uint64_t synced_ = 0;
  std::size_t written_ = 0;
  bool bad_tail_ = false;
};

}  // namespace mehari::records
