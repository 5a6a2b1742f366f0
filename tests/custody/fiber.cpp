#include "tests/custody/fiber.h"

#include <cxxabi.h>

#include <utility>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/common_interface_defs.h>
#endif

namespace mehari::test {
namespace {

// ASan must know which stack an exception unwinds.
#ifdef __SANITIZE_ADDRESS__
void leave_for(const void* stack, std::size_t size) {
  __sanitizer_start_switch_fiber(nullptr, stack, size);
}
void come_from(const void** stack, std::size_t* size) {
  __sanitizer_finish_switch_fiber(nullptr, stack, size);
}
#else
void leave_for(const void* /*stack*/, std::size_t /*size*/) {}
void come_from(const void** /*stack*/, std::size_t* /*size*/) {}
#endif

}  // namespace

Fiber::Fiber(std::function<void()> body)
    : body_(std::move(body)), stack_(std::make_unique_for_overwrite<char[]>(stack_size)) {
  ::getcontext(&own_);
  own_.uc_stack = {.ss_sp = stack_.get(), .ss_size = stack_size};
  ::makecontext(&own_, run, 0);
}

Fiber::~Fiber() {
  is_cancelled_ = true;
  if (!has_ended()) enter();
}

void Fiber::resume() {
  enter();
  if (thrown_) std::rethrow_exception(std::exchange(thrown_, nullptr));
}

// A body may sleep in a catch block.
void Fiber::enter() {
  auto& current = *reinterpret_cast<Exceptions*>(abi::__cxa_get_globals());
  std::swap(current, exceptions_);
  running_ = this;
  leave_for(stack_.get(), stack_size);
  ::swapcontext(&caller_, &own_);
  come_from(nullptr, nullptr);
  std::swap(current, exceptions_);
}

void Fiber::run() {
  Fiber& self = *running_;
  try {
    self.arrive();
    self.body_();
  } catch (...) {
    self.thrown_ = std::current_exception();
  }
  sleep_until(never);
}

void Fiber::arrive() {
  come_from(&callers_stack_, &callers_stack_size_);
  if (is_cancelled_) throw Cancelled{};
}

void Fiber::sleep_until(Instant time) {
  Fiber& self = *running_;
  self.wake_at_ = time;
  leave_for(self.callers_stack_, self.callers_stack_size_);
  ::swapcontext(&self.own_, &self.caller_);
  self.arrive();
}

}  // namespace mehari::test
