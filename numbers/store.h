// A number table on disk: an LMDB environment, in the format that docs/portability.md gives. Any
// number of processes may have it open, but each only once. All of this throws UsageError if the
// directory is not such a table, and std::runtime_error if LMDB fails.
#pragma once

#include <filesystem>

#include "base/errors.h"
#include "numbers/csv_file.h"
#include "numbers/snapshot.h"

struct MDB_env;

namespace mehari::numbers {

// A change that no table with the same entries would take.
struct Overlap : UsageError {
  using UsageError::UsageError;
};

class Store {
 public:
  enum class Access : std::uint8_t { read, write, create };

  Store(std::filesystem::path directory, Access access);

  // With `only`, it is quick, and is right for that number alone.
  Snapshot read(std::optional<Key> only = {}) const;

  // Of single numbers and ranges alike.
  struct Effect {
    std::uint64_t added = 0;
    std::uint64_t changed = 0;
    std::uint64_t deleted = 0;
  };
  // In one transaction, which is on the disk when this returns.
  Effect write(const Entries& entries, Extent extent, const Progress& progress = no_progress);
  Effect write(const Range& change);

  // It rises with each write, by any process.
  std::uint64_t revision() const;
  // The data has been removed, or the directory has other files by now.
  bool is_replaced() const;
  // While this holds, the process must not open the directory again.
  bool holds_lock_file() const;

 private:
  class Transaction;
  using FileId = std::pair<std::uint64_t, std::uint64_t>;  // device and inode

  std::optional<FileId> id_of(const char* file) const;

  void write_singles(Transaction& writing, std::span<const Single> changes, Effect& effect,
                     const Progress& progress) const;
  void write_ranges(Transaction& writing, std::span<const Range> changes, Effect& effect) const;
  std::vector<Range> read_ranges(Transaction& transaction) const;
  bool has_version(Transaction& transaction) const;

  std::filesystem::path directory_;
  std::shared_ptr<MDB_env> environment_;
  std::optional<FileId> lock_file_;  // a read-only file system needs none
  unsigned meta_ = 0;                // these three are its databases
  unsigned blocks_ = 0;
  unsigned ranges_ = 0;
};

}  // namespace mehari::numbers
