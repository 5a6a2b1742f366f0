#include "checkpoint/log.h"

namespace mehari::checkpoint {
namespace {

// A longer queue would only add to what a takeover lacks.
constexpr std::size_t most_cluster_room = 16 << 20;

}  // namespace

// A piece is written in the ring itself, unless that is nearly full.
MutableBytes Feed::room() {
  if (piece_ == nullptr) piece_ = ring_.next_body<Piece>();
  if (piece_ == nullptr) piece_ = staged_.data();
  return {piece_ + piece_size_, max_ring_body - piece_size_};
}

void Feed::append(const Entry& entry) {
  owes_seal_ = true;
  const MutableBytes rest = room();
  if (rest.size() >= max_entry_head + entry.body.size()) [[likely]] {
    piece_size_ = copy_bytes(entry.body, rest.data() + write_head(entry, rest.data())) - piece_;
    return;
  }
  std::array<std::uint8_t, max_entry_head> head;
  for (Bytes bytes : {Bytes(head).first(write_head(entry, head.data())), entry.body}) {
    while (!bytes.empty()) {
      if (room().empty()) push({});
      const Bytes part = bytes.first(std::min(bytes.size(), room().size()));
      copy_bytes(part, room().data());
      piece_size_ += part.size();
      bytes = bytes.subspan(part.size());
    }
  }
}

void Feed::push(Piece piece) {
  piece.is_first = !std::exchange(has_pushed_, true);
  const std::size_t size = std::exchange(piece_size_, 0);
  const bool is_staged = std::exchange(piece_, nullptr) == staged_.data();
  std::uint8_t* const body = has_dropped_ ? nullptr : ring_.emplace(piece, size);
  has_dropped_ = body == nullptr;
  if (is_staged && !has_dropped_) copy_bytes(Bytes(staged_).first(size), body);
}

bool Feed::seal(Seal seal) {
  const bool has_entries = has_pushed_ || piece_size_ != 0;
  seal.gap = gap_;
  push({.seal = seal, .is_last = true});
  ring_.flush();
  has_pushed_ = false;
  owes_seal_ = std::exchange(has_dropped_, false);
  if (owes_seal_ && has_entries) gap_ = seal.commit;
  return !owes_seal_;
}

Log::Log(const Setup& setup) {
  if (setup.has_disk) disk_.emplace(setup.room);
  if (setup.has_cluster) cluster_.emplace(std::min(setup.room, most_cluster_room));
}

void Log::put(const Key& key, const Marks& marks, Bytes body, Stamp& stamp) {
  assert(!body.empty());
  if (is_due(stamp)) copying_ += max_entry_head + body.size();
  forget(stamp);
  entries_.add();
  stamp.commit = next();
  append({key, marks, next(), body});
}

void Log::erase(const Key& key, const Marks& marks, Stamp& stamp) {
  if (!stamp) return;
  forget(stamp);
  append({key, marks, next(), {}});
}

void Log::append(const Entry& entry) {
  has_changes_ = true;
  if (disk_) disk_->append(entry);
  if (entry.marks.shared_at != 0 && run() != 0) cluster_->append(entry);
}

void Log::adopt(Stamp& stamp) {
  assert(!stamp && pins_ != 0);
  stamp.commit = inherited;
  entries_.add();
  ++due_;
}

void Log::forget(Stamp& stamp) {
  if (!stamp) return;
  if (stamp.commit < seal_.epoch) {
    std::uint64_t& count = is_due(stamp) ? due_ : aged_;
    assert(count != 0);
    --count;
  }
  entries_.set(entries() - 1);
  stamp = {};
}

void Log::join(Run run) {
  assert(cluster_);
  // What has been put so far belongs to the run before.
  if (has_changes_) seal();
  seal_.run = run;
  cluster_->gap_ = 0;
  cluster_->owes_seal_ = has_changes_ = true;
}

void Log::end_inheritance(std::uint32_t number) {
  inheritance_ = number;
  ++sweeps_;
  unpin();
}

void Log::commit(Instant now) {
  if (due_ == 0 && pins_ == 0 &&
      (seal_.spent_before != due_before_ || seal_.adopted != inheritance_)) [[unlikely]] {
    seal_.spent_before = due_before_;
    seal_.adopted = inheritance_;
    has_changes_ = true;
    if (cluster_) cluster_->owes_seal_ = true;
  }
  if (has_changes_) seal();
  turn_epoch();
  if (disk_) watch_disk(now);
  disk_waker_.poll(now);
  cluster_waker_.poll(now);
}

void Log::seal() {
  // A feed that had no room is still owed the seal that tells of its gap.
  has_changes_ = false;
  copied_.add(std::exchange(copying_, 0) * (seal_.twice ? 2 : 1));
  if (disk_) {
    has_changes_ = !disk_->seal(seal_);
    disk_waker_.note(seal_.urgent);
  }
  if (cluster_ && cluster_->owes_seal_) {
    has_changes_ = !cluster_->seal(seal_) || has_changes_;
    cluster_waker_.note(false);
  }
  ++seal_.commit;
  seal_.twice = seal_.urgent = false;
}

void Log::turn_epoch() {
  const auto any_wishes = [this](unsigned wish) {
    const bool of_disk = disk_ && disk_->take_wish(wish);
    return (cluster_ && cluster_->take_wish(wish)) || of_disk;
  };
  if (any_wishes(Feed::rewrite_wish) || wants_rewrite_) [[unlikely]] {
    wants_rewrite_ = false;
    due_before_ = next();
    due_ = entries();
  } else if (seal_.spent_before == due_before_ && due_ == 0 && any_wishes(Feed::epoch_wish)) {
    due_before_ = seal_.epoch;
    due_ = aged_;
  } else {
    return;
  }
  aged_ = entries() - due_;
  seal_.epoch = next();
  copied_.set(0);
  ++sweeps_;
}

// A process that was paused has not waited for its disk.
void Log::watch_disk(Instant now) {
  constexpr Duration longest_poll = 100ms;
  const Duration passed = std::min(now - std::exchange(polled_at_, now), longest_poll);
  if (disk_->stored() >= awaited_) {
    awaited_ = next() - 1;
    waited_ = {};
  } else {
    waited_ += passed;
  }
  const bool late = waited_ >= stalled_after * 3 / 4;
  if (late != late_.load(std::memory_order_relaxed)) late_ = late;
  const bool stalled = waited_ >= stalled_after;
  if (stalled != stalled_.load(std::memory_order_relaxed)) stalled_ = stalled;
}

}  // namespace mehari::checkpoint
