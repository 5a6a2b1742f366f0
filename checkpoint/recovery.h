// What the earlier starts of a node have left in its folder.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "checkpoint/contents.h"
#include "checkpoint/folder.h"

namespace mehari::checkpoint {

// The shared entries of one run. The cluster must say whose they are now.
struct Unclaimed {
  Contents contents;
  Doubt doubt = Doubt::none;
  std::filesystem::path file;
  bool has_remainders = false;  // of some of its calls, which wait for their totals
};

struct Recovery {
  // Reads a folder into it, over what it has. Throws UsageError for a later release's files.
  void read(const Folder& folder);
  // Then, in this order. The calls for which `is_recorded` holds have a record in a file already:
  // they are erased for good, and their credit sessions stay.
  void erase_recorded(Folder& folder, const std::function<bool(const Key&)>& is_recorded);
  // Moves the shared entries to files of their own, which can outlast the segments.
  void set_shared_apart(Folder& folder);

  std::uint64_t start = 1;  // the number of this one
  Contents contents;        // from set_shared_apart() on, only what is not shared
  std::map<Run, Unclaimed> unclaimed;
  Doubt doubt = Doubt::none;
  std::string damage;                        // for an alarm
  std::vector<std::filesystem::path> files;  // they go once the new log has all of `contents`
  // The files of `unclaimed` that found no room.
  std::map<std::filesystem::path, std::vector<std::uint8_t>> unwritten;

 private:
  void read_segment(const std::filesystem::path& path, const SegmentName& name,
                    bool after_power_cut);
  void read_unclaimed(const std::filesystem::path& path, const UnclaimedName& name);
  void note_damage(const std::filesystem::path& path, std::string_view what, bool has_loss);
  bool is_void(const Entry& entry, const Source& source) const;

  struct End {
    Commit next = 0;
    Run run = 0;
  };
  std::map<std::pair<std::uint64_t, unsigned>, End> ends_;  // by start and core
  std::map<Run, std::uint64_t> set_apart_at_;
  bool has_shared_ = false;
};

}  // namespace mehari::checkpoint
