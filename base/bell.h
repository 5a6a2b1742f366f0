// How a control thread sleeps. It goes by the steady clock, which a condition variable cannot do
// under the TSan of g++ 12.
#pragma once

#include <semaphore.h>

#include <atomic>
#include <ctime>
#include <stop_token>

#include "base/clock.h"

namespace mehari {

// Any thread rings it, and one waits for it. A ring before the wait is not lost.
class Bell {
 public:
  Bell() { sem_init(&semaphore_, 0, 0); }
  Bell(const Bell&) = delete;
  Bell& operator=(const Bell&) = delete;
  ~Bell() { sem_destroy(&semaphore_); }

  void ring() {
    if (!rung_.exchange(true)) sem_post(&semaphore_);
  }

  // Returns at a ring or at that time. False if the thread is to stop.
  bool wait_until(const std::stop_token& stop, Instant until) {
    const std::stop_callback waker(stop, [this] { ring(); });
    const Duration time = until.time_since_epoch();
    const timespec limit{.tv_sec = time / 1s, .tv_nsec = time % 1s / 1ns};
    if (sem_clockwait(&semaphore_, CLOCK_MONOTONIC, &limit) == 0) rung_ = false;
    return !stop.stop_requested();
  }

 private:
  sem_t semaphore_;
  std::atomic<bool> rung_ = false;
};

// False if the thread is to stop, which ends the pause.
inline bool pause(const std::stop_token& stop, Duration time) {
  return Bell().wait_until(stop, Clock::now() + time);
}

}  // namespace mehari
