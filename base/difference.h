// A value as its difference from a usual one: a bit for each word of four bytes, and then the words
// that differ. It is for memory only, and is no stored format.
#pragma once

#include "base/bytes.h"

namespace mehari::difference {

// `value` and `usual` have one size, which is a multiple of this and at most `max_size`.
constexpr std::size_t block = 32;
constexpr std::size_t max_size = 2048;
// unpack() may read so far past the end of what pack() wrote.
constexpr std::size_t overreach = 16;

// False, with nothing written, if it does not fit.
bool pack(Bytes value, Bytes usual, MutableBytes packed);
void unpack(const std::uint8_t* packed, Bytes usual, std::uint8_t* value);

}  // namespace mehari::difference
