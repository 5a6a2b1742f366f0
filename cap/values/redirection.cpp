#include "cap/values/redirection.h"

namespace mehari::cap {
namespace {

constexpr std::uint8_t redirection_low_mask = 0x07;
constexpr std::uint8_t redirection_national_bit = 0x08;

// Both octets have a reason above a field of three bits.
std::uint8_t redirection_octet(Writer& out, RedirectionReason reason, std::uint8_t low) {
  const auto high = static_cast<unsigned>(reason);
  if (high > 0xf || low > redirection_low_mask) out.fail();
  return static_cast<std::uint8_t>(high << 4 | low);
}

}  // namespace

std::optional<RedirectionInformation> read_redirection_information(Bytes bytes) {
  if (bytes.size() != 2) return std::nullopt;
  return RedirectionInformation{
      .indicator = static_cast<Redirecting>(bytes[0] & redirection_low_mask),
      .original_reason = static_cast<RedirectionReason>(bytes[0] >> 4),
      .reason = static_cast<RedirectionReason>(bytes[1] >> 4),
      .counter = static_cast<std::uint8_t>(bytes[1] & redirection_low_mask),
      .national_bit = (bytes[1] & redirection_national_bit) != 0};
}

void write_redirection_information(Writer& out, RedirectionInformation information) {
  const auto indicator = static_cast<std::uint8_t>(information.indicator);
  out.u8(redirection_octet(out, information.original_reason, indicator));
  out.u8(redirection_octet(out, information.reason, information.counter) |
         (information.national_bit ? redirection_national_bit : 0));
}

}  // namespace mehari::cap
