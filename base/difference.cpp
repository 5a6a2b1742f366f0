#include "base/difference.h"

#include <immintrin.h>

#include <array>
#include <bit>

namespace mehari::difference {
namespace {

// A block is two vectors of four words, and has one byte of bits.
using Vector = __m128i;
using Shuffle = std::array<std::uint8_t, sizeof(Vector)>;
constexpr std::size_t word = 4;

// For each set of a vector's words, what gathers them at its front, or spreads them out again.
constexpr std::array<Shuffle, 16> shuffles(bool gathering) {
  std::array<Shuffle, 16> all{};
  for (unsigned words = 0; words < all.size(); ++words) {
    all[words].fill(0x80);  // gives zero
    for (std::uint8_t byte = 0, front = 0; byte < Shuffle{}.size(); ++byte) {
      if ((words >> byte / word & 1) == 0) continue;
      all[words][gathering ? front : byte] = gathering ? byte : front;
      ++front;
    }
  }
  return all;
}
constexpr auto gathers = shuffles(true);
constexpr auto spreads = shuffles(false);

Vector load(const std::uint8_t* from) {
  return _mm_loadu_si128(reinterpret_cast<const Vector*>(from));
}
void store(std::uint8_t* to, Vector vector) {
  _mm_storeu_si128(reinterpret_cast<Vector*>(to), vector);
}

}  // namespace

bool pack(Bytes value, Bytes usual, MutableBytes packed) {
  std::array<std::uint8_t, max_size / block + max_size> scratch;
  const std::size_t blocks = usual.size() / block;
  std::uint8_t* end = &scratch[blocks];
  const auto gather = [&](std::size_t at) {
    const Vector change = load(&value[at]) ^ load(&usual[at]);
    const unsigned words =
        _mm_movemask_ps(_mm_castsi128_ps(_mm_cmpeq_epi32(change, Vector{}))) ^ 0xf;
    store(end, _mm_shuffle_epi8(change, load(gathers[words].data())));
    end += word * std::popcount(words);
    return words;
  };
  for (std::size_t index = 0; index < blocks; ++index) {
    const unsigned low = gather(index * block);
    scratch[index] = static_cast<std::uint8_t>(low | gather(index * block + sizeof(Vector)) << 4);
  }
  Writer out(packed);
  out.put({scratch.data(), end});
  return out.ok();
}

void unpack(const std::uint8_t* packed, Bytes usual, std::uint8_t* value) {
  const std::size_t blocks = usual.size() / block;
  const std::uint8_t* next = packed + blocks;
  const auto spread = [&](std::size_t at, unsigned words) {
    store(value + at, _mm_shuffle_epi8(load(next), load(spreads[words].data())) ^ load(&usual[at]));
    next += word * std::popcount(words);
  };
  for (std::size_t index = 0; index < blocks; ++index) {
    const unsigned words = packed[index];
    spread(index * block, words & 0xf);
    spread(index * block + sizeof(Vector), words >> 4);
  }
}

}  // namespace mehari::difference
