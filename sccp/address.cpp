#include "sccp/address.h"

#include <array>

namespace mehari::sccp {
namespace {

using Form = GlobalTitle::Form;

constexpr std::uint8_t odd_bit = 0x80;  // form 1 has it in place of an encoding scheme
constexpr std::uint8_t nature_mask = 0x7f;
constexpr std::uint8_t bcd_odd = 1;
constexpr std::uint8_t bcd_even = 2;

constexpr std::uint8_t ansi_type_and_plan = 1;
constexpr std::uint8_t ansi_network_entity_type = 10;

bool has_type(Form form) { return form != Form::nature; }
bool has_plan(Form form) { return form == Form::type_and_plan || form == Form::full; }
bool has_nature(Form form) { return form == Form::nature || form == Form::full; }

std::optional<Form> form_of(std::uint8_t code, Variant format) {
  if (format == Variant::ansi && code == ansi_type_and_plan) return Form::type_and_plan;
  const Form last = format == Variant::itu ? Form::full : Form::type;
  return code != 0 && Form{code} <= last ? std::optional(Form{code}) : std::nullopt;
}

std::uint8_t code_of(Form form, Variant format) {
  return format == Variant::ansi && form == Form::type_and_plan ? ansi_type_and_plan
                                                                : static_cast<std::uint8_t>(form);
}

std::optional<GlobalTitle> unpack_title(const TitleView& view) {
  const auto digits = Digits::unpack(view.packed, view.size());
  if (!digits) return std::nullopt;
  return GlobalTitle{view.form, view.translation_type.value_or(0),
                     view.numbering_plan.value_or(GlobalTitle::e164),
                     view.nature_of_address.value_or(GlobalTitle::international), *digits};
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

std::uint8_t indicator_of(const Address& address) {
  const Variant format = address.format;
  const std::uint8_t form = address.title ? code_of(address.title->form, format) : 0;
  return (format == Variant::ansi || address.national_use ? AddressView::national_bit : 0) |
         (address.route_on_ssn ? AddressView::route_on_ssn_bit : 0) |
         form << AddressView::title_form_shift | (address.ssn ? AddressView::ssn_bit(format) : 0) |
         (address.point_code ? AddressView::point_code_bit(format) : 0);
}

}  // namespace

std::optional<TitleView> AddressView::title() const {
  const auto form = form_of(title_form(), format_);
  if (!form) return std::nullopt;
  TitleView title{.form = *form};
  Reader in(bytes().subspan(title_offset()));
  if (has_type(*form)) title.translation_type = in.u8();
  if (has_plan(*form)) {
    const std::uint8_t plan_and_scheme = in.u8();
    title.numbering_plan = plan_and_scheme >> 4;
    title.odd = (plan_and_scheme & 0xf) == bcd_odd;
  }
  if (has_nature(*form)) {
    const std::uint8_t nature = in.u8();
    title.nature_of_address = nature & nature_mask;
    if (*form == Form::nature) title.odd = (nature & odd_bit) != 0;
  }
  if (!in.ok() || (title.odd && in.empty())) return std::nullopt;
  title.packed = in.rest();
  return title;
}

PackedAddress AddressView::routed_on_title(std::uint8_t ssn) const {
  std::array<std::uint8_t, PackedAddress::capacity()> buffer{};
  Writer out(buffer);
  out.u8((indicator_ & ~(route_on_ssn_bit | point_code_bit(format_))) | ssn_bit(format_));
  out.u8(ssn);
  out.put(bytes().subspan(title_offset()));
  PackedAddress packed;
  if (out.ok()) packed.assign(out.written());
  return packed;
}

Address Address::of_title(const Digits& digits, std::uint8_t ssn, Variant variant,
                          std::optional<std::uint8_t> translation_type) {
  const bool ansi = variant == Variant::ansi;
  const GlobalTitle title{
      .form = ansi ? Form::type : Form::full,
      .translation_type = translation_type.value_or(ansi ? ansi_network_entity_type : 0),
      .digits = digits};
  return {.ssn = ssn, .title = title, .format = variant};
}

std::optional<Address> Address::parse(Bytes bytes, Variant network) {
  const auto view = AddressView::of(bytes, network);
  if (!view) return std::nullopt;
  Address address{.route_on_ssn = view->routes_on_ssn(),
                  .point_code = view->point_code(),
                  .ssn = view->ssn(),
                  .format = view->format(),
                  .national_use = view->national() && view->format() == Variant::itu};
  if (view->has_title()) {
    if (const auto title = view->title()) address.title = unpack_title(*title);
    if (!address.title) return std::nullopt;
  }
  return address;
}

PackedAddress Address::pack() const {
  constexpr std::size_t longest_without_digits = 7;
  static_assert(longest_without_digits + (Digits::limit + 1) / 2 <= PackedAddress::capacity());

  std::array<std::uint8_t, PackedAddress::capacity()> buffer{};
  Writer out(buffer);
  out.u8(indicator_of(*this));
  if (ssn && format == Variant::ansi) out.u8(*ssn);
  if (point_code) write_point_code(out, *point_code, format);
  if (ssn && format == Variant::itu) out.u8(*ssn);
  if (title) pack_title(out, *title);
  PackedAddress packed;
  packed.assign(out.written());
  return packed;
}

}  // namespace mehari::sccp
