// Called and calling party addresses, in the formats of ITU (Q.713 3.4) and ANSI (T1.112.3 3.4).
#pragma once

#include <optional>

#include "base/digits.h"
#include "base/point_code.h"
#include "sccp/unitdata.h"

namespace mehari::sccp {

// 3.4.2.2
inline constexpr std::uint8_t unknown_ssn = 0;
inline constexpr std::uint8_t management_ssn = 1;

// As in an address or a management message: the least significant byte comes first.
inline PointCode read_point_code(Reader& in, Variant variant) {
  if (variant == Variant::ansi) return PointCode{__builtin_bswap32(in.u24()) >> 8};
  return PointCode{__builtin_bswap16(in.u16()) & 0x3fffU};
}

inline void write_point_code(Writer& out, PointCode code, Variant variant) {
  const auto value = static_cast<std::uint32_t>(code);
  if (variant == Variant::ansi) return out.u24(__builtin_bswap32(value) >> 8);
  out.u16(__builtin_bswap16(value & 0x3fffU));
}

// 3.4.2.3. A field that the form does not hold keeps its default.
struct GlobalTitle {
  // As ITU numbers them. ANSI has only `type_and_plan`, as its form 1, and `type`.
  enum class Form : std::uint8_t { nature = 1, type = 2, type_and_plan = 3, full = 4 };

  static constexpr std::uint8_t e164 = 1;
  static constexpr std::uint8_t international = 4;

  bool operator==(const GlobalTitle&) const = default;

  Form form = Form::full;
  std::uint8_t translation_type = 0;
  std::uint8_t numbering_plan = e164;
  std::uint8_t nature_of_address = international;
  Digits digits;
};

// A global title in place, with its digits still packed.
struct TitleView {
  static constexpr std::uint8_t end_of_digits = 0xf;

  std::size_t size() const { return 2 * packed.size() - (odd ? 1 : 0); }
  std::uint8_t digit(std::size_t index) const { return packed[index / 2] >> index % 2 * 4 & 0xf; }

  GlobalTitle::Form form{};
  std::optional<std::uint8_t> translation_type;
  std::optional<std::uint8_t> numbering_plan;
  std::optional<std::uint8_t> nature_of_address;
  bool odd = false;  // the form `type` cannot say so
  Bytes packed;
};

// Reads what routing needs from a packed address, in place.
class AddressView {
 public:
  // The bits of the address indicator (3.4.1). ANSI swaps the first two.
  static constexpr std::uint8_t point_code_bit(Variant format) {
    return format == Variant::itu ? 0x01 : 0x02;
  }
  static constexpr std::uint8_t ssn_bit(Variant format) { return point_code_bit(format) ^ 0x03U; }
  static constexpr unsigned title_form_shift = 2;
  static constexpr std::uint8_t route_on_ssn_bit = 0x40;
  static constexpr std::uint8_t national_bit = 0x80;

  // Nothing if it is shorter than its indicator says, or too long for a PackedAddress.
  static std::optional<AddressView> of(Bytes bytes, Variant network) {
    if (bytes.empty() || bytes.size() > PackedAddress::capacity()) return std::nullopt;
    const AddressView view(bytes, network);
    return view.title_offset() <= bytes.size() ? std::optional(view) : std::nullopt;
  }

  // An ANSI network carries ITU's format too, with the national bit clear.
  Variant format() const { return format_; }
  bool national() const { return has(national_bit); }
  bool routes_on_ssn() const { return has(route_on_ssn_bit); }
  std::optional<PointCode> point_code() const {
    if (!has(point_code_bit(format_))) return std::nullopt;
    Reader in(bytes().subspan(format_ == Variant::ansi && ssn() ? 2 : 1));
    return read_point_code(in, format_);
  }
  std::optional<std::uint8_t> ssn() const {
    if (!has(ssn_bit(format_))) return std::nullopt;
    return data_[format_ == Variant::itu ? title_offset() - 1 : 1];
  }
  bool has_title() const { return title_form() != 0; }
  // Nothing if there is none, or it is cut short or of an unknown form.
  std::optional<TitleView> title() const;
  Bytes bytes() const { return {data_, size_}; }
  bool same_but_for_routing(Bytes other) const {
    return other.size() == size_ && ((other[0] ^ indicator_) & ~route_on_ssn_bit) == 0 &&
           std::memcmp(other.data() + 1, data_ + 1, size_ - 1U) == 0;
  }

  // The same title with `ssn` and no point code, routed on the title. Empty if that is too long.
  PackedAddress routed_on_title(std::uint8_t ssn) const;

 private:
  AddressView(Bytes bytes, Variant network)
      : data_(bytes.data()),
        size_(static_cast<std::uint8_t>(bytes.size())),
        indicator_(bytes[0]),
        format_(national() ? network : Variant::itu) {}

  bool has(std::uint8_t bit) const { return (indicator_ & bit) != 0; }
  std::uint8_t title_form() const { return indicator_ >> title_form_shift & 0xf; }
  std::size_t title_offset() const {
    const std::size_t point_code_size = format_ == Variant::itu ? 2 : 3;
    return 1 + (has(point_code_bit(format_)) ? point_code_size : 0) +
           (has(ssn_bit(format_)) ? 1 : 0);
  }

  // Small enough to be passed in two registers.
  const std::uint8_t* data_;
  std::uint8_t size_;
  std::uint8_t indicator_;
  Variant format_;
};

struct Address {
  // An international E.164 title, routed on the title, in the form that the variant favours.
  static Address of_title(const Digits& digits, std::uint8_t ssn, Variant variant = Variant::itu,
                          std::optional<std::uint8_t> translation_type = {});
  static Address of_point_code(PointCode point_code, std::uint8_t ssn,
                               Variant variant = Variant::itu) {
    return {.route_on_ssn = true, .point_code = point_code, .ssn = ssn, .format = variant};
  }

  static std::optional<Address> parse(Bytes bytes, Variant network = Variant::itu);
  PackedAddress pack() const;

  bool operator==(const Address&) const = default;

  bool route_on_ssn = false;
  std::optional<PointCode> point_code;
  std::optional<std::uint8_t> ssn;
  std::optional<GlobalTitle> title;
  Variant format = Variant::itu;
  bool national_use = false;  // ITU's reserved bit
};

}  // namespace mehari::sccp
