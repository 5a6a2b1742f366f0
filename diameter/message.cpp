#include "diameter/message.h"

namespace mehari::diameter {
namespace {

constexpr std::int64_t seconds_from_1900_to_1970 = 2'208'988'800;

}  // namespace

Header Header::answer(std::uint32_t result_code) const {
  Header header = *this;
  header.flags &= flag::proxiable;
  if (result::is_protocol_error(result_code)) header.flags |= flag::error;
  return header;
}

std::optional<std::uint64_t> Avp::u64() const {
  if (data.size() != 8) return std::nullopt;
  return std::uint64_t{load_word(data.data())} << 32 | load_word(&data[4]);
}

std::optional<Utc> Avp::time() const {
  const auto value = u32();
  if (!value) return std::nullopt;
  // RFC 6733 4.3.1: with the top bit clear, it counts from the overflow in 2036.
  const std::int64_t era = *value < 0x8000'0000 ? std::int64_t{1} << 32 : 0;
  return Utc(std::chrono::seconds(era + *value - seconds_from_1900_to_1970));
}

[[gnu::flatten]] std::optional<Avp> Avps::find(Code code) const {
  Avps rest = *this;
  while (auto avp = rest.next()) {
    if (avp->code == code) return *avp;
  }
  return std::nullopt;
}

std::optional<std::uint32_t> Avps::u32(Code code) const { return find(code).value_or(Avp{}).u32(); }
std::optional<std::uint64_t> Avps::u64(Code code) const { return find(code).value_or(Avp{}).u64(); }
std::string_view Avps::text(Code code) const { return find(code).value_or(Avp{}).text(); }
Avps Avps::group(Code code) const { return find(code).value_or(Avp{}).group(); }

bool Avps::well_formed() const {
  Avps rest = *this;
  while (rest.next()) {
  }
  return rest.ok();
}

std::optional<Message> parse_message(Bytes bytes) {
  Reader in(bytes);
  const std::uint8_t version = in.u8();
  const std::size_t length = in.u24();
  const Header header{in.u8(), static_cast<Command>(in.u24()), in.u32(), in.u32(), in.u32()};
  if (!in.ok() || version != 1 || length != bytes.size() || length > max_message_size) {
    return std::nullopt;
  }
  return Message{header, in.rest()};
}

Builder::Builder(MutableBytes buffer, const Header& header) : Builder(buffer) {
  has_header_ = true;
  if (!has_room(header_size)) return;
  std::uint8_t* const to = std::exchange(at_, at_ + header_size);
  store_word(to + 4, static_cast<std::uint32_t>(header.command));
  to[4] = header.flags;
  store_word(to + 8, header.application);
  store_word(to + 12, header.hop_by_hop);
  store_word(to + 16, header.end_to_end);
}

void Builder::u64(Code code, std::uint64_t value) {
  std::uint8_t* const to = add(code, 8);
  if (to == nullptr) return;
  store_word(to, static_cast<std::uint32_t>(value >> 32));
  store_word(to + 4, static_cast<std::uint32_t>(value));
}

[[gnu::flatten]] void Builder::time(Code code, Utc value) {
  const auto seconds = std::chrono::floor<std::chrono::seconds>(value.time_since_epoch());
  u32(code, static_cast<std::uint32_t>(seconds.count() + seconds_from_1900_to_1970));
}

void Builder::address(Code code, std::uint16_t family, Bytes value) {
  std::uint8_t* const to = add(code, 2 + value.size());
  if (to == nullptr) return;
  Writer out({to, 2 + value.size()});
  out.u16(family);
  out.put(value);
}

MutableBytes Builder::finish() {
  constexpr std::uint32_t version = 1;
  const auto size = static_cast<std::size_t>(at_ - start_);
  if (!ok_ || size > max_message_size) return {};
  if (has_header_) store_word(start_, version << 24 | static_cast<std::uint32_t>(size));
  return {start_, size};
}

}  // namespace mehari::diameter
