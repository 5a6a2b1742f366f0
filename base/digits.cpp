#include "base/digits.h"

#include <immintrin.h>

// A call handles half a dozen numbers, so each is worked on as two vectors and not digit by digit.
namespace mehari {
namespace {

using Half = __m128i;
constexpr std::ptrdiff_t half = sizeof(Half);

Half each(int value) { return _mm_set1_epi8(static_cast<char>(value)); }

// Sixteen bytes from the right place in one of these are a shuffle or a mask.
constexpr auto sliding_places = [] {
  std::array<std::uint8_t, 8 * half> places{};
  for (int place = 0; place < 8 * half; ++place)
    places[place] = place / half == 3 ? place % half : 0x80;  // which gives zero
  return places;
}();
constexpr auto sliding_mask = [] {
  std::array<std::uint8_t, 4 * half> mask{};
  std::fill_n(mask.begin(), 2 * half, 0xff);
  return mask;
}();

Half load_half(const void* from) { return _mm_loadu_si128(static_cast<const Half*>(from)); }

// Ones in the first `count` bytes; it may lie outside the half.
Half first_of(std::ptrdiff_t count) { return load_half(&sliding_mask[2 * half - count]); }

Half is_between(Half characters, char first, char last) {
  return _mm_and_si128(_mm_cmpgt_epi8(characters, each(first - 1)),
                       _mm_cmplt_epi8(characters, each(last + 1)));
}

// A shuffle that gives zero for a place outside the half.
Half pick(Half from, std::ptrdiff_t first) {
  return _mm_shuffle_epi8(from, load_half(&sliding_places[3 * half + first]));
}

// Up to 16 bytes, without reading past them.
Half load_short(Bytes bytes) {
  const std::size_t size = bytes.size();
  std::uint64_t low = 0;
  std::uint64_t high = 0;
  if (size > 8) {
    low = load_word<std::uint64_t>(bytes.data());
    high = load_word<std::uint64_t>(&bytes[size - 8]) >> 8 * (16 - size);
  } else if (size >= 4) {
    low = load_word<std::uint32_t>(bytes.data()) |
          std::uint64_t{load_word<std::uint32_t>(&bytes[size - 4])} << 8 * (size - 4);
  } else {
    for (std::size_t i = 0; i < size; ++i) low |= std::uint64_t{bytes[i]} << 8 * i;
  }
  return _mm_set_epi64x(static_cast<std::int64_t>(high), static_cast<std::int64_t>(low));
}

// The characters of a Digits, with zeros behind them.
struct Text {
  explicit Text(const Digits& digits)
      : low(load_half(&digits)), high(_mm_insert_epi8(load_half(&bytes_of(digits)[half]), 0, 15)) {}

  // Sixteen characters; `first` may lie outside the text.
  Half from(std::ptrdiff_t first) const {
    return _mm_or_si128(pick(low, first), pick(high, first - half));
  }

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

bool Digits::assign_packed(Bytes packed, std::size_t count) {
  if (count > limit || count > 2 * packed.size()) return false;
  const auto characters = [count](Half nibbles, std::ptrdiff_t first) {
    return _mm_and_si128(
        _mm_shuffle_epi8(load_half("0123456789ABCDEF"), _mm_and_si128(nibbles, each(0xf))),
        first_of(static_cast<std::ptrdiff_t>(count) - first));
  };
  if (packed.size() <= half / 2) [[likely]] {
    const Half bytes = load_short(packed);
    *this = make_digits(characters(_mm_unpacklo_epi8(bytes, _mm_srli_epi16(bytes, 4)), 0), each(0),
                        count);
    return true;
  }
  const Half bytes = load_short(packed.first((count + 1) / 2));
  const Half odd = _mm_srli_epi16(bytes, 4);
  *this = make_digits(characters(_mm_unpacklo_epi8(bytes, odd), 0),
                      characters(_mm_unpackhi_epi8(bytes, odd), half), count);
  return true;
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
  const MutableBytes room = out.reserve((size() + 1) / 2);
  copy_few<half>(Bytes(bytes).first(room.size()), room.data());
  if (odd() && !room.empty()) room.back() |= filler << 4;
}

bool Digits::starts_with(const Digits& prefix) const {
  const Text own(*this);
  const Text other(prefix);
  const auto same =
      static_cast<std::uint32_t>(_mm_movemask_epi8(_mm_cmpeq_epi8(own.low, other.low))) |
      static_cast<std::uint32_t>(_mm_movemask_epi8(_mm_cmpeq_epi8(own.high, other.high))) << half;
  return (~same & ((1U << prefix.size()) - 1)) == 0;
}

// No size is as large as a digit's code.
bool Digits::has(char digit) const {
  return _mm_movemask_epi8(
             _mm_or_si128(_mm_cmpeq_epi8(load_half(this), each(digit)),
                          _mm_cmpeq_epi8(load_half(&bytes_of(*this)[half]), each(digit)))) != 0;
}

// Of all its characters, and its size, only the letters have this bit.
bool Digits::is_decimal() const {
  return _mm_testz_si128(_mm_or_si128(load_half(this), load_half(&bytes_of(*this)[half])),
                         each(0x40)) != 0;
}

// Neighbours are joined in pairs, three times over.
std::uint64_t Digits::value() const {
  assert(size() <= half && is_decimal());
  Half parts = _mm_and_si128(pick(load_half(this), size_ - half), each(0xf));
  parts =
      _mm_madd_epi16(_mm_maddubs_epi16(parts, _mm_set1_epi16(0x010a)), _mm_set1_epi32(0x0001'0064));
  parts = _mm_madd_epi16(_mm_packus_epi32(parts, parts), _mm_set1_epi32(0x0001'2710));
  const auto halves = static_cast<std::uint64_t>(_mm_cvtsi128_si64(parts));
  return (halves & UINT32_MAX) * 100'000'000 + (halves >> 32);
}

std::optional<Digits> Digits::followed_by(const Digits& tail) const {
  if (size() + tail.size() > limit) return std::nullopt;
  const Text front(*this);
  const Text back(tail);
  return make_digits(_mm_or_si128(front.low, back.from(-size_)),
                     _mm_or_si128(front.high, back.from(half - size_)), size() + tail.size());
}

Digits Digits::without_first(std::size_t count) const {
  const auto first = static_cast<std::ptrdiff_t>(std::min(count, size()));
  const Text text(*this);
  return make_digits(text.from(first), text.from(first + half), size() - first);
}

}  // namespace mehari
