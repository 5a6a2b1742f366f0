#include "services/lua/values.h"

#include "cap/schemas.h"
#include "inspect/fields/tree.h"

namespace mehari::services::lua {
namespace {

using inspect::Field;

void push_field(lua_State* state, const Field& field);

void push_members(lua_State* state, const Field& parent) {
  lua_newtable(state);
  for (const Field& part : parent.parts) {
    if (part.name.empty()) continue;
    push(state, part.name);
    push_field(state, part);
    lua_rawset(state, -3);
    if (part.kind != Field::Kind::digits) continue;
    push(state, std::string(part.name) + "Indicators");
    push_members(state, part);
    lua_rawset(state, -3);
  }
}

void push_field(lua_State* state, const Field& field) {
  luaL_checkstack(state, 6, nullptr);
  switch (field.kind) {
    using enum Field::Kind;
    case object:
    case packed:
    case raw_group: return push_members(state, field);
    case number:
      if (lua_stringtonumber(state, field.value.c_str()) == 0) push(state, field.value);
      return;
    case boolean: return push(state, field.value == "true");
    case null: return push(state, true);
    case list:
      lua_newtable(state);
      for (lua_Integer count = 0; const Field& item : field.parts) {
        push_field(state, item);
        lua_rawseti(state, -2, ++count);
      }
      return;
    default: return push(state, field.value);
  }
}

}  // namespace

void push_settings(lua_State* state, const config::Value& value) {
  using enum config::Value::Kind;
  luaL_checkstack(state, 4, nullptr);
  if (value.kind == text) return push(state, value.text);
  if (value.kind == integer) return push(state, value.integer);
  if (value.kind == boolean) return push(state, value.integer != 0);
  lua_newtable(state);
  for (lua_Integer count = 0; const config::Value& child : value.children) {
    value.kind == list ? push(state, ++count) : push(state, child.key);
    push_settings(state, child);
    lua_rawset(state, -3);
  }
}

void push_argument(lua_State* state, cap::Phase phase, cap::Operation operation, Bytes argument) {
  const asn1::Schema* schema = cap::find_schema(phase, cap::info_of(operation).argument);
  if (schema == nullptr || argument.empty()) return lua_newtable(state);
  std::vector<inspect::Fault> ignored;
  push_members(state, inspect::read_field(*schema, argument, 0, {}, ignored));
}

void Argument::refuse(const char* wanted) const {
  const char* found = is_text() ? lua_pushfstring(state_, "\"%s\"", lua_tostring(state_, index_))
                      : type_ == LUA_TNUMBER ? lua_tostring(state_, index_)
                                             : luaL_typename(state_, index_);
  luaL_error(state_, "%s: expected %s, found %s", name_, wanted, found);
  __builtin_unreachable();
}

void Argument::need_table() const {
  if (!is_table()) refuse("a table");
}

Argument Argument::operator[](const char* name) const {
  if (!given()) return {state_, index_, name};
  need_table();
  luaL_checkstack(state_, 4, nullptr);
  lua_pushstring(state_, name);
  lua_rawget(state_, index_);
  return {state_, lua_gettop(state_), name};
}

std::size_t Argument::size(std::size_t most) const {
  if (!given()) return 0;
  need_table();
  const std::size_t count = lua_rawlen(state_, index_);
  if (count > most) refuse(lua_pushfstring(state_, "up to %d items", static_cast<int>(most)));
  return count;
}

Argument Argument::item(std::size_t place) const {
  luaL_checkstack(state_, 4, nullptr);
  lua_rawgeti(state_, index_, static_cast<lua_Integer>(place) + 1);
  return {state_, lua_gettop(state_), name_};
}

const Argument& Argument::with_only(std::initializer_list<std::string_view> names) const {
  each_pair([&](std::string_view name, const Argument& member) {
    if (std::ranges::count(names, name) != 0) return;
    luaL_checkstack(state_, 4, nullptr);
    luaL_Buffer known;
    luaL_buffinit(state_, &known);
    for (const std::string_view each : names) {
      if (luaL_bufflen(&known) != 0) luaL_addstring(&known, ", ");
      luaL_addlstring(&known, each.data(), each.size());
    }
    luaL_pushresult(&known);
    luaL_error(state_, "%s has no \"%s\"; it takes %s", name_, member.name_,
               lua_tostring(state_, -1));
  });
  return *this;
}

bool Argument::flag(bool otherwise) const {
  if (!given()) return otherwise;
  if (!lua_isboolean(state_, index_)) refuse("true or false");
  return lua_toboolean(state_, index_) != 0;
}

std::string_view Argument::text(std::size_t longest) const {
  if (!is_text() && lua_isinteger(state_, index_) == 0) refuse("a string");
  const std::string_view all = text_at(state_, index_);
  if (all.size() > longest)
    refuse(lua_pushfstring(state_, "up to %d bytes", static_cast<int>(longest)));
  return all;
}

Bytes Argument::bytes() const {
  const std::string_view all = text();
  return {reinterpret_cast<const std::uint8_t*>(all.data()), all.size()};
}

std::int64_t Argument::whole(std::int64_t least, std::int64_t most) const {
  int is_whole = 0;
  const lua_Integer value = lua_tointegerx(state_, index_, &is_whole);
  if (is_whole != 0 && value >= least && value <= most) return value;
  refuse(lua_pushfstring(state_, "a whole number from %I to %I", lua_Integer{least},
                         lua_Integer{most}));
}

double Argument::seconds() const {
  int is_number = 0;
  const double value = lua_tonumberx(state_, index_, &is_number);
  if (is_number != 0 && value >= 0 && value <= 2 * 86'400) return value;
  refuse("0 to 172800 seconds");
}

cap::Nature Argument::nature() const {
  using enum cap::Nature;
  if (!is_text()) return value_or(international);
  return one_of<cap::Nature>({{"subscriber", subscriber},
                              {"unknown", unknown},
                              {"national", national},
                              {"international", international}});
}

// In one pass, since most scripts end with a number.
cap::Number Argument::number_in_table() const {
  cap::Number full;
  each_pair([&](std::string_view name, const Argument& member) {
    if (name == "digits") {
      full.digits = member.number().digits;
    } else if (name == "nature") {
      full.nature = member.nature();
    } else if (name != "restricted") {
      with_only({"digits", "nature", "restricted"});
    } else if (member.flag()) {
      full.presentation = cap::Presentation::restricted;
    }
  });
  if (full.digits.empty()) (*this)["digits"].refuse("a number's digits");
  return full;
}

cap::Number Argument::number() const {
  if (is_table()) return number_in_table();
  if (!given()) refuse("a number's digits");
  std::string_view digits = text();
  if (digits.starts_with('+')) digits.remove_prefix(1);
  const auto parsed = Digits::parse(digits);
  if (!parsed || parsed->empty()) refuse("a number's digits");
  return {.digits = *parsed};
}

}  // namespace mehari::services::lua
