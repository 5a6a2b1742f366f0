// The way from one call core's log to one store of it: the node's disk, or the cluster's stream.
#pragma once

#include <atomic>

#include "base/ring.h"
#include "checkpoint/entry.h"

namespace mehari::checkpoint {

// Ends a commit. It repeats how the log stands, so a store that has missed some needs only the
// next.
struct Seal {
  Commit commit = 0;
  Commit epoch = first_commit;  // the first commit of the epoch that this one is in
  Commit spent_before = 0;      // an epoch's first: no entry that still counts is older
  Commit gap = 0;               // the last commit for which this feed had no room
  Run run = 0;                  // of the shared entries; those of any earlier one are void
  std::uint32_t adopted = 0;    // the last inheritance that the log has all of
  bool twice = false;           // it should outlive a damaged page
  bool urgent = false;          // a call waits for it
};

class Feed {
 public:
  explicit Feed(std::size_t room) : ring_(room), room_(room) {}

  // The store's side. Appends whole commits to `bytes`, until it has grown by `limit`, and calls
  // `take(seal)` behind each. True if there may be more.
  template <typename Take>
  bool drain(std::vector<std::uint8_t>& bytes, std::size_t limit, const Take& take) {
    const std::size_t end = bytes.size() + limit;
    const auto append = [&](const Piece& piece, Bytes body) {
      if (piece.is_first) unsealed_.clear();
      if (!piece.is_last) return void(unsealed_.insert(unsealed_.end(), body.begin(), body.end()));
      bytes.insert(bytes.end(), unsealed_.begin(), unsealed_.end());
      bytes.insert(bytes.end(), body.begin(), body.end());
      take(piece.seal);
    };
    while (bytes.size() < end) {
      if (ring_.drain(1, append) == 0) return false;
    }
    return true;
  }

  // What waited for these commits may go.
  void note_stored(Commit commit) { stored_.store(commit, std::memory_order_release); }
  Commit stored() const { return stored_.load(std::memory_order_acquire); }
  // A new epoch lets the store drop the one before the last.
  void ask_for_epoch() { wishes_.fetch_or(epoch_wish); }
  // After a gap: the store is whole again once `spent_before` has passed it.
  void ask_for_rewrite() { wishes_.fetch_or(rewrite_wish); }

 private:
  friend class Log;

  static constexpr unsigned epoch_wish = 1;
  static constexpr unsigned rewrite_wish = 2;

  struct Piece {
    Seal seal;  // only of the last
    bool is_first = false;
    bool is_last = false;
  };

  // The core's side.
  void append(const Entry& entry);
  MutableBytes room();
  // False if the commit found no room.
  bool seal(Seal seal);
  void push(Piece piece);
  bool is_crowded() { return !ring_.has_room(room_ - std::min<std::size_t>(room_ / 8, 2 << 20)); }
  bool is_half_full() { return !ring_.has_room(room_ / 2); }
  bool take_wish(unsigned wish) {
    return (wishes_.load(std::memory_order_relaxed) & wish) != 0 &&
           (wishes_.fetch_and(~wish) & wish) != 0;
  }

  Ring<Piece> ring_;
  std::size_t room_;
  std::array<std::uint8_t, max_ring_body> staged_;
  std::uint8_t* piece_ = nullptr;  // that is being written, in the ring or in `staged_`
  std::size_t piece_size_ = 0;
  bool has_pushed_ = false;  // a piece of this commit
  bool has_dropped_ = false;
  bool owes_seal_ = false;
  Commit gap_ = 0;

  alignas(64) std::atomic<Commit> stored_ = inherited;
  std::atomic<unsigned> wishes_ = 0;
  alignas(64) std::vector<std::uint8_t> unsealed_;
};

}  // namespace mehari::checkpoint
