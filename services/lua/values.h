// Values on their way into and out of a script. Lua is built as C++, so its errors unwind the
// stack.
#pragma once

#include <lua.hpp>

#include <cmath>

#include "base/clock.h"
#include "cap/catalogue.h"
#include "cap/number.h"
#include "config/document.h"

namespace mehari::services::lua {

// Raises an error unless the argument is a string or a number.
inline std::string_view text_at(lua_State* state, int index) {
  std::size_t size = 0;
  const char* text = lua_tolstring(state, index, &size);
  if (text == nullptr) luaL_typeerror(state, index, "string");
  return {text, size};
}

// A duration is in seconds. An absent value and an empty number are nil.
template <typename T>
void push(lua_State* state, const T& value) {
  if constexpr (std::same_as<T, bool>) {
    lua_pushboolean(state, value);
  } else if constexpr (std::integral<T> || std::is_enum_v<T>) {
    lua_pushinteger(state, static_cast<lua_Integer>(value));
  } else if constexpr (std::floating_point<T>) {
    lua_pushnumber(state, value);
  } else if constexpr (std::same_as<T, Digits>) {
    value.empty() ? lua_pushnil(state) : push(state, value.text());
  } else if constexpr (requires { value.has_value(); }) {
    value ? push(state, *value) : lua_pushnil(state);
  } else if constexpr (requires { value.count(); }) {
    value % 1s == 0s ? push(state, value / 1s) : push(state, value / 1.0s);
  } else {
    const std::string_view text(value);
    lua_pushlstring(state, text.data(), text.size());
  }
}

// In the table on top of the stack.
template <typename T>
void set(lua_State* state, const char* name, const T& value) {
  push(state, value);
  lua_setfield(state, -2, name);
}

void push_settings(lua_State* state, const config::Value& value);
// With the names and the values that `mehari decode --json` gives it.
void push_argument(lua_State* state, cap::Phase phase, cap::Operation operation, Bytes argument);

template <typename T>
using Names = std::initializer_list<std::pair<std::string_view, T>>;

// An argument, or a member of one. It keeps its place on the stack until the C function returns.
// Whatever is asked of it that it is not raises an error.
class Argument {
 public:
  Argument(lua_State* state, int index, const char* name)
      : state_(state), index_(index), type_(lua_type(state, index)), name_(name) {}

  bool given() const { return type_ > LUA_TNIL; }
  bool is_table() const { return type_ == LUA_TTABLE; }
  bool is_text() const { return type_ == LUA_TSTRING; }

  // These take one that is not given as an empty table.
  Argument operator[](const char* name) const;
  std::size_t size(std::size_t most) const;
  Argument item(std::size_t place) const;
  const Argument& with_only(std::initializer_list<std::string_view> names) const;
  template <typename Visit>
  void each_pair(const Visit& visit) const;

  bool flag(bool otherwise = false) const;
  std::string_view text(std::size_t longest = SIZE_MAX) const;
  Bytes bytes() const;
  std::int64_t whole(std::int64_t least, std::int64_t most) const;
  template <std::unsigned_integral T>
  T as() const {
    return static_cast<T>(whole(0, std::numeric_limits<T>::max()));
  }
  // From seconds, up to two days.
  template <typename Unit>
  Unit time() const {
    return std::chrono::round<Unit>(std::chrono::duration<double>(seconds()));
  }
  template <typename T>
  T one_of(Names<T> names) const {
    const std::string_view wanted = text();
    for (const auto& [name, value] : names) {
      if (name == wanted) return value;
    }
    refuse("one of the names that docs/lua.md lists");
  }
  // International digits, or { digits = ..., nature = ... }.
  cap::Number number() const;

  // Leaves `member` alone unless this is given.
  template <typename T>
  void read(T& member) const;
  template <typename T>
  T value_or(T otherwise) const {
    read(otherwise);
    return otherwise;
  }

  [[noreturn]] void refuse(const char* wanted) const;

 private:
  double seconds() const;
  void need_table() const;
  cap::Nature nature() const;
  cap::Number number_in_table() const;

  lua_State* state_;
  int index_;
  int type_;
  const char* name_;
};

template <typename Visit>
void Argument::each_pair(const Visit& visit) const {
  if (!given()) return;
  need_table();
  luaL_checkstack(state_, 4, nullptr);
  const int top = lua_gettop(state_);
  for (lua_pushnil(state_); lua_next(state_, index_) != 0; lua_settop(state_, top + 1)) {
    if (lua_type(state_, -2) != LUA_TSTRING) refuse("a table with names as its keys");
    const std::string_view name = text_at(state_, top + 1);
    visit(name, Argument(state_, top + 2, name.data()));
  }
}

template <typename T>
void Argument::read(T& member) const {
  if (!given()) return;
  if constexpr (requires { member.has_value(); }) {
    read(member.emplace());
  } else if constexpr (std::same_as<T, bool>) {
    member = flag();
  } else if constexpr (std::same_as<T, cap::Number>) {
    member = number();
  } else if constexpr (std::is_enum_v<T>) {
    member = T{as<std::underlying_type_t<T>>()};
  } else if constexpr (std::integral<T>) {
    member = as<T>();
  } else if constexpr (requires { member.count(); }) {
    member = time<T>();
  } else {
    member.clear();
    for (const char each : text(member.capacity()))
      member.push_back(static_cast<typename T::value_type>(each));
  }
}

}  // namespace mehari::services::lua
