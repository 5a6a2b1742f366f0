// What the configuration says of how numbers are dialled, and its lists of called numbers.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/number_type.h"
#include "base/prefix_set.h"

namespace mehari::config {

// Zero if there are no digits.
inline std::uint16_t country_code_of(const Digits& code) {
  return static_cast<std::uint16_t>(code.value());
}

// A short code or a service code, with A and B for * and #, and x for any digit.
struct CodePattern {
  bool matches(std::string_view code) const {
    return std::ranges::equal(text, code, [](char wanted, char found) {
      return wanted == found || (wanted == 'x' && found <= '9');
    });
  }
  bool operator==(const CodePattern&) const = default;

  std::string text;
};

// What is absent stays as the country has it.
struct DialPlan {
  bool lists(std::string_view code) const {
    return std::ranges::any_of(short_codes, [&](const auto& each) { return each.matches(code); });
  }

  std::uint16_t country_code = 0;
  std::optional<PrefixSet> international_prefixes;
  std::optional<PrefixSet> national_prefixes;
  std::vector<CodePattern> short_codes;
  PrefixSet routing_numbers;
};

// Prefixes of E.164 numbers, and codes. Each function gives the count of digits that the closest
// entry fixes, or 0 if none matches.
struct NumberList {
  struct Code {
    bool operator==(const Code&) const = default;

    CodePattern pattern;
    std::uint16_t country_code = 0;
  };

  bool empty() const { return prefixes.empty() && codes.empty(); }
  bool operator==(const NumberList&) const = default;

  // A code matches only whole, and only in its own country if one is given.
  std::size_t match_strictly(const Digits& number, NumberType type,
                             std::optional<std::uint16_t> country_code) const {
    if (type == NumberType::e164) return prefixes.longest_in(number);
    std::size_t closest = 0;
    for (const auto& [pattern, country] : codes) {
      if (country_code.value_or(country) != country || !pattern.matches(number.text())) continue;
      const auto open = static_cast<std::size_t>(std::ranges::count(pattern.text, 'x'));
      closest = std::max({closest, number.size() - open, std::size_t{1}});
    }
    return closest;
  }

  // A code matches in any country, and a plain entry also as the start of a local number.
  std::size_t match(const Digits& number, NumberType type) const {
    return std::max(match_strictly(number, type, std::nullopt),
                    type == NumberType::e164 ? 0 : plain.longest_in(number));
  }

  // An entry of digits alone, which no dial plan lists as a short code, is in all three.
  PrefixSet prefixes;
  std::vector<Code> codes;
  PrefixSet plain;
};

}  // namespace mehari::config
