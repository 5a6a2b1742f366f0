// The price in an announcement's variable part (TS 29.078 5.1).
#pragma once

#include <cstdint>
#include <optional>

#include "base/bytes.h"
#include "cap/values/decimal.h"

namespace mehari::cap {

struct Price {
  std::uint32_t hundredths = 0;

  bool operator==(const Price&) const = default;
};

// Nothing unless there are four bytes of digits.
inline std::optional<Price> read_price(Bytes bytes) {
  Reader in(bytes);
  const Price price{read_decimal<std::uint32_t>(in, 4)};
  if (!in.ok() || !in.empty()) return std::nullopt;
  return price;
}

// Fails `out` above 999999.99.
inline void write_price(Writer& out, Price price) { write_decimal(out, price.hundredths, 4); }

}  // namespace mehari::cap
