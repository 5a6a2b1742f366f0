// Numbers and routes as a table holds them, and as people write them.
#pragma once

#include <string>
#include <vector>

#include "base/digits.h"
#include "base/expected.h"

namespace mehari::numbers {

// More than E.164 allows, as switches do send longer numbers.
inline constexpr std::size_t max_number_digits = 18;
inline constexpr std::size_t max_route_digits = 15;

// A number's value with a 1 before it, which keeps leading zeros.
using Key = std::uint64_t;

// Nothing unless it is 1 to 18 decimal digits.
inline std::optional<Key> key_of(std::string_view number) {
  if (number.empty() || number.size() > max_number_digits) return std::nullopt;
  Key key = 1;
  for (const char digit : number) {
    if (digit < '0' || digit > '9') return std::nullopt;
    key = key * 10 + static_cast<unsigned>(digit - '0');
  }
  return key;
}

inline std::optional<Key> key_of(const Digits& number) {
  static constexpr auto powers = [] {
    std::array<Key, 17> all{1};
    for (std::size_t exponent = 1; exponent < all.size(); ++exponent)
      all[exponent] = 10 * all[exponent - 1];
    return all;
  }();
  if (number.empty() || number.size() >= powers.size() || !number.is_decimal()) [[unlikely]] {
    return key_of(number.text());
  }
  return powers[number.size()] + number.value();
}

// A routing number's nibbles, also with a 1 before them.
enum class Route : std::uint64_t {
  absent = 0,  // as a change: delete
  none = 1,    // listed as having no route, so that no range around it applies
};

Digits digits_of(Route route);

// One number, or all from `first` to `last`, which have as many digits.
struct Span {
  Key first = 0;
  Key last = 0;

  Key width() const { return last - first; }
  auto operator<=>(const Span&) const = default;
};

// `line` is where a file has it.
struct Single {
  Key key;
  Route route;
  std::uint64_t line;
};
struct Range {
  Span span;
  Route route{};
  std::uint64_t line = 0;
};

// Each is sorted, and has nothing twice.
struct Entries {
  std::vector<Single> singles;
  std::vector<Range> ranges;
};

// Two ranges of one size that overlap and differ in their routes, so that neither is more specific.
std::optional<std::pair<Range, Range>> find_tie(std::vector<Range> ranges);

// These fail with the cause. A span is `number`, `first..last` or, with `last`, a range's start.
Expected<Span, std::string> parse_span(std::string_view number, std::string_view last = {});
Expected<Route, std::string> parse_route(std::string_view text);
// Both, if the route fits in front of the numbers.
Expected<Range, std::string> parse_entry(std::string_view number, std::string_view last,
                                         std::string_view route);

// As the parsers take them back.
std::string number_text(Key key);
std::string to_string(Span span);
std::string to_string(Route route);

// A field, made fit for a message.
std::string shown(std::string_view field);

}  // namespace mehari::numbers
