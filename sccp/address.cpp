#include "sccp/address.h"

#include <array>

namespace mehari::sccp {
namespace {

using Form = GlobalTitle::Form;

constexpr std::uint8_t odd_bit = 0x80;  // form 1 has it in place of an encoding scheme
constexpr std::uint8_t nature_mask = 0x7f;
constexpr std::uint8_t bcd_odd = 1;
constexpr std::uint8_t bcd_even = 2;

bool has_type(Form form) { return form != Form::nature; }
bool has_plan(Form form) { return form == Form::type_and_plan || form == Form::full; }
bool has_nature(Form form) { return form == Form::nature || form == Form::full; }

std::optional<GlobalTitle> parse_title(Form form, Bytes bytes) {
  if (form > Form::full) return std::nullopt;
  GlobalTitle title{.form = form};
  Reader in(bytes);
  bool odd = false;
  if (has_type(form)) title.translation_type = in.u8();
  if (has_plan(form)) {
    const std::uint8_t plan_and_scheme = in.u8();
    title.numbering_plan = plan_and_scheme >> 4;
    odd = (plan_and_scheme & 0xf) == bcd_odd;
  }
  if (has_nature(form)) {
    const std::uint8_t nature = in.u8();
    title.nature_of_address = nature & nature_mask;
    if (form == Form::nature) odd = (nature & odd_bit) != 0;
  }
  if (!in.ok() || (odd && in.empty())) return std::nullopt;
  const auto digits = Digits::unpack(in.rest(), 2 * in.rest().size() - (odd ? 1 : 0));
  if (!digits) return std::nullopt;
  title.digits = *digits;
  return title;
}

void pack_title(Writer& out, const GlobalTitle& title) {
  const bool odd = title.digits.odd();
  if (has_type(title.form)) out.u8(title.translation_type);
  if (has_plan(title.form)) out.u8(title.numbering_plan << 4 | (odd ? bcd_odd : bcd_even));
  if (has_nature(title.form)) {
    out.u8(title.nature_of_address | (odd && title.form == Form::nature ? odd_bit : 0));
  }
  title.digits.pack(out, 0);
}

}  // namespace

std::optional<Address> Address::parse(Bytes bytes) {
  const auto view = AddressView::of(bytes);
  if (!view) return std::nullopt;
  Address address{view->routes_on_ssn(), view->point_code(), view->ssn()};
  if (view->has_title()) {
    address.title = parse_title(Form{view->title_form()}, view->title());
    if (!address.title) return std::nullopt;
  }
  return address;
}

PackedAddress Address::pack() const {
  constexpr std::size_t longest_without_digits = 7;
  static_assert(longest_without_digits + (Digits::limit + 1) / 2 <= PackedAddress::capacity());

  std::array<std::uint8_t, PackedAddress::capacity()> buffer{};
  Writer out(buffer);
  out.u8((route_on_ssn ? AddressView::route_on_ssn_bit : 0) |
         (title ? static_cast<int>(title->form) << AddressView::title_form_shift : 0) |
         (ssn ? AddressView::ssn_bit : 0) | (point_code ? AddressView::point_code_bit : 0));
  if (point_code) {
    const auto code = static_cast<std::uint32_t>(*point_code);
    out.u8(code & 0xff);
    out.u8(code >> 8 & 0x3f);
  }
  if (ssn) out.u8(*ssn);
  if (title) pack_title(out, *title);
  PackedAddress packed;
  packed.assign(out.written());
  return packed;
}

}  // namespace mehari::sccp
