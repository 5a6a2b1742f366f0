// Makes the batches of one run's log from the commits of the call cores. It has no thread, no clock
// and no socket, and never looks into an entry.
#pragma once

#include <deque>

#include "checkpoint/log.h"
#include "cluster/formats.h"

namespace mehari::cluster {

class Batcher {
 public:
  struct Limits {
    std::size_t message = 512 << 10;
    std::size_t backlog = 256 << 20;  // while NATS is away; beyond it the log is written anew
    std::size_t least_epoch = 4 << 20;
  };

  Batcher(std::span<checkpoint::Log* const> logs, Run run, const Limits& limits);

  // Takes in what the cores have committed. Unless NATS `is_away`, it leaves them what is more than
  // a batch, and so holds their sweeps back.
  void collect(bool is_away);
  bool has_changes() const { return backlog_ != 0 || has_seals(); }
  // Some of them are on the node's disk, and so may go.
  bool is_ready() const;
  bool is_urgent() const;
  bool has_full_batch() const { return backlog_ >= limits_.message / 2 || cut_at_ != 0; }
  bool has_gap() const { return has_gap_; }

  // One batch is under way at a time. `head` has its intents and its ranges. The intents are
  // dropped from it once the log has all of the `inheritance` that they have brought.
  std::vector<std::uint8_t> seal(BatchHead& head, std::optional<std::uint32_t> inheritance);
  // Releases what waited for it. Gives the sequence number before which the log may be purged.
  std::optional<std::uint64_t> confirm(std::uint64_t sequence);
  // NATS has lost some batches.
  void note_gap();

 private:
  // Whole commits.
  struct Chunk {
    std::vector<std::uint8_t> bytes;
    checkpoint::Seal last;
    bool is_urgent = false;
  };
  // The first batch that may have entries of an epoch.
  struct Mark {
    checkpoint::Commit epoch = 0;
    std::uint64_t batch = 0;
  };
  struct Core {
    checkpoint::Log& log;
    std::deque<Chunk> chunks;
    checkpoint::Seal collected;  // these two are the last
    checkpoint::Seal batched;
    std::deque<Mark> marks;
    checkpoint::Commit gap = 0;  // the last commit that may be missing
  };

  bool has_seals() const;
  bool collect(Core& core);
  void fill(std::vector<std::uint8_t>& entries);
  bool take_chunk(Core& core, std::vector<std::uint8_t>& entries);
  std::uint64_t first_batch_needed();

  Run run_;
  Limits limits_;
  std::vector<Core> cores_;
  std::size_t backlog_ = 0;
  std::size_t turn_ = 0;    // the core that goes first
  std::size_t cut_at_ = 0;  // so much of that core's first chunk has gone
  bool has_gap_ = false;
  bool is_dropping_ = false;  // until NATS is back
  bool wants_rewrite_ = false;
  std::uint64_t number_ = 0;
  std::uint64_t base_ = 1;
  std::vector<checkpoint::Commit> commits_;
  std::deque<std::pair<std::uint64_t, std::uint64_t>> sequences_;  // of the batches from `base_` on
  std::size_t cost_ = 0;                                           // since the last epoch
};

}  // namespace mehari::cluster
