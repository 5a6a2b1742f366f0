// Decimal numbers of a fixed width, two digits to an octet, the first digit in the low nibble.
#pragma once

#include <cstdint>

#include "base/bytes.h"

namespace mehari::cap {

// Up to four octets. Fails `in` on a nibble above 9.
template <typename Value = std::uint8_t>
Value read_decimal(Reader& in, std::size_t octets = 1) {
  std::uint32_t value = 0;
  for (const std::uint8_t octet : in.take(octets)) {
    const unsigned first = octet & 0xf;
    const unsigned second = octet >> 4;
    if (first > 9 || second > 9) in.fail();
    value = value * 100 + first * 10 + second;
  }
  return static_cast<Value>(value);
}

// The octet for a value below 100.
constexpr std::uint8_t decimal_octet(unsigned value) {
  return static_cast<std::uint8_t>(value % 10 << 4 | value / 10);
}

// Fails `out` if the value has more digits than the octets hold.
inline void write_decimal(Writer& out, std::uint32_t value, std::size_t octets = 1) {
  const MutableBytes room = out.reserve(octets);
  for (std::size_t i = room.size(); i > 0; --i, value /= 100) {
    room[i - 1] = decimal_octet(value % 100);
  }
  if (value != 0) out.fail();
}

}  // namespace mehari::cap
