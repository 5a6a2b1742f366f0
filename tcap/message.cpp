#include "tcap/message.h"

#include "asn1/ber.h"

namespace mehari::tcap {
namespace {

using asn1::application;

constexpr asn1::Tag origin_tag = application(8);
constexpr asn1::Tag destination_tag = application(9);
constexpr asn1::Tag cause_tag = application(10);
constexpr asn1::Tag dialogue_tag = application(11);
constexpr asn1::Tag components_tag = application(12);

// One bit for each field, in the order in which they must come.
enum Field : unsigned { origin = 1, destination = 2, cause = 4, dialogue = 8, components = 16 };

struct Layout {
  MessageType type;
  unsigned mandatory;
  unsigned optional;
};

constexpr Layout layouts[] = {
    {MessageType::begin, origin, dialogue | components},
    {MessageType::continuation, origin | destination, dialogue | components},
    {MessageType::end, destination, dialogue | components},
    {MessageType::abort, destination, cause | dialogue},
    {MessageType::unidirectional, components, dialogue},
};

const Layout* layout_of(asn1::Tag tag) {
  for (const Layout& layout : layouts) {
    if (tag == application(static_cast<std::uint32_t>(layout.type))) return &layout;
  }
  return nullptr;
}

bool read_id(const asn1::Element& element, TransactionId& id) {
  // With its size known, the usual id is one move.
  constexpr std::size_t usual = TransactionId::capacity();
  if (!element.constructed && element.content.size() == usual)
    return id.assign(element.content.first(usual));
  std::array<std::uint8_t, TransactionId::capacity()> joined;
  Writer scratch(joined);
  const auto bytes = asn1::read_octets(element, scratch);
  return bytes && !bytes->empty() && id.assign(*bytes);
}

// Returns the field's bit, or 0 if the element is no valid field.
unsigned read_field(const asn1::Element& element, Message& message) {
  if (element.tag == origin_tag) return read_id(element, message.origin) ? origin : 0U;
  if (element.tag == destination_tag) {
    return read_id(element, message.destination) ? destination : 0U;
  }
  if (element.tag == dialogue_tag && element.constructed && !element.content.empty()) {
    message.dialogue_portion = element.content;
    return dialogue;
  }
  if (element.tag == components_tag && element.constructed) {
    message.components = element.content;
    return components;
  }
  if (element.tag != cause_tag) return 0;
  const auto value = asn1::read_integer(element);
  if (!value || *value < 0 || *value > INT8_MAX) return 0;
  message.cause = static_cast<AbortCause>(*value);
  return cause;
}

std::optional<AbortCause> read_fields(Bytes content, const Layout* layout, Message& message) {
  Reader in(content);
  unsigned seen = 0;
  bool in_order = true;
  while (!in.empty()) {
    const auto element = asn1::read_element(in);
    if (!element) break;
    const unsigned field = read_field(*element, message);
    in_order = in_order && field > seen;
    seen |= field;
  }
  if (layout == nullptr) return AbortCause::unrecognized_message_type;
  if (!in.ok()) return AbortCause::badly_formatted_transaction_portion;
  if (!in_order || (seen & ~layout->optional) != layout->mandatory) {
    return AbortCause::incorrect_transaction_portion;
  }
  return std::nullopt;
}

// The ids of a message whose own length is wrong may still stand behind its first bytes.
[[gnu::noinline]] Message salvage(Bytes data) {
  Reader in(data);
  const std::uint8_t identifier = in.u8();
  const std::uint8_t length = in.u8();
  if (length > 0x80) in.skip(length & 0x7fU);
  const Layout* layout =
      (identifier & 0xc0U) == 0x40 ? layout_of(application(identifier & 0x1fU)) : nullptr;
  Message message;
  read_fields(in.rest(), layout, message);
  if (layout != nullptr) message.type = layout->type;
  message.fault = layout != nullptr ? AbortCause::badly_formatted_transaction_portion
                                    : AbortCause::unrecognized_message_type;
  return message;
}

void write_portion(Writer& out, asn1::Tag tag, Bytes content) {
  if (content.empty()) return;
  const asn1::Constructed portion(out, tag);
  out.put(content);
}

}  // namespace

[[gnu::flatten]] Message read_message(Bytes data) {
  // Bytes behind the message are padding, which some peers add.
  Reader in(data);
  const auto outer = asn1::read_element(in);
  if (!outer || !outer->constructed) return salvage(data);
  Message message;
  const Layout* layout = layout_of(outer->tag);
  if (layout != nullptr) message.type = layout->type;
  message.fault = read_fields(outer->content, layout, message);
  return message;
}

Bytes guess_destination(Bytes data) {
  constexpr std::uint8_t origin_identifier = 0x48;
  constexpr std::uint8_t destination_identifier = 0x49;
  constexpr std::size_t size = TransactionId::capacity();
  Reader in(data);
  in.skip(1);
  if (const std::uint8_t length = in.u8(); length > 0x80) in.skip(length & 0x7fU);
  std::uint8_t identifier = in.u8();
  if (identifier == origin_identifier) {
    in.skip(in.u8());
    identifier = in.u8();
  }
  const bool found = identifier == destination_identifier && in.u8() == size;
  return found ? in.take(size) : Bytes{};
}

[[gnu::flatten]] void write_message(Writer& out, const Message& message) {
  const asn1::Constructed outer(out, application(static_cast<std::uint32_t>(message.type)));
  if (!message.origin.empty()) asn1::write_primitive(out, origin_tag, message.origin);
  if (!message.destination.empty()) {
    asn1::write_primitive(out, destination_tag, message.destination);
  }
  if (message.cause) asn1::write_integer(out, cause_tag, static_cast<int>(*message.cause));
  write_portion(out, dialogue_tag, message.dialogue_portion);
  write_portion(out, components_tag, message.components);
}

}  // namespace mehari::tcap
