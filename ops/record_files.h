#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

#include "ops/record_counters.h"

namespace mehari::ops {

// Puts lines into a series of files, each line whole and once. A line stays in memory until the
// disk has confirmed it. Failures throw std::system_error, and the call may be repeated.
class RecordFiles {
 public:
  // Creates the directory and the first file.
  RecordFiles(std::filesystem::path directory, std::string_view node, std::uint64_t file_bytes,
              records::Counters& counters);
  ~RecordFiles();
  RecordFiles(const RecordFiles&) = delete;
  RecordFiles& operator=(const RecordFiles&) = delete;

  // Every line that is not yet confirmed. Append whole lines to it.
  std::string& pending() { return pending_; }

  void write();

  // Has the disk confirm what is written, and closes the file if it is full.
  void sync();

  bool file_full() const { return synced_ + written_ >= file_bytes_; }

 private:
  void open_file();
  void close_file();
  bool file_deleted() const;
  void cut_tail();
  [[noreturn]] void fail_back_to(std::size_t written, const char* action);

  std::filesystem::path directory_;
  std::string stem_;
  std::uint64_t file_bytes_;
  records::Counters& counters_;

  std::filesystem::path path_;
  std::uint64_t sequence_ = 0;
  int file_ = -1;

  // The file holds `synced_` confirmed bytes, then the first `written_` bytes of `pending_`, and
  // then, if `bad_tail_`, what a failure left behind.
  std::string pending_;
  std::uint64_t synced_ = 0;
  std::size_t written_ = 0;
  bool bad_tail_ = false;
};

}  // namespace mehari::ops
