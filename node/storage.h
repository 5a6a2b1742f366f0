// A node's checkpoint logs, their disk, and what its last start left there.
#pragma once

#include "checkpoint/disk.h"
#include "checkpoint/inheritance.h"
#include "cluster/claimed_calls.h"

namespace mehari::node {

// Where the node keeps its checkpoints. Nothing if it needs none.
std::optional<std::filesystem::path> checkpoint_directory(const config::Config& config);

struct StorageLimits {
  std::size_t least_epoch = 16 << 20;  // these two are in bytes, for each core
  std::size_t feed_room = 64 << 20;
};

class Storage {
 public:
  // It must come before the RecordWriter, which closes the files that a crash has left open.
  // Throws UsageError if the directory cannot be used.
  Storage(const config::Config& config, const tcap::IdPlan& ids, const StorageLimits& limits = {});

  checkpoint::Log& log(unsigned core) { return logs_[core]; }
  std::vector<checkpoint::Log*> logs();
  // Null if it has no directory. Its threads are not started.
  checkpoint::Disk* disk() { return disk_ ? &*disk_ : nullptr; }
  const checkpoint::Disk* disk() const { return disk_ ? &*disk_ : nullptr; }

  const checkpoint::Inheritance& inheritance() const { return inheritance_; }
  // Once the cores have ended it.
  void free_inheritance() { inheritance_ = {}; }
  cluster::UnclaimedRuns take_unclaimed() { return std::move(unclaimed_); }
  // What was found damaged at the start. Empty if nothing was.
  const std::string& damage() const { return damage_; }

 private:
  void recover(const config::Config& config, const tcap::IdPlan& ids,
               const std::filesystem::path& directory, std::size_t least_epoch);

  std::deque<checkpoint::Log> logs_;
  std::unique_ptr<checkpoint::Folder> earlier_folder_;
  checkpoint::Inheritance inheritance_;
  cluster::UnclaimedRuns unclaimed_;
  std::string damage_;
  std::optional<checkpoint::Disk> disk_;
};

}  // namespace mehari::node
