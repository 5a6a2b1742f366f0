// The component portion of a message (Q.773 4.2.2).
#pragma once

#include <optional>

#include "base/bytes.h"

namespace mehari::tcap {

using InvokeId = std::int8_t;

// The values are the context tags.
enum class ComponentType : std::uint8_t {
  unknown = 0,
  invoke = 1,
  result = 2,
  error = 3,
  reject = 4,
  result_not_last = 7,
};

// The high byte is the tag of the problem's kind, and the low byte is its code.
enum class Problem : std::uint16_t {
  unrecognized_component = 0x000,
  mistyped_component = 0x001,
  badly_structured_component = 0x002,

  duplicate_invoke_id = 0x100,
  unrecognized_operation = 0x101,
  mistyped_argument = 0x102,
  resource_limitation = 0x103,
  initiating_release = 0x104,
  unrecognized_linked_id = 0x105,
  linked_response_unexpected = 0x106,
  unexpected_linked_operation = 0x107,

  result_for_unknown_invoke = 0x200,
  result_unexpected = 0x201,
  mistyped_result = 0x202,

  error_for_unknown_invoke = 0x300,
  error_response_unexpected = 0x301,
  unrecognized_error = 0x302,
  unexpected_error = 0x303,
  mistyped_error_parameter = 0x304,
};

constexpr bool is_general_problem(Problem problem) {
  return static_cast<unsigned>(problem) < 0x100;
}
constexpr bool is_invoke_problem(Problem problem) {
  return static_cast<unsigned>(problem) >> 8 == 1;
}

// An operation's or an error's local value.
using Code = std::int32_t;

// Stands for a code that is an object identifier, or out of range: no application here has one.
inline constexpr Code foreign_code = INT32_MIN;

struct Component {
  ComponentType type = ComponentType::unknown;
  std::optional<InvokeId> invoke_id;  // only a reject may lack it
  std::optional<InvokeId> linked_id;
  Code code = foreign_code;
  Bytes parameter;    // the whole element; empty if it is absent
  Problem problem{};  // of a reject

  // What is wrong with a component that was read. Its type and id are then those that could be
  // derived.
  std::optional<Problem> fault;
};

Component read_component(Reader& in);
void write_component(Writer& out, const Component& component);

}  // namespace mehari::tcap
