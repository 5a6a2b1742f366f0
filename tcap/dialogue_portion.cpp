#include "tcap/dialogue_portion.h"

#include "asn1/ber.h"

namespace mehari::tcap {
namespace {

using asn1::Constructed;
using asn1::context;
using asn1::Element;
using Kind = DialoguePortion::Kind;

constexpr std::uint8_t dialogue_syntax[] = {0x00, 0x11, 0x86, 0x05,
                                            0x01, 0x01, 0x01};  // 0.0.17.773.1.1.1
constexpr std::uint8_t version1_bits[] = {0x07, 0x80};

constexpr asn1::Tag single_type_tag = context(0);
constexpr asn1::Tag octet_aligned_tag = context(1);
constexpr asn1::Tag version_tag = context(0);
constexpr asn1::Tag abort_source_tag = context(0);
constexpr asn1::Tag context_tag = context(1);
constexpr asn1::Tag result_tag = context(2);
constexpr asn1::Tag diagnostic_tag = context(3);
constexpr asn1::Tag user_information_tag = context(30);

constexpr asn1::Tag tag_of(Kind kind) { return asn1::application(static_cast<unsigned>(kind)); }
constexpr asn1::Tag tag_of(Source source) { return context(source == Source::user ? 1 : 2); }

std::optional<Element> first_in(Bytes content) {
  Reader in(content);
  return asn1::read_element(in);
}

std::optional<std::int64_t> explicit_integer(const Element& element) {
  const auto inner = first_in(element.content);
  return inner && inner->tag == asn1::tag::integer ? asn1::read_integer(*inner) : std::nullopt;
}

bool offers_version1(Element bits) {
  // The first bit stands in the first segment of a constructed string.
  for (int depth = 0; bits.constructed && depth < asn1::max_nesting; ++depth) {
    bits = first_in(bits.content).value_or(Element{});
  }
  return bits.content.size() >= 2 && (bits.content[1] & 0x80U) != 0;
}

// False if the field is malformed. Unknown ones are skipped.
bool read_field(const Element& field, DialoguePortion& portion) {
  if (field.tag == user_information_tag) {
    portion.user_information = field.content;
  } else if (portion.kind == Kind::abort) {
    if (field.tag != abort_source_tag) return true;
    const auto source = asn1::read_integer(field);
    portion.source = source == 0 ? Source::user : Source::provider;
    return source.has_value();
  } else if (field.tag == version_tag) {
    portion.version1 = offers_version1(field);
  } else if (field.tag == context_tag) {
    const auto name = first_in(field.content);
    if (!name || name->tag != asn1::tag::object_identifier || name->constructed) return false;
    portion.context = name->content;
  } else if (field.tag == result_tag) {
    const auto result = explicit_integer(field);
    portion.accepted = result == 0;
    return result.has_value();
  } else if (field.tag == diagnostic_tag) {
    const auto choice = first_in(field.content);
    const auto value = choice ? explicit_integer(*choice) : std::nullopt;
    if (!value) return false;
    portion.source = choice->tag == tag_of(Source::user) ? Source::user : Source::provider;
    portion.diagnostic = static_cast<Diagnostic>(*value);
  }
  return true;
}

std::optional<DialoguePortion> read_apdu(Bytes encoding) {
  const auto apdu = first_in(encoding);
  if (!apdu || !apdu->constructed) return std::nullopt;
  DialoguePortion portion;
  if (apdu->tag != tag_of(Kind::request)) {
    portion.kind = apdu->tag == tag_of(Kind::response) ? Kind::response : Kind::abort;
    portion.accepted = false;
  }
  if (apdu->tag != tag_of(portion.kind)) return std::nullopt;
  for (Reader in(apdu->content); !in.empty();) {
    const auto field = asn1::read_element(in);
    if (!field || !read_field(*field, portion)) return std::nullopt;
  }
  if (portion.kind != Kind::abort && portion.context.empty()) return std::nullopt;
  return portion;
}

void write_explicit_integer(Writer& out, asn1::Tag tag, int value) {
  const Constructed wrapper(out, tag);
  asn1::write_integer(out, asn1::tag::integer, value);
}

void write_apdu(Writer& out, const DialoguePortion& portion) {
  const Constructed apdu(out, tag_of(portion.kind));
  if (portion.kind == Kind::abort) {
    asn1::write_integer(out, abort_source_tag, static_cast<int>(portion.source));
  } else {
    asn1::write_primitive(out, version_tag, version1_bits);
    const Constructed name(out, context_tag);
    asn1::write_primitive(out, asn1::tag::object_identifier, portion.context);
  }
  if (portion.kind == Kind::response) {
    write_explicit_integer(out, result_tag, portion.accepted ? 0 : 1);
    const Constructed diagnostic(out, diagnostic_tag);
    write_explicit_integer(out, tag_of(portion.source), static_cast<int>(portion.diagnostic));
  }
  if (!portion.user_information.empty()) {
    const Constructed information(out, user_information_tag);
    out.put(portion.user_information);
  }
}

}  // namespace

std::optional<DialoguePortion> read_dialogue_portion(Bytes content) {
  const auto external = first_in(content);
  if (!external || external->tag != asn1::tag::external) return std::nullopt;
  Reader in(external->content);
  auto field = asn1::read_element(in);
  if (!field) return std::nullopt;
  if (field->tag != asn1::tag::object_identifier || !equal(field->content, dialogue_syntax)) {
    return DialoguePortion{.kind = Kind::user_data, .user_information = external->whole};
  }
  // An indirect reference and a descriptor may stand before the encoding.
  while ((field = asn1::read_element(in))) {
    if (field->tag == single_type_tag || field->tag == octet_aligned_tag) {
      return read_apdu(field->content);
    }
  }
  return std::nullopt;
}

void write_dialogue_portion(Writer& out, const DialoguePortion& portion) {
  if (portion.kind == Kind::user_data) return out.put(portion.user_information);
  const Constructed external(out, asn1::tag::external);
  asn1::write_primitive(out, asn1::tag::object_identifier, dialogue_syntax);
  const Constructed encoding(out, single_type_tag);
  write_apdu(out, portion);
}

std::optional<DialoguePortion> PortionMemo::read(Bytes content) {
  if (!equal(content, read_bytes_)) {
    if (!read_bytes_.assign(content)) return read_dialogue_portion(content);
    read_ = read_dialogue_portion(read_bytes_);
  }
  return read_;
}

Bytes PortionMemo::opening(Kind kind, const ContextName& context) {
  if (kind != written_kind_ || context != written_context_) {
    std::array<std::uint8_t, decltype(written_)::capacity()> buffer;
    Writer out(buffer);
    write_dialogue_portion(out, {.kind = kind, .context = context});
    written_.assign(out.written());
    written_kind_ = kind;
    written_context_ = context;
  }
  return written_;
}

}  // namespace mehari::tcap
