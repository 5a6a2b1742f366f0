#include "services/lua/budget.h"

#include <cstring>
#include <utility>

namespace mehari::services::lua {
namespace {

constexpr int hook_interval = 100;  // instructions
// Some instructions, such as comparing long strings, can take a thousand times the usual. An
// interval that is this slow costs a share of the whole limit: more than one pause of the host
// would.
constexpr Duration slow_interval = 200us;
constexpr int slow_intervals_allowed = 10;
constexpr int collect_each_kib = 16;
constexpr std::size_t long_string = 256;
// No table or stack grows so far within the usual number of instructions.
constexpr std::uint64_t least_refused = 16 << 20;
constexpr std::size_t thread_size = 1024;  // about
// A script may drop what it has in `shared` at any time, and nothing reports that.
constexpr Duration retry_when_full = 10s;

// Lua's index of all short strings grows with the number of live calls, in the turn of whichever
// call happens to fill it. It is known by its first size: MINSTRTABSIZE pointers.
constexpr std::size_t first_string_index = 128 * sizeof(void*);

}  // namespace

int script_line(lua_State* thread) {
  lua_Debug frame;
  for (int level = 0; level < 50 && lua_getstack(thread, level, &frame) != 0; ++level) {
    lua_getinfo(thread, "Sl", &frame);
    if (std::strcmp(frame.source, script_chunk) == 0) return frame.currentline;
  }
  return 0;
}

Budget& Budget::of(lua_State* thread) {
  void* self = nullptr;
  lua_getallocf(thread, &self);
  return *static_cast<Budget*>(self);
}

lua_State* Budget::new_state() {
  lua_State* state = lua_newstate(allocate, this);
  if (state == nullptr) throw std::bad_alloc();
  lua_gc(state, LUA_GCSTOP);
  return state;
}

void* Budget::allocate(void* self, void* block, std::size_t old_size, std::size_t size) {
  Budget& budget = *static_cast<Budget*>(self);
  const bool is_string = block == nullptr && old_size == LUA_TSTRING;
  if (block == nullptr) old_size = 0;
  if (size == 0) {
    budget.in_use_ -= old_size;
    budget.blocks_.release(block, old_size);
    return nullptr;
  }
  const bool is_index =
      block == budget.string_index_ && (block != nullptr || size == first_string_index);
  if (size > old_size) {
    if (budget.running_ != nullptr && !is_index && !budget.allows(size - old_size, is_string))
      return nullptr;
    budget.uncollected_ += size - old_size;
    budget.turnover_ += size - old_size;
  }
  void* const moved = budget.blocks_.resize(block, size);
  if (moved == nullptr) return nullptr;
  budget.in_use_ += size - old_size;
  if (is_index) budget.string_index_ = moved;
  return moved;
}

// A refusal makes Lua collect the whole heap at once, while every call of the core waits. So a call
// that is over a limit gets the memory, and is stopped at its next instruction. Only a string can
// be of any size within one instruction. Lua raises an error itself if it cannot make one, so it is
// safe to raise it here. That leaves a library's buffers to refuse, for which Lua does not collect.
bool Budget::allows(std::size_t growth, bool is_string) {
  const bool is_over_call = allocated_ + growth > settings_.max_call_memory;
  const bool is_over_core = in_use_ + growth > ceiling_;
  if (is_over_call || is_over_core) {
    exceed(is_over_call ? "max_call_memory" : core_memory);
    // It takes whatever is on the stack as the error: excess() gives the cause.
    if (is_string && growth > long_string) lua_error(running_);
    if (allocated_ + growth > std::max(4 * settings_.max_call_memory, least_refused)) return false;
  }
  allocated_ += growth;
  return true;
}

void Budget::exceed(const char* what) {
  if (excess_ == nullptr) excess_ = what;
  lua_sethook(running_, on_count, LUA_MASKCOUNT, 1);
}

// A yield cannot be caught by pcall. Within a C function's callback only an error is possible, and
// the yield follows once that has been left.
void Budget::on_count(lua_State* thread, lua_Debug* /*where*/) {
  Budget& budget = of(thread);
  const Instant now = Clock::now();
  const bool slow = now - slow_interval > std::exchange(budget.counted_at_, now);
  budget.fuel_ -=
      hook_interval + (slow ? budget.settings_.max_instructions / slow_intervals_allowed : 0);
  if (budget.fuel_ > 0 && budget.excess_ == nullptr) return;
  budget.exceed("max_instructions");
  if (budget.excess_line_ == 0) budget.excess_line_ = script_line(thread);
  if (lua_isyieldable(thread) != 0) {
    lua_yield(thread, 0);
  } else {
    luaL_error(thread, "stopped");
  }
}

void Budget::spend(double instructions) {
  if (running_ == nullptr) return;
  if (instructions < static_cast<double>(fuel_)) {
    fuel_ -= static_cast<std::int64_t>(std::max(instructions, 0.0));
    return;
  }
  exceed("max_instructions");
  luaL_error(running_, "stopped");
}

void Budget::begin_turn(lua_State* thread, std::uint64_t allocated, bool is_first) {
  // New calls are turned away before those under way are stopped.
  ceiling_ = settings_.max_core_memory + (is_first ? 0 : settings_.max_core_memory / 4);
  running_ = thread;
  allocated_ = allocated;
  fuel_ = settings_.max_instructions;
  counted_at_ = never;
  excess_ = nullptr;
  excess_line_ = 0;
  lua_sethook(thread, on_count, LUA_MASKCOUNT, hook_interval);
}

std::uint64_t Budget::end_turn() {
  running_ = nullptr;
  return allocated_;
}

void Budget::release(std::uint64_t allocated) { turnover_ += allocated + thread_size; }

// Lua begins a cycle when the heap has doubled, which near the limit is too late. There one is
// begun as soon as it may free a sixteenth of the limit, and goes on by a step after each turn.
void Budget::collect_garbage(lua_State* state, Instant now) {
  const std::uint64_t limit = settings_.max_core_memory;
  if (!is_hurried_ && in_use_ > limit - limit / 8 &&
      (turnover_ >= limit / 16 ||
       (excess_ == core_memory && now >= hurried_at_ + retry_when_full))) {
    is_hurried_ = true;
    hurried_at_ = now;
    turnover_ = 0;
  }
  const bool is_due = uncollected_ >= std::uint64_t{collect_each_kib} << 10;
  const auto kib = static_cast<int>(std::min<std::uint64_t>(uncollected_ >> 10, 1 << 20));
  if (is_due) uncollected_ = 0;
  if ((is_hurried_ && lua_gc(state, LUA_GCSTEP, 0) != 0) ||
      (is_due && lua_gc(state, LUA_GCSTEP, kib) != 0)) {
    is_hurried_ = false;
  }
}

}  // namespace mehari::services::lua
