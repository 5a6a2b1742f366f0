#include "cap/number.h"

#include <algorithm>
#include <array>

namespace mehari::cap {
namespace {

constexpr std::uint8_t odd_bit = 0x80;
constexpr std::uint8_t indicator_bit = 0x80;
constexpr std::uint8_t last_octet = 0x80;
constexpr std::uint8_t nature_mask = 0x7f;
constexpr std::uint8_t filler = 0xf;

// By type of number, TS 24.008 table 10.5.118. The rest have no ISUP equal.
constexpr std::array bcd_natures{Nature::unknown, Nature::international, Nature::national,
                                 Nature::network_specific, Nature::subscriber};

// Leaves out every F at the end: ISUP's ST and TBCD's filler share the code.
std::size_t count_signals(Bytes packed, bool odd) {
  for (std::size_t size = packed.size(); size > 0; --size, odd = false) {
    const unsigned last = packed[size - 1] | (odd ? filler << 4 : 0);
    // Only an F in its high half makes it carry.
    if (last != 0xff) [[likely]] {
      return 2 * size - ((last + 0x10) >> 8);
    }
  }
  return 0;
}

void read_isup_header(NumberFormat format, Bytes header, Number& number) {
  number.nature = static_cast<Nature>(header[0] & nature_mask);
  number.plan = static_cast<NumberingPlan>(header[1] >> 4 & 7);
  number.indicator = format != NumberFormat::redirecting && (header[1] & indicator_bit) != 0;
  if (format != NumberFormat::called) {
    number.presentation = static_cast<Presentation>(header[1] >> 2 & 3);
  }
  if (format == NumberFormat::calling) number.screening = static_cast<Screening>(header[1] & 3);
}

// The extension bit is ignored: these numbers have no octet 3a, yet some switches clear the bit.
void read_bcd_header(std::uint8_t header, Number& number) {
  const std::size_t type = header >> 4 & 7;
  number.nature = type < bcd_natures.size() ? bcd_natures[type] : Nature::unknown;
  number.plan = static_cast<NumberingPlan>(header & 0xf);
}

void write_digits(Writer& out, const Digits& digits, std::uint8_t fill) {
  if (digits.has('F')) out.fail();
  digits.pack(out, fill);
}

void write_isup(Writer& out, NumberFormat format, const Number& number) {
  const auto nature = static_cast<std::uint8_t>(number.nature);
  const auto plan = static_cast<unsigned>(number.plan);
  if (nature > nature_mask || plan > 7) out.fail();
  unsigned indicators = plan << 4;
  if (format != NumberFormat::redirecting && number.indicator) indicators |= indicator_bit;
  if (format != NumberFormat::called) indicators |= static_cast<unsigned>(number.presentation) << 2;
  if (format == NumberFormat::calling) indicators |= static_cast<unsigned>(number.screening);
  out.u8(number.digits.odd() ? nature | odd_bit : nature);
  out.u8(static_cast<std::uint8_t>(indicators));
  write_digits(out, number.digits, 0);
}

void write_bcd(Writer& out, const Number& number) {
  const std::size_t type = std::ranges::find(bcd_natures, number.nature) - bcd_natures.begin();
  const auto plan = static_cast<unsigned>(number.plan);
  if (type == bcd_natures.size() || plan > 0xf) out.fail();
  out.u8(static_cast<std::uint8_t>(last_octet | type << 4 | plan));
  write_tbcd(out, number.digits);
}

}  // namespace

template <NumberFormat format>
[[gnu::flatten]] bool read_number(Bytes bytes, Number& number) {
  constexpr bool bcd = format == NumberFormat::bcd;
  constexpr std::size_t header_size = bcd ? 1 : 2;
  if (bytes.size() < header_size) return false;
  if constexpr (bcd) {
    read_bcd_header(bytes[0], number);
  } else {
    read_isup_header(format, bytes, number);
  }
  const Bytes packed = bytes.subspan(header_size);
  return number.digits.assign_packed(packed,
                                     count_signals(packed, !bcd && (bytes[0] & odd_bit) != 0));
}
template bool read_number<NumberFormat::called>(Bytes, Number&);
template bool read_number<NumberFormat::calling>(Bytes, Number&);
template bool read_number<NumberFormat::redirecting>(Bytes, Number&);
template bool read_number<NumberFormat::bcd>(Bytes, Number&);

std::optional<Number> read_number(NumberFormat format, Bytes bytes) {
  using enum NumberFormat;
  constexpr std::array readers{read_number<called>, read_number<calling>, read_number<redirecting>,
                               read_number<bcd>};
  Number number;
  return readers[static_cast<std::size_t>(format)](bytes, number) ? std::optional(number)
                                                                  : std::nullopt;
}

void write_number(Writer& out, NumberFormat format, const Number& number) {
  if (format == NumberFormat::bcd) {
    write_bcd(out, number);
  } else {
    write_isup(out, format, number);
  }
}

std::optional<Digits> read_tbcd(Bytes bytes) {
  return Digits::unpack(bytes, count_signals(bytes, false));
}

void write_tbcd(Writer& out, const Digits& digits) { write_digits(out, digits, filler); }

Digits international(const Number& number, const Digits& country_code) {
  const Digits& digits = number.digits;
  if (digits.empty()) return digits;
  if (number.nature == Nature::national) return country_code.followed_by(digits).value_or(digits);
  if (number.nature != Nature::unknown || digits.text()[0] != '0') return digits;
  if (digits.text().starts_with("00")) return digits.without_first(2);
  return country_code.followed_by(digits.without_first(1)).value_or(digits);
}

std::optional<Digits> parse_dialled(std::string_view keys) {
  if (keys.find_first_not_of("0123456789*#") != std::string_view::npos) return std::nullopt;
  std::string text(keys);
  std::ranges::replace(text, '*', 'A');
  std::ranges::replace(text, '#', 'B');
  return Digits::parse(text);
}

std::string dialled_text(const Digits& digits) {
  std::string keys(digits.text());
  std::ranges::replace(keys, 'A', '*');
  std::ranges::replace(keys, 'B', '#');
  return keys;
}

}  // namespace mehari::cap
