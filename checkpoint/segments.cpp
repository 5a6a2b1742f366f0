#include "checkpoint/segments.h"

#include <spdlog/spdlog.h>

namespace mehari::checkpoint {
namespace {

constexpr std::size_t write_limit = 1 << 20;

}  // namespace

bool Segments::write() {
  const bool more = feed_.drain(buffer_, write_limit, [this](const Seal& seal) { take(seal); });
  write_frame(sealed_size_);
  return more;
}

void Segments::take(const Seal& seal) {
  if (seal.epoch != last_.epoch || seal.run != last_.run || seal.commit != last_.commit + 1)
    write_frame(sealed_size_);
  if (seal.gap != last_.gap) note_gap(seal.gap);
  if (frame_.first == 0)
    frame_ = {seal.commit, 0, seal.run, static_cast<std::uint8_t>(setup_.core)};
  frame_.last = seal.commit;
  frame_.has_copy = frame_.has_copy || seal.twice;
  last_ = seal;
  sealed_size_ = buffer_.size();
}

// Takes the frame's entries out of the buffer, of which they are the first bytes.
void Segments::write_frame(std::size_t size) {
  if (frame_.first == 0) return;
  try {
    fault().empty() ? append(MutableBytes(buffer_).first(size)) : note_gap(frame_.last);
  } catch (const std::system_error& error) {
    fail(error, frame_.last);
  }
  feed_.note_stored(frame_.last);
  buffer_.erase(buffer_.begin() + frame_head_size,
                buffer_.begin() + static_cast<std::ptrdiff_t>(size));
  sealed_size_ = frame_head_size;
  frame_ = {};
}

void Segments::append(MutableBytes frame) {
  std::unique_lock lock(mutex_);
  const bool is_kept = !segments_.empty() && segments_.back().file == file_;
  lock.unlock();
  if (!is_kept || file_epoch_ != last_.epoch || file_next_ != frame_.first) {
    file_ = setup_.folder.create(
        setup_.folder.path_of(SegmentName{setup_.start, setup_.core, frame_.first}));
    file_epoch_ = last_.epoch;
    file_size_ = 0;
    const std::scoped_lock adding(mutex_);
    segments_.push_back({file_, file_epoch_});
  }

  finish_frame(frame_, frame);
  file_->append(frame);
  std::size_t size = frame.size();
  if (std::exchange(frame_.has_copy, false)) {
    std::vector<std::uint8_t> copy(frame_filler);
    finish_frame(frame_, frame);
    copy.insert(copy.end(), frame.begin(), frame.end());
    file_->append(copy);
    size += copy.size();
  }
  writing_.add(Counter::writes);
  writing_.add(Counter::bytes, size);
  file_next_ = frame_.last + 1;
  // Once for each epoch, since the next is already under way when this thread hears of it.
  if (file_size_ != UINT64_MAX &&
      (file_size_ += size) >
          setup_.log.copied_bytes() +
              std::max<std::uint64_t>(setup_.least_epoch, setup_.log.live_bytes())) {
    feed_.ask_for_epoch();
    file_size_ = UINT64_MAX;
  }

  lock.lock();
  written_ = last_;
  if (!segments_.empty() && segments_.back().file == file_) {
    segments_.back().is_dirty = true;
  } else {
    gap_ = frame_.last;
  }
}

void Segments::note_gap(Commit last) {
  const bool is_new = !has_gap();
  std::unique_lock lock(mutex_);
  gap_ = std::max(gap_, last);
  lock.unlock();
  if (is_new) setup_.folder.remove_mark();
}

void Segments::fail(const std::system_error& error, Commit last) {
  note_gap(last);
  const std::scoped_lock lock(mutex_);
  failures_.add(journal::Counter::journal_failures);
  fault_ = error.what();
  setup_.log.note_disk_failing(true);
}

std::string Segments::fault() const {
  const std::scoped_lock lock(mutex_);
  return fault_;
}

bool Segments::has_gap() const {
  const std::scoped_lock lock(mutex_);
  return gap_ != 0 && gap_ >= written_.spent_before;
}

bool Segments::wants_sync() const {
  const Commit wanted = setup_.log.sync_wanted();
  return wanted <= feed_.stored() && !setup_.log.is_synced(wanted);
}

void Segments::check() {
  std::unique_lock lock(mutex_);
  const std::deque<Segment> segments = segments_;
  lock.unlock();
  for (const Segment& segment : segments) {
    if (!segment.file->is_removed()) continue;
    spdlog::error("checkpoints: {} has been removed, and is written anew",
                  segment.file->path().string());
    lock.lock();
    failures_.add(journal::Counter::journal_failures);
    std::erase_if(segments_, [&](const Segment& each) { return each.file == segment.file; });
    const Commit last = written_.commit;
    lock.unlock();
    note_gap(last);
  }

  // A rewrite that found no room would only leave more files that nothing can delete.
  if (!fault().empty()) {
    const std::filesystem::path probe = setup_.folder.directory() / "probe";
    std::error_code ignored;
    try {
      const auto file = setup_.folder.create(probe);
      std::filesystem::remove(probe, ignored);
      file->reserve(2 * setup_.log.live_bytes() + write_limit);
      file->append(std::array<std::uint8_t, frame_filler>{});
      file->sync();
    } catch (const std::system_error&) {
      return;
    }
    lock.lock();
    fault_.clear();
    setup_.log.note_disk_failing(false);
    lock.unlock();
  }

  lock.lock();
  if (std::exchange(mended_gap_, gap_) == gap_) return;
  syncing_.add(Counter::rewrites);
  feed_.ask_for_rewrite();
}

void Segments::sync() {
  std::unique_lock lock(mutex_);
  const Seal written = written_;
  const std::deque<Segment> segments = segments_;
  for (Segment& segment : segments_) {
    segment.is_dirty = false;
    segment.is_listed = true;
  }
  lock.unlock();
  try {
    for (const Segment& segment : segments) {
      if (segment.is_dirty) segment.file->sync();
    }
    if (!std::ranges::all_of(segments, &Segment::is_listed)) setup_.folder.sync();
  } catch (const std::system_error& error) {
    // The kernel forgets the pages that it could not store, so they must all be written anew.
    return fail(error, feed_.stored());
  }
  synced_ = written;
  if (written.commit != 0) setup_.log.note_synced(written.commit);
}

bool Segments::is_whole() const {
  const std::scoped_lock lock(mutex_);
  return gap_ == 0 || gap_ < synced_.spent_before;
}

void Segments::trim(bool all) {
  // The oldest first, since later ones erase what is in it.
  for (std::unique_lock lock(mutex_); !segments_.empty(); lock.lock()) {
    if (!all && (segments_.front().epoch >= synced_.spent_before || gap_ >= synced_.spent_before))
      return;
    Segment spent = std::move(segments_.front());
    segments_.pop_front();
    lock.unlock();
    std::error_code ignored;
    std::filesystem::remove(spent.file->path(), ignored);
    spent.file.reset();
  }
}

}  // namespace mehari::checkpoint
