// Stands in for a thread. It runs only when it is resumed, so a seed decides how threads
// interleave.
#pragma once

#include <ucontext.h>

#include <exception>
#include <functional>
#include <memory>

#include "base/clock.h"

namespace mehari::test {

class Fiber {
 public:
  explicit Fiber(std::function<void()> body);
  // Unwinds the body from where it sleeps.
  ~Fiber();
  Fiber(const Fiber&) = delete;
  Fiber& operator=(const Fiber&) = delete;

  bool is_due(Instant now) const { return wake_at_ <= now; }
  bool has_ended() const { return wake_at_ == never; }
  // Runs it until it sleeps or ends, and throws what the body throws.
  void resume();
  // For the body that is running.
  static void sleep_until(Instant time);

 private:
  struct Cancelled {};
  // As __cxa_eh_globals, which the runtime keeps for each thread (Itanium C++ ABI 2.2.2).
  struct Exceptions {
    void* caught = nullptr;
    unsigned uncaught = 0;
  };
  static constexpr std::size_t stack_size = 1 << 20;

  void enter();
  static void run();
  void arrive();

  static inline Fiber* running_ = nullptr;
  std::function<void()> body_;
  std::unique_ptr<char[]> stack_;
  ucontext_t own_{};
  ucontext_t caller_{};
  const void* callers_stack_ = nullptr;
  std::size_t callers_stack_size_ = 0;
  Exceptions exceptions_;
  std::exception_ptr thrown_;
  Instant wake_at_;
  bool is_cancelled_ = false;
};

}  // namespace mehari::test
