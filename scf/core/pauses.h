// A core may stand still: its process is stopped, or its virtual machine is moved. It then cannot
// tell when the messages that waited for it came, and must not charge for their wait.
#pragma once

#include <utility>
#include <vector>

#include "base/clock.h"
#include "base/slot_pool.h"

namespace mehari::scf {

class Pauses {
 public:
  static constexpr Duration shortest = 250ms;
  static constexpr Duration longest_backlog = 1s;  // to read what has waited

  Pauses() { timed_.reserve(max_timed); }

  // Before each poll. A core may stop after it has read the clock, so after a pause this calls
  // `postpone(slot, stale)` for each call that began to count time in the poll before.
  template <typename Postpone>
  void begin_poll(Instant now, const Postpone& postpone) {
    if (polled_at_ != never && now - polled_at_ >= shortest) [[unlikely]] {
      if (!has_backlog(polled_at_)) began_at_ = polled_at_;
      backlog_until_ = now + std::min(now - polled_at_, longest_backlog);
      for (const Slot slot : timed_) postpone(slot, polled_at_);
    }
    polled_at_ = now;
    timed_.clear();
  }
  void note_timed(Slot slot) {
    if (timed_.size() < max_timed) timed_.push_back(slot);
  }

  // For a message that has waited through another node's pause, however long that was.
  void while_behind(const auto& handle) {
    const Instant began_at = std::exchange(began_at_, {});
    const Instant backlog_until = std::exchange(backlog_until_, never);
    handle();
    began_at_ = began_at;
    backlog_until_ = backlog_until;
  }

  // Whether a message that is read now may have waited through a pause.
  bool has_backlog(Instant now) const { return now < backlog_until_; }
  Instant earliest_arrival(Instant now) const {
    return has_backlog(now) ? std::min(began_at_, now) : now;
  }

 private:
  static constexpr std::size_t max_timed = 16'384;  // more than a poll takes messages

  Instant polled_at_ = never;
  Instant began_at_;
  Instant backlog_until_;
  std::vector<Slot> timed_;
};

}  // namespace mehari::scf
