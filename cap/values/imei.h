// A handset's identity: the IMEI or IMEISV, as MAP packs it (TS 29.002 17.7.8).
#pragma once

#include <cstdint>
#include <optional>

#include "base/bytes.h"

namespace mehari::cap {

struct Imei {
  std::uint32_t type_allocation_code = 0;        // 8 digits
  std::uint32_t serial_number = 0;               // 6 digits
  std::optional<std::uint8_t> software_version;  // 2 digits; makes it an IMEISV

  bool operator==(const Imei&) const = default;
};

// Nothing unless there are eight bytes of digits. An IMEI's fifteenth digit is spare, and ignored.
std::optional<Imei> read_imei(Bytes bytes);

// Fails `out` if a member has too many digits.
void write_imei(Writer& out, const Imei& imei);

}  // namespace mehari::cap
