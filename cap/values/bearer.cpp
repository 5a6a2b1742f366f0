#include "cap/values/bearer.h"

namespace mehari::cap {
namespace {

constexpr std::uint8_t layer1_identifier = 1;

// Octets 3, 4 and 5 share one shape: the extension bit, a field of two bits and one of five.
constexpr std::uint8_t group_end = 0x80;
std::uint8_t upper_field(std::uint8_t octet) { return octet >> 5 & 3; }
std::uint8_t lower_field(std::uint8_t octet) { return octet & 0x1f; }

void write_bearer_octet(Writer& out, auto upper, auto lower) {
  const auto high = static_cast<unsigned>(upper);
  const auto low = static_cast<unsigned>(lower);
  if (high > 3 || low > 0x1f) out.fail();
  out.u8(static_cast<std::uint8_t>(group_end | high << 5 | low));
}

bool starts_with_layer1(Bytes bytes) {
  return !bytes.empty() && upper_field(bytes[0]) == layer1_identifier;
}

}  // namespace

std::optional<BearerCapability> read_bearer_capability(Bytes bytes) {
  Reader in(bytes);
  const std::uint8_t first = in.u8();
  std::uint8_t last = in.u8();
  // In place: a copy of what was just written byte by byte would stall.
  std::optional<BearerCapability> read;
  BearerCapability& bearer = read.emplace();
  bearer.capability = static_cast<TransferCapability>(lower_field(first));
  bearer.coding = static_cast<CodingStandard>(upper_field(first));
  bearer.mode = static_cast<TransferMode>(upper_field(last));
  bearer.rate = static_cast<TransferRate>(lower_field(last));
  if (bearer.rate == TransferRate::multirate) {
    last = in.u8();
    bearer.multiplier = last & ~group_end;
  }
  if ((last & group_end) != 0 && starts_with_layer1(in.rest())) {
    last = in.u8();
    bearer.layer1 = static_cast<Layer1Protocol>(lower_field(last));
  }
  bearer.extended = (last & group_end) == 0;
  if (!in.ok() || (first & group_end) == 0 || (bearer.extended && in.empty()) ||
      !bearer.rest.assign(in.rest()))
    read.reset();
  return read;
}

void write_bearer_capability(Writer& out, const BearerCapability& bearer) {
  const bool multirate = bearer.rate == TransferRate::multirate;
  if (bearer.multiplier > (multirate ? 0x7f : 0)) out.fail();
  if (bearer.extended && bearer.rest.empty()) out.fail();
  if (!bearer.extended && !bearer.layer1 && starts_with_layer1(bearer.rest)) out.fail();
  write_bearer_octet(out, bearer.coding, bearer.capability);
  write_bearer_octet(out, bearer.mode, bearer.rate);
  if (multirate) out.u8(group_end | bearer.multiplier);
  if (bearer.layer1) write_bearer_octet(out, layer1_identifier, *bearer.layer1);
  if (bearer.extended && out.ok()) out.written().back() ^= group_end;
  out.put(bearer.rest);
}

}  // namespace mehari::cap
