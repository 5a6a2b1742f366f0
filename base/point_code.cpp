#include "base/point_code.h"

#include <fmt/format.h>

#include <charconv>

namespace mehari {
namespace {

// Reads fields of the given widths in bits, with dashes between them.
std::optional<PointCode> parse_fields(std::string_view text, std::initializer_list<int> widths) {
  std::uint32_t code = 0;
  const char* next = text.data();
  const char* const end = next + text.size();
  for (const int width : widths) {
    if (next != text.data() && (next == end || *next++ != '-')) return std::nullopt;
    std::uint32_t field = 0;
    const auto [stop, error] = std::from_chars(next, end, field);
    if (error != std::errc{} || field >> width != 0) return std::nullopt;
    code = code << width | field;
    next = stop;
  }
  return next == end ? std::optional(PointCode{code}) : std::nullopt;
}

}  // namespace

std::optional<PointCode> parse_point_code(std::string_view text, Variant variant) {
  const bool ansi = variant == Variant::ansi;
  if (const auto plain = parse_fields(text, {ansi ? 24 : 14})) return plain;
  return ansi ? parse_fields(text, {8, 8, 8}) : parse_fields(text, {3, 8, 3});
}

std::string to_string(PointCode code, Variant variant) {
  const auto value = static_cast<std::uint32_t>(code);
  if (variant == Variant::ansi) {
    return fmt::format("{}-{}-{}", value >> 16, value >> 8 & 0xff, value & 0xff);
  }
  return fmt::format("{}-{}-{}", value >> 11, value >> 3 & 0xff, value & 7);
}

}  // namespace mehari
