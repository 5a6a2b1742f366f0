// One core's log in files: a segment for each epoch, and another after each failure.
#pragma once

#include <deque>
#include <string>

#include "checkpoint/counters.h"
#include "checkpoint/folder.h"
#include "checkpoint/frame.h"
#include "checkpoint/log.h"

namespace mehari::checkpoint {

// One thread writes, and another does all the rest, so that no sync delays a write.
class Segments {
 public:
  struct Setup {
    Log& log;
    Folder& folder;
    std::uint64_t start;
    unsigned core;
    std::size_t least_epoch;  // in bytes
  };
  explicit Segments(const Setup& setup) : setup_(setup), feed_(*setup.log.disk()) {}

  // Writes what the core has committed, or drops it while the disk fails. True if there may be
  // more.
  bool write();
  // The core has asked for a sync of what is written.
  bool wants_sync() const;

  // Finds files that have been removed, tries a disk that has failed, and has any gap mended.
  void check();
  void sync();
  // Whether the synced files have all of the log as it was at their end.
  bool is_whole() const;
  // The last inheritance that they have all of.
  std::uint32_t adopted() const { return is_whole() ? synced_.adopted : 0; }
  // Deletes the segments that nothing needs, or with `all` every one.
  void trim(bool all = false);

  // From any thread.
  std::string fault() const;  // empty unless the disk fails
  bool has_gap() const;       // in what is written, synced or not
  std::array<CounterView, 3> counters() const {
    return {writing_.view(), syncing_.view(), failures_.view()};
  }

 private:
  struct Segment {
    std::shared_ptr<File> file;
    Commit epoch = 0;
    bool is_listed = false;  // durably, in the directory
    bool is_dirty = true;
  };

  void take(const Seal& seal);
  void write_frame(std::size_t size);
  void append(MutableBytes frame);
  void note_gap(Commit last);
  void fail(const std::system_error& error, Commit last);

  Setup setup_;
  Feed& feed_;

  // The writing thread's.
  std::vector<std::uint8_t> buffer_ = std::vector<std::uint8_t>(frame_head_size);
  std::size_t sealed_size_ = frame_head_size;
  Frame frame_;  // of the commits in the buffer
  Seal last_;    // of those
  std::shared_ptr<File> file_;
  Commit file_epoch_ = 0;
  Commit file_next_ = 0;
  std::uint64_t file_size_ = 0;
  Counters writing_;

  // The other thread's.
  Seal synced_;
  Commit mended_gap_ = 0;
  Counters syncing_;

  mutable std::mutex mutex_;
  std::deque<Segment> segments_;
  Seal written_;
  Commit gap_ = 0;  // the last commit that the files lack
  std::string fault_;
  journal::Counters failures_;
};

}  // namespace mehari::checkpoint
