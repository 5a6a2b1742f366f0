#include "cap/values/imei.h"

#include "cap/values/decimal.h"

namespace mehari::cap {
namespace {

constexpr std::uint8_t no_software_version = 0xf0;  // the digit 0 and a filler

}  // namespace

std::optional<Imei> read_imei(Bytes bytes) {
  if (bytes.size() != 8) return std::nullopt;
  Reader in(bytes);
  Imei imei{read_decimal<std::uint32_t>(in, 4), read_decimal<std::uint32_t>(in, 3)};
  if (bytes.back() < no_software_version) imei.software_version = read_decimal(in);
  if (!in.ok()) return std::nullopt;
  return imei;
}

void write_imei(Writer& out, const Imei& imei) {
  write_decimal(out, imei.type_allocation_code, 4);
  write_decimal(out, imei.serial_number, 3);
  if (imei.software_version) {
    write_decimal(out, *imei.software_version);
  } else {
    out.u8(no_software_version);
  }
}

}  // namespace mehari::cap
