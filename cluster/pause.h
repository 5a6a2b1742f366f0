#pragma once

#include <condition_variable>
#include <stop_token>

#include "base/clock.h"

namespace mehari::cluster {

// Sleeps, unless the thread is to stop. False if it is.
inline bool pause(const std::stop_token& stop, Duration time) {
  std::mutex unshared;
  std::unique_lock lock(unshared);
  // The TSan of g++ 12 does not understand a wait on the steady clock.
  std::condition_variable_any().wait_until(lock, stop, std::chrono::system_clock::now() + time,
                                           [] { return false; });
  return !stop.stop_requested();
}

}  // namespace mehari::cluster
