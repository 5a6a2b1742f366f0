#include "tcap/component.h"

#include <utility>

#include "asn1/ber.h"

namespace mehari::tcap {
namespace {

using asn1::context;
using asn1::Element;
namespace tag = asn1::tag;

constexpr asn1::Tag linked_id_tag = context(0);
constexpr asn1::Tag no_linked_id_tag = context(1);
constexpr unsigned problem_kinds = 4;

constexpr asn1::Tag tag_of(ComponentType type) { return context(static_cast<unsigned>(type)); }

// The elements of a component, in order.
class Fields {
 public:
  explicit Fields(Bytes content) : in_(content) { advance(); }

  bool at(asn1::Tag tag) const { return next_.tag == tag; }
  bool done() const { return next_.whole.empty(); }
  Element take() {
    const Element taken = next_;
    advance();
    return taken;
  }
  template <typename Number>
  std::optional<Number> take_number(asn1::Tag tag) {
    if (!at(tag)) return std::nullopt;
    const auto value = asn1::read_integer(take());
    if (!value || !std::in_range<Number>(*value)) return std::nullopt;
    return static_cast<Number>(*value);
  }

  // `well_typed` says whether the fields that were taken are those of the component's type.
  std::optional<Problem> verdict(bool well_typed) const {
    if (!in_.ok()) return Problem::badly_structured_component;
    if (!well_typed || !done()) return Problem::mistyped_component;
    return std::nullopt;
  }

 private:
  void advance() { next_ = in_.empty() ? Element{} : asn1::read_element(in_).value_or(Element{}); }

