#include "base/digits.h"

#include <immintrin.h>

// A call handles half a dozen numbers, so each is worked on as two vectors and not digit by digit.
namespace mehari {
namespace {

using Half = __m128i;
constexpr int half = sizeof(Half);

Half each(int value) { return _mm_set1_epi8(static_cast<char>(value)); }

Half places_from(int first) {
  return _mm_add_epi8(_mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15),
                      each(first));
}

Half is_between(Half characters, char first, char last) {
  return _mm_and_si128(_mm_cmpgt_epi8(characters, each(first - 1)),
                       _mm_cmplt_epi8(characters, each(last + 1)));
}

// A shuffle that gives zero for a place outside the half.
Half pick(Half from, int first) {
  return _mm_shuffle_epi8(from, _mm_adds_epu8(places_from(first), each(0x80 - half)));
}

template <typename Word>
Word load(const std::uint8_t* from) {
  Word word;
  std::memcpy(&word, from, sizeof word);
  return word;
}

// Up to 16 bytes, without reading past them.
Half load_short(Bytes bytes) {
  const std::size_t size = bytes.size();
  std::uint64_t low = 0;
  std::uint64_t high = 0;
  if (size > 8) {
    low = load<std::uint64_t>(bytes.data());
    high = load<std::uint64_t>(&bytes[size - 8]) >> 8 * (16 - size);
  } else if (size >= 4) {
    low = load<std::uint32_t>(bytes.data()) | std::uint64_t{load<std::uint32_t>(&bytes[size - 4])}
                                                  << 8 * (size - 4);
  } else {
    for (std::size_t i = 0; i < size; ++i) low |= std::uint64_t{bytes[i]} << 8 * i;
  }
  return _mm_set_epi64x(static_cast<std::int64_t>(high), static_cast<std::int64_t>(low));
}

// The characters of a Digits, with zeros behind them.
struct Text {
  explicit Text(const Digits& digits)
      : low(_mm_loadu_si128(reinterpret_cast<const Half*>(&digits))),
        high(_mm_insert_epi8(_mm_loadu_si128(reinterpret_cast<const Half*>(&digits) + 1), 0, 15)) {}

  // Sixteen characters; `first` may lie outside the text.
  Half from(int first) const { return _mm_or_si128(pick(low, first), pick(high, first - half)); }

  Half low;
  Half high;
};

Digits make_digits(Half low, Half high, std::size_t size) {
  static_assert(sizeof(Digits) == 2 * sizeof(Half));
  Digits digits;
  _mm_storeu_si128(reinterpret_cast<Half*>(&digits), low);
  _mm_storeu_si128(reinterpret_cast<Half*>(&digits) + 1,
                   _mm_insert_epi8(high, static_cast<int>(size), 15));
  return digits;
}

}  // namespace

std::optional<Digits> Digits::parse(std::string_view text) {
  if (text.size() > limit) return std::nullopt;
  const Bytes bytes(reinterpret_cast<const std::uint8_t*>(text.data()), text.size());
  std::uint32_t signals = 0;  // a bit for each character that is one
  const auto in_capitals = [&signals](Half characters, int first) {
    const Half letters = is_between(_mm_or_si128(characters, each(0x20)), 'a', 'f');
    const Half valid = _mm_or_si128(letters, is_between(characters, '0', '9'));
    signals |= static_cast<std::uint32_t>(_mm_movemask_epi8(valid)) << first;
    return _mm_andnot_si128(_mm_and_si128(letters, each(0x20)), characters);
  };
  const bool is_long = bytes.size() > half;
  const Half low = in_capitals(load_short(is_long ? bytes.first(half) : bytes), 0);
  const Half high = is_long ? in_capitals(load_short(bytes.subspan(half)), half) : each(0);
  if (signals != (1U << bytes.size()) - 1) return std::nullopt;
  return make_digits(low, high, bytes.size());
}

std::optional<Digits> Digits::unpack(Bytes packed, std::size_t count) {
  if (count > limit || count > 2 * packed.size()) return std::nullopt;
  const Half bytes = load_short(packed.first((count + 1) / 2));
  const Half even = _mm_and_si128(bytes, each(0xf));
  const Half odd = _mm_and_si128(_mm_srli_epi16(bytes, 4), each(0xf));
  const auto characters = [count](Half nibbles, int first) {
    const Half signals = _mm_loadu_si128(reinterpret_cast<const Half*>("0123456789ABCDEF"));
    return _mm_and_si128(_mm_shuffle_epi8(signals, nibbles),
                         _mm_cmplt_epi8(places_from(first), each(static_cast<int>(count))));
  };
  return make_digits(characters(_mm_unpacklo_epi8(even, odd), 0),
                     characters(_mm_unpackhi_epi8(even, odd), half), count);
}

void Digits::pack(Writer& out, std::uint8_t filler) const {
  const auto pairs = [](Half characters) {
    const Half letters = _mm_and_si128(_mm_cmpgt_epi8(characters, each('9')), each(9));
    const Half nibbles = _mm_add_epi8(_mm_and_si128(characters, each(0xf)), letters);
    return _mm_maddubs_epi16(nibbles, _mm_set1_epi16(0x1001));
  };
  const Text text(*this);
  std::array<std::uint8_t, half> bytes;
  _mm_storeu_si128(reinterpret_cast<Half*>(bytes.data()),
                   _mm_packus_epi16(pairs(text.low), pairs(text.high)));
  out.put(Bytes(bytes).first(size() / 2));
  if (odd()) out.u8(static_cast<std::uint8_t>(filler << 4 | bytes[size() / 2]));
}

std::optional<Digits> Digits::followed_by(const Digits& tail) const {
  if (size() + tail.size() > limit) return std::nullopt;
  const Text front(*this);
  const Text back(tail);
  return make_digits(_mm_or_si128(front.low, back.from(-size_)),
                     _mm_or_si128(front.high, back.from(half - size_)), size() + tail.size());
}

Digits Digits::without_first(std::size_t count) const {
  const auto first = static_cast<int>(std::min(count, size()));
  const Text text(*this);
  return make_digits(text.from(first), text.from(first + half), size() - first);
}

}  // namespace mehari
