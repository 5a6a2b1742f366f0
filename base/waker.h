// How a call core wakes a worker: the one system call that it makes, and it never waits in it.
//
// A wake-up costs both threads some microseconds. So the busier the core is, the longer it gathers
// work for each: not at all for what is rare, and up to `longest_wait` under load.
#pragma once

#include <atomic>
#include <functional>
#include <utility>

#include "base/clock.h"

namespace mehari {

class Waker {
 public:
  static constexpr Duration longest_wait = 1ms;

  // While `is_ticking`, the worker looks for work each `longest_wait` unasked. It must change that
  // by an exchange, and look once more when it has cleared it.
  explicit Waker(
      std::function<void()> wake = [] {}, std::atomic<bool>* is_ticking = nullptr)
      : wake_(std::move(wake)), is_ticking_(is_ticking) {}

  // The worker has something more to do. A call waits for what is `urgent`.
  void note(bool urgent) {
    has_work_ = true;
    urgent_ += urgent ? 1 : 0;
  }
  // When poll() will next wake the worker.
  Instant due() const { return due_; }

  // After the core has published its work.
  void poll(Instant now) {
    if (!has_work_) return;
    due_ = woken_at_ + (urgent_ != 0 ? spacing_ : longest_wait);
    if (now < due_) return;
    const bool is_urgent = urgent_ != 0;
    recent_ += std::exchange(urgent_, 0);
    if (const Duration span = now - counted_from_; span >= window) {
      const auto in_window = window * std::exchange(recent_, 0) / span;
      spacing_ = std::min(longest_wait, in_window * spacing_for_each);
      counted_from_ = now;
    }
    has_work_ = false;
    due_ = never;
    woken_at_ = now;
    // A write, so that either this sees the worker stop or the worker sees the work.
    bool ticks = true;
    if (is_urgent || is_ticking_ == nullptr || !is_ticking_->compare_exchange_strong(ticks, true))
      wake_();
  }

 private:
  // Each urgent piece of work in the last window keeps two wake-ups further apart.
  static constexpr Duration window = 20ms;
  static constexpr Duration spacing_for_each = 1us;

  std::function<void()> wake_;
  std::atomic<bool>* is_ticking_;
  bool has_work_ = false;
  std::int64_t urgent_ = 0;
  std::int64_t recent_ = 0;
  Instant due_ = never;
  Instant woken_at_;
  Instant counted_from_;
  Duration spacing_{};
};

}  // namespace mehari
