// Called and calling party addresses, in the ITU format (Q.713 3.4).
#pragma once

#include <optional>

#include "base/digits.h"
#include "base/point_code.h"
#include "sccp/unitdata.h"

namespace mehari::sccp {

// 3.4.2.3. A field that the form does not hold keeps its default.
struct GlobalTitle {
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

// Reads what routing needs from a packed address, in place, and leaves the digits packed.
class AddressView {
 public:
  // The bits of the address indicator (3.4.1).
  static constexpr std::uint8_t point_code_bit = 0x01;
  static constexpr std::uint8_t ssn_bit = 0x02;
  static constexpr unsigned title_form_shift = 2;
  static constexpr std::uint8_t route_on_ssn_bit = 0x40;

  // Nothing if it is shorter than its indicator says, or too long for a PackedAddress.
  static std::optional<AddressView> of(Bytes bytes) {
    if (bytes.empty() || bytes.size() > PackedAddress::capacity()) return std::nullopt;
    const AddressView view(bytes);
    return view.title_offset() <= bytes.size() ? std::optional(view) : std::nullopt;
  }

  bool routes_on_ssn() const { return has(route_on_ssn_bit); }
  std::optional<PointCode> point_code() const {
    if (!has(point_code_bit)) return std::nullopt;
    return PointCode{(bytes_[1] | bytes_[2] << 8U) & 0x3fffU};
  }
  std::optional<std::uint8_t> ssn() const {
    return has(ssn_bit) ? std::optional(bytes_[title_offset() - 1]) : std::nullopt;
  }
  bool has_title() const { return title_form() != 0; }
  std::uint8_t title_form() const { return bytes_[0] >> title_form_shift & 0xf; }
  Bytes title() const { return bytes_.subspan(title_offset()); }
  Bytes bytes() const { return bytes_; }

 private:
  explicit AddressView(Bytes bytes) : bytes_(bytes) {}

  bool has(std::uint8_t bit) const { return (bytes_[0] & bit) != 0; }
  std::size_t title_offset() const {
    return 1 + (has(point_code_bit) ? 2 : 0) + (has(ssn_bit) ? 1 : 0);
  }

  Bytes bytes_;
};

struct Address {
  // An international E.164 title, routed on the title.
  static Address of_title(const Digits& digits, std::uint8_t ssn) {
    return {.ssn = ssn, .title = GlobalTitle{.digits = digits}};
  }
  static Address of_point_code(PointCode point_code, std::uint8_t ssn) {
    return {.route_on_ssn = true, .point_code = point_code, .ssn = ssn};
  }

  static std::optional<Address> parse(Bytes bytes);
  PackedAddress pack() const;

  bool operator==(const Address&) const = default;

  bool route_on_ssn = false;
  std::optional<PointCode> point_code;
  std::optional<std::uint8_t> ssn;
  std::optional<GlobalTitle> title;
};

}  // namespace mehari::sccp
