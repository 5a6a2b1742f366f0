#include "base/digits.h"

#include <smmintrin.h>

#include <bit>
#include <cctype>

namespace mehari {
namespace {

constexpr std::string_view signals = "0123456789ABCDEF";

std::uint8_t nibble(char signal) {
  return static_cast<std::uint8_t>(signal <= '9' ? signal - '0' : signal - 'A' + 10);
}

// Up to 8 bytes, without reading past them: the two loads may overlap.
std::uint64_t load_word(Bytes bytes) {
  std::uint64_t word = 0;
  if (bytes.size() < 4) {
    for (std::size_t i = 0; i < bytes.size(); ++i) word |= std::uint64_t{bytes[i]} << 8 * i;
    return word;
  }
  std::uint32_t first = 0;
  std::uint32_t last = 0;
  std::memcpy(&first, bytes.data(), 4);
  std::memcpy(&last, bytes.last(4).data(), 4);
  return first | std::uint64_t{last} << 8 * (bytes.size() - 4);
}

// Up to 16 bytes.
__m128i load(Bytes bytes) {
  const std::size_t split = std::min<std::size_t>(bytes.size(), 8);
  return _mm_set_epi64x(static_cast<std::int64_t>(load_word(bytes.subspan(split))),
                        static_cast<std::int64_t>(load_word(bytes.first(split))));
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
  const __m128i bytes = load(packed.first((count + 1) / 2));
  const __m128i table = _mm_loadu_si128(reinterpret_cast<const __m128i*>(signals.data()));
  const __m128i mask = _mm_set1_epi8(0xf);
  const __m128i low = _mm_shuffle_epi8(table, _mm_and_si128(bytes, mask));
  const __m128i high = _mm_shuffle_epi8(table, _mm_and_si128(_mm_srli_epi16(bytes, 4), mask));
  // The size goes in with the text: a byte stored alone would stall the copy that follows.
  static_assert(offsetof(Digits, size_) == limit);
  const __m128i halves[] = {
      _mm_unpacklo_epi8(low, high),
      _mm_insert_epi8(_mm_unpackhi_epi8(low, high), static_cast<int>(count), 15)};
  return std::bit_cast<Digits>(halves);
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