  Reader in_;
  Element next_;
};

std::optional<Problem> read_code_and_parameter(Fields& fields, Component& component) {
  if (fields.at(tag::integer)) {
    component.code = fields.take_number<Code>(tag::integer).value_or(foreign_code);
  } else if (fields.take().tag != tag::object_identifier) {
    return fields.verdict(false);
  }
  component.parameter = fields.take().whole;
  return fields.verdict(true);
}

std::optional<Problem> read_invoke(Fields& fields, Component& component) {
  if (fields.at(linked_id_tag)) {
    component.linked_id = fields.take_number<InvokeId>(linked_id_tag);
    if (!component.linked_id) return fields.verdict(false);
  } else if (fields.at(no_linked_id_tag)) {
    fields.take();
  }
  return read_code_and_parameter(fields, component);
}

std::optional<Problem> read_result(Fields& fields, Component& component) {
  if (!fields.at(tag::sequence)) return fields.verdict(true);
  Fields result(fields.take().content);
  const auto fault = read_code_and_parameter(result, component);
  return fault ? fault : fields.verdict(true);
}

std::optional<Problem> read_reject(Fields& fields, Component& component) {
  if (!component.invoke_id && fields.take().tag != tag::null) return fields.verdict(false);
  for (unsigned kind = 0; kind < problem_kinds; ++kind) {
    if (const auto code = fields.take_number<std::uint8_t>(context(kind))) {
      component.problem = static_cast<Problem>(kind << 8 | *code);
      return fields.verdict(true);
    }
  }
  return fields.verdict(false);
}

[[gnu::noinline]] std::optional<Problem> read_body(const Element& element, Component& component) {
  using enum ComponentType;
  for (const ComponentType type : {invoke, result, error, reject, result_not_last}) {
    if (element.tag == tag_of(type)) component.type = type;
  }
  if (component.type == unknown) return Problem::unrecognized_component;
  if (!element.constructed) return Problem::badly_structured_component;
  Fields fields(element.content);
  component.invoke_id = fields.take_number<InvokeId>(tag::integer);
  if (component.type == reject) return read_reject(fields, component);
  if (!component.invoke_id) return fields.verdict(false);
  if (component.type == invoke) return read_invoke(fields, component);
  if (component.type == error) return read_code_and_parameter(fields, component);
  return read_result(fields, component);
}

// Nearly every component is an invoke with no linked id, and a length and a code of one byte.
constexpr std::size_t plain_header_size = 8;
// Those eight bytes, as the processor loads them, with zeros for the length, the id and the code.
constexpr std::uint64_t plain_header = 0x00'01'02'00'01'02'00'a1;
constexpr std::uint64_t plain_header_mask = 0x00'ff'ff'00'ff'ff'00'ff;
static_assert(std::endian::native == std::endian::little);

// `bytes` are not empty, and are nearly always a short SEQUENCE.
bool is_one_element(Bytes bytes) {
  if (bytes[0] == 0x30 && bytes.size() >= 2 &&
      asn1::detail::short_length(bytes[1]) == bytes.size() - 2)
    return true;
  Reader one(bytes);
  return asn1::read_element(one) && one.empty();
}

// It takes a length in the long form too, as that of a real switch's InitialDP often is.
bool read_plain_invoke(Reader& in, Component& component) {
  Bytes rest = in.rest();
  if (rest.size() < plain_header_size) return false;
  auto header = load_word<std::uint64_t>(rest.data());
  std::size_t length = asn1::detail::short_length(rest[1]);
  if (rest[1] == 0x81 && rest.size() > plain_header_size) {
    rest = rest.subspan(1);
    header = (load_word<std::uint64_t>(rest.data()) & ~std::uint64_t{0xff}) | (header & 0xff);
    length = rest[1];
  }
  if ((header & plain_header_mask) != plain_header || length > rest.size() - 2 ||
      length < plain_header_size - 2) {
    return false;
  }
  const Bytes parameter = rest.subspan(plain_header_size, length + 2 - plain_header_size);
  if (!parameter.empty() && !is_one_element(parameter)) return false;
  component.type = ComponentType::invoke;
  component.invoke_id = static_cast<InvokeId>(rest[4]);
  component.code = rest[7] > INT8_MAX ? rest[7] - 0x100 : rest[7];
  component.parameter = parameter;
  in = Reader(rest.subspan(2 + length));
  return true;
}

bool write_plain_invoke(Writer& out, const Component& component) {
  const std::size_t length = plain_header_size - 2 + component.parameter.size();
  if (component.type != ComponentType::invoke || component.linked_id || length > INT8_MAX ||
      !std::in_range<std::int8_t>(component.code)) {
    return false;
  }
  const MutableBytes room = out.reserve(2 + length);
  if (room.empty()) return true;
  store_word(room.data(), plain_header | length << 8 |
                              std::uint64_t{static_cast<std::uint8_t>(*component.invoke_id)} << 32 |
                              std::uint64_t{static_cast<std::uint8_t>(component.code)} << 56);
  MeasuredWriter(room.subspan(plain_header_size)).put(component.parameter);
  return true;
}

void write_code_and_parameter(Writer& out, const Component& component) {
  asn1::write_integer(out, tag::integer, component.code);
  out.put(component.parameter);
}

}  // namespace

[[gnu::flatten]] Component read_component(Reader& in) {
  Component component;
  if (read_plain_invoke(in, component)) return component;
  const auto element = asn1::read_element(in);
  component.fault = element ? read_body(*element, component) : Problem::badly_structured_component;
  return component;
}

[[gnu::flatten]] void write_component(Writer& out, const Component& component) {
  if (write_plain_invoke(out, component)) return;
  const asn1::Constructed whole(out, tag_of(component.type));
  if (component.invoke_id) {
    asn1::write_integer(out, tag::integer, *component.invoke_id);
  } else {
    asn1::write_primitive(out, tag::null, {});
  }
  if (component.linked_id) asn1::write_integer(out, linked_id_tag, *component.linked_id);

  if (component.type == ComponentType::reject) {
    const auto problem = static_cast<unsigned>(component.problem);
    asn1::write_integer(out, context(problem >> 8), problem & 0xffU);
  } else if (component.type == ComponentType::invoke || component.type == ComponentType::error) {
    write_code_and_parameter(out, component);
  } else if (!component.parameter.empty()) {
    const asn1::Constructed result(out, tag::sequence);
    write_code_and_parameter(out, component);
  }
}

}  // namespace mehari::tcap
