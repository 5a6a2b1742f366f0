#pragma once

#include "base/bytes.h"

namespace mehari {

// The plain struct that bytes_of() has put at the start of `bytes`, which is left behind it.
template <typename T>
  requires std::is_trivially_copyable_v<T>
T take_from(Bytes& bytes) {
  T value;
  std::memcpy(&value, bytes.data(), sizeof value);
  bytes = bytes.subspan(sizeof value);
  return value;
}

}  // namespace mehari
