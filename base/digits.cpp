#include "base/digits.h"

#include <cctype>

namespace mehari {
namespace {

constexpr std::string_view signals = "0123456789ABCDEF";

std::uint8_t nibble(char signal) {
  return static_cast<std::uint8_t>(signal <= '9' ? signal - '0' : signal - 'A' + 10);
}

}  // namespace

std::optional<Digits> Digits::parse(std::string_view text) {
  if (text.size() > limit) return std::nullopt;
  Digits digits;
  for (const unsigned char signal : text) {
    if (std::isxdigit(signal) == 0) return std::nullopt;
    digits.text_[digits.size_++] = static_cast<char>(std::toupper(signal));
  }
  return digits;
}

std::optional<Digits> Digits::unpack(Bytes packed, std::size_t count) {
  if (count > limit || count > 2 * packed.size()) return std::nullopt;
  Digits digits;
  for (std::size_t i = 0; i < count / 2; ++i) {
    digits.text_[2 * i] = signals[packed[i] & 0xf];
    digits.text_[2 * i + 1] = signals[packed[i] >> 4];
  }
  if (count % 2 != 0) digits.text_[count - 1] = signals[packed[count / 2] & 0xf];
  digits.size_ = static_cast<std::uint8_t>(count);
  return digits;
}

void Digits::pack(Writer& out, std::uint8_t filler) const {
  const MutableBytes room = out.reserve((size() + 1) / 2);
  for (std::size_t i = 0; i < room.size(); ++i) {
    const std::uint8_t high = 2 * i + 1 < size_ ? nibble(text_[2 * i + 1]) : filler;
    room[i] = static_cast<std::uint8_t>(high << 4 | nibble(text_[2 * i]));
  }
}

std::optional<Digits> Digits::followed_by(const Digits& tail) const {
  if (size() + tail.size() > limit) return std::nullopt;
  Digits joined = *this;
  std::ranges::copy(tail.text(), joined.text_.begin() + size_);
  joined.size_ += tail.size_;
  return joined;
}

Digits Digits::without_first(std::size_t count) const {
  const std::string_view tail = text().substr(std::min(count, size()));
  Digits rest;
  std::ranges::copy(tail, rest.text_.begin());
  rest.size_ = static_cast<std::uint8_t>(tail.size());
  return rest;
}

}  // namespace mehari
