// What one call's script may spend of a core's time and memory, and what stops it.
#pragma once

#include <lua.hpp>

#include "services/lua/block_cache.h"
#include "services/lua/settings.h"

namespace mehari::services::lua {

// The chunk name of a script's own code.
inline constexpr char script_chunk[] = "=script";

// As Budget::excess() gives it, to be compared by address.
inline constexpr char core_memory[] = "max_core_memory";

// The line that the script's innermost function is at; 0 if none is running.
int script_line(lua_State* thread);

// Of one Lua state. Nothing is counted or refused but within a turn.
class Budget {
 public:
  explicit Budget(const Settings& settings) : settings_(settings) {}
  static Budget& of(lua_State* thread);

  // It must be closed before this is destroyed.
  lua_State* new_state();

  // A turn lasts from one wait of a call's to the next. `allocated` is that call's sum so far.
  void begin_turn(lua_State* thread, std::uint64_t allocated, bool is_first);
  // Gives the new sum.
  std::uint64_t end_turn();

  // A call that has waited is over, and had allocated so much.
  void release(std::uint64_t allocated);

  // For the work of a C function. Raises an error once the turn's instructions are used up.
  void spend(double instructions);

  double fuel() const { return static_cast<double>(fuel_); }

  // If the last turn was stopped: why, and where.
  const char* excess() const { return excess_; }
  int excess_line() const { return excess_line_; }

  // Between turns, so that no call pays for the garbage of the others.
  void collect_garbage(lua_State* state, Instant now);

 private:
  static void* allocate(void* self, void* block, std::size_t old_size, std::size_t size);
  static void on_count(lua_State* thread, lua_Debug* where);
  bool allows(std::size_t growth, bool is_string);
  void exceed(const char* what);

  const Settings& settings_;
  BlockCache blocks_;
  lua_State* running_ = nullptr;
  std::int64_t fuel_ = 0;
  Instant counted_at_;
  std::uint64_t allocated_ = 0;
  std::uint64_t in_use_ = 0;
  std::uint64_t ceiling_ = 0;  // for that, in this turn
  std::uint64_t uncollected_ = 0;
  // Of the cycles that are begun early because memory is short.
  bool is_hurried_ = false;
  Instant hurried_at_;
  std::uint64_t turnover_ = 0;  // allocated or released since then
  const char* excess_ = nullptr;
  int excess_line_ = 0;
  void* string_index_ = nullptr;
};

}  // namespace mehari::services::lua
