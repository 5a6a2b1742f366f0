#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "base/bytes.h"

namespace mehari {

// The address signals of a number as text, one character for each nibble: 0 to 9 and A to F.
// Plain data; leading zeros count.
class Digits {
 public:
  static constexpr std::size_t limit = 31;

  // Takes either case. Nothing if the text has another character or is too long.
  static std::optional<Digits> parse(std::string_view text);

  // The first `count` nibbles, low nibble first, as SCCP, ISUP and TBCD all pack them. Nothing
  // if `packed` has fewer, or they are too many.
  static std::optional<Digits> unpack(Bytes packed, std::size_t count) {
    std::optional<Digits> digits(std::in_place);
    if (!digits->assign_packed(packed, count)) digits.reset();
    return digits;
  }
  // As unpack(), in place. False in place of nothing.
  bool assign_packed(Bytes packed, std::size_t count);

  // `filler` completes the last byte of an odd count.
  void pack(Writer& out, std::uint8_t filler) const;

  // Nothing if the two together are too long.
  std::optional<Digits> followed_by(const Digits& tail) const;
  Digits without_first(std::size_t count) const;
  bool starts_with(const Digits& prefix) const;
  bool has(char digit) const;
  // It has no letter.
  bool is_decimal() const;
  // Of at most 16 decimal digits.
  std::uint64_t value() const;

  std::string_view text() const { return {text_.data(), size_}; }
  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  bool odd() const { return size_ % 2 != 0; }

  bool operator==(const Digits& other) const {
    return std::memcmp(this, &other, sizeof other) == 0;
  }

 private:
  std::array<char, limit> text_{};  // zeros behind the digits
  std::uint8_t size_ = 0;
};

}  // namespace mehari
