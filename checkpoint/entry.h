// What a checkpoint log holds: entries under keys. A key's latest entry replaces its earlier ones,
// and an empty one erases it. docs/checkpoints.md has the format.
#pragma once

#include <optional>
#include <vector>

#include "base/bytes.h"

namespace mehari::checkpoint {

// Numbers what a call core has written in one poll. A log has all of a commit, or none of it.
using Commit = std::uint64_t;
// Stands for any commit of an earlier run, or of another node.
inline constexpr Commit inherited = 1;
inline constexpr Commit first_commit = 2;

// The time for which a node writes one log of a cluster. It is random, and 0 stands for none.
using Run = std::uint64_t;

enum class Kind : std::uint8_t {
  call = 1,   // a call, a short message or a data session that is not over
  record,     // until its line is on a disk; with serial 0, it replaces the call
  session,    // a credit session
  remainder,  // what a node had heard of a call that another has taken from it
};

struct Key {
  std::uint64_t call_id = 0;
  Kind kind = Kind::call;
  std::uint8_t serial = 0;

  bool operator==(const Key&) const = default;
};

// What is said of an entry beside its key.
struct Marks {
  // The first commit that gave its call to the cluster's log, or 0 if only the node's disk has it.
  Commit shared_at = 0;
  bool may_move = false;  // it is a call that is shared once it has been answered
};

struct Entry {
  Key key;
  Marks marks;
  Commit commit = 0;  // only of one that is shared
  Bytes body;
};

inline constexpr std::size_t max_entry_head = 32;

// Gives the size of the head, which the body is to follow.
inline std::size_t write_head(const Entry& entry, std::uint8_t* room) {
  const bool is_shared = entry.marks.shared_at != 0;
  const std::uint64_t words[] = {
      entry.key.call_id,
      entry.body.size() | std::uint64_t{static_cast<std::uint8_t>(entry.key.kind)} << 32 |
          std::uint64_t{entry.key.serial} << 40 | std::uint64_t{is_shared} << 48 |
          std::uint64_t{entry.marks.may_move} << 49,
      entry.marks.shared_at, entry.commit};
  std::memcpy(room, words, sizeof words);
  return is_shared ? sizeof words : sizeof words / 2;
}

inline void append_entry(std::vector<std::uint8_t>& bytes, const Entry& entry) {
  std::uint8_t head[max_entry_head];
  bytes.insert(bytes.end(), head, head + write_head(entry, head));
  bytes.insert(bytes.end(), entry.body.begin(), entry.body.end());
}

// Takes the first entry from `bytes`. Nothing if they are too few.
inline std::optional<Entry> take_entry(Bytes& bytes) {
  std::uint64_t words[4] = {};
  if (bytes.size() < sizeof words / 2) return std::nullopt;
  std::memcpy(words, bytes.data(), sizeof words / 2);
  const std::size_t head = (words[1] >> 48 & 1) != 0 ? sizeof words : sizeof words / 2;
  const std::size_t size = words[1] & UINT32_MAX;
  if (bytes.size() < head + size) return std::nullopt;
  if (head == sizeof words) std::memcpy(words, bytes.data(), sizeof words);
  const Entry entry{
      {words[0], static_cast<Kind>(words[1] >> 32), static_cast<std::uint8_t>(words[1] >> 40)},
      {words[2], (words[1] >> 49 & 1) != 0},
      words[3],
      bytes.subspan(head, size)};
  bytes = bytes.subspan(head + size);
  return entry;
}

// Why a log that has been read may lack what its writer went on to do.
enum class Doubt : std::uint8_t {
  none,
  power_cut,  // it has all that was synced
  gap,        // it is damaged, or its disk had failed
};

}  // namespace mehari::checkpoint
