#include "sccp/management.h"

#include "sccp/address.h"

namespace mehari::sccp {

std::optional<ManagementMessage> ManagementMessage::parse(Bytes bytes, Variant variant) {
  constexpr std::uint8_t multiplicity_mask = 0x03;
  Reader in(bytes);
  const ManagementMessage message{Type{in.u8()}, in.u8(), read_point_code(in, variant),
                                  static_cast<std::uint8_t>(in.u8() & multiplicity_mask)};
  return in.ok() ? std::optional(message) : std::nullopt;
}

Bytes ManagementMessage::write(std::span<std::uint8_t, max_size> buffer, Variant variant) const {
  Writer out(buffer);
  out.u8(static_cast<std::uint8_t>(type));
  out.u8(ssn);
  write_point_code(out, point_code, variant);
  out.u8(multiplicity);
  return out.written();
}

}  // namespace mehari::sccp
