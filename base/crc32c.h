#pragma once

#include <nmmintrin.h>

#include "base/bytes.h"

namespace mehari {

// RFC 9260 appendix A. `before` is the CRC of the bytes that precede these.
inline std::uint32_t crc32c(Bytes bytes, std::uint32_t before = 0) {
  std::uint64_t wide = ~before;
  const auto take_words = [&]<std::size_t size>() {
    for (; bytes.size() >= size; bytes = bytes.subspan(size)) {
#pragma GCC unroll 8
      for (std::size_t at = 0; at < size; at += 8)
        wide = _mm_crc32_u64(wide, load_word<std::uint64_t>(&bytes[at]));
    }
  };
  take_words.operator()<64>();
  take_words.operator()<8>();
  auto crc = static_cast<std::uint32_t>(wide);
  if (bytes.size() >= 4) {
    crc = _mm_crc32_u32(crc, load_word<std::uint32_t>(bytes.data()));
    bytes = bytes.subspan(4);
  }
  for (const std::uint8_t byte : bytes) crc = _mm_crc32_u8(crc, byte);
  return ~crc;
}

// The same, and three times as fast for several kilobytes.
std::uint32_t long_crc32c(Bytes bytes);

}  // namespace mehari
