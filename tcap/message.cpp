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

// The identifiers of these elements, of which all have one octet.
constexpr std::uint8_t primitive(asn1::Tag tag) {
  return static_cast<std::uint8_t>(0x40 | asn1::detail::number_of(tag));
}
constexpr std::uint8_t constructed(asn1::Tag tag) {
  return primitive(tag) | asn1::detail::constructed_bit;
}
constexpr std::uint8_t identifier_of(MessageType type) {
  return constructed(application(static_cast<std::uint32_t>(type)));
}

// Nearly every message has ids of four octets, and no length of more than one.
class UsualForm {
 public:
  explicit UsualForm(Bytes data) : rest_(data) {}

  // False for any other message, sound or not, and `message` then means nothing.
  bool read(Message& message) {
    using enum MessageType;
    if (rest_.empty()) return false;
    message.type = MessageType{static_cast<std::uint8_t>(rest_[0] - identifier_of(unknown))};
    if (message.type != begin && message.type != continuation && message.type != end) return false;
    rest_ = take(identifier_of(message.type));
    if (message.type != end && !take_id(origin_tag, message.origin)) return false;
    if (message.type != begin && !take_id(destination_tag, message.destination)) return false;
    message.dialogue_portion = take(constructed(dialogue_tag));
    message.components = take(constructed(components_tag));
    return rest_.empty();
  }

 private:
  // Empty, with nothing taken, unless such an element is next and has some content.
  Bytes take(std::uint8_t identifier) {
    if (rest_.size() < 3 || rest_[0] != identifier) return {};
    const bool is_long = rest_[1] == 0x81;
    const std::size_t start = is_long ? 3 : 2;
    const std::size_t size = is_long ? rest_[2] : asn1::detail::short_length(rest_[1]);
    if (size - 1 >= rest_.size() - start) return {};
    const Bytes content = rest_.subspan(start, size);
    rest_ = rest_.subspan(start + size);
    return content;
  }

  bool take_id(asn1::Tag tag, TransactionId& id) {
    constexpr std::size_t size = TransactionId::capacity();
    const std::uint8_t head[] = {primitive(tag), size};
    if (rest_.size() < 2 + size || std::memcmp(rest_.data(), head, 2) != 0) return false;
    id.assign(rest_.subspan<2, size>());
    rest_ = rest_.subspan(2 + size);
    return true;
  }

  Bytes rest_;
};

[[gnu::flatten, gnu::noinline]] Message read_any_form(Bytes data) {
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

// Nothing is written for what is empty.
std::size_t element_size(std::size_t content) {
  return content == 0 ? 0 : 1 + asn1::length_size(content) + content;
}

void write_head(MeasuredWriter& out, std::uint8_t identifier, std::size_t length) {
  out.u8(identifier);
  const std::size_t octets = asn1::length_size(length) - 1;
  if (octets != 0) out.u8(static_cast<std::uint8_t>(0x80 | octets));
  for (std::size_t left = octets; left > 1; --left)
    out.u8(static_cast<std::uint8_t>(length >> 8 * (left - 1)));
  out.u8(static_cast<std::uint8_t>(length));
}

void write_id(MeasuredWriter& out, asn1::Tag tag, const TransactionId& id) {
  if (id.empty()) return;
  out.u8(primitive(tag));
  out.u8(static_cast<std::uint8_t>(id.size()));
  id.full() ? out.put(Bytes(id).first<TransactionId::capacity()>()) : out.put(id);
}

void write_portion(MeasuredWriter& out, asn1::Tag tag, Bytes content) {
  if (content.empty()) return;
  write_head(out, constructed(tag), content.size());
  out.put(content);
}

}  // namespace

[[gnu::flatten]] Message read_message(Bytes data) {
  Message message;
  if (!UsualForm(data).read(message)) [[unlikely]] {
    message = read_any_form(data);
  }
  return message;
}

Bytes guess_destination(Bytes data) {
  constexpr std::size_t size = TransactionId::capacity();
  Reader in(data);
  in.skip(1);
  if (const std::uint8_t length = in.u8(); length > 0x80) in.skip(length & 0x7fU);
  std::uint8_t identifier = in.u8();
  if (identifier == primitive(origin_tag)) {
    in.skip(in.u8());
    identifier = in.u8();
  }
  const bool found = identifier == primitive(destination_tag) && in.u8() == size;
  return found ? in.take(size) : Bytes{};
}

[[gnu::flatten]] void write_message(Writer& whole, const Message& message) {
  const std::size_t length =
      element_size(message.origin.size()) + element_size(message.destination.size()) +
      element_size(message.cause ? 1 : 0) + element_size(message.dialogue_portion.size()) +
      element_size(message.components.size());
  const MutableBytes room = whole.reserve(1 + asn1::length_size(length) + length);
  if (room.empty()) return;
  MeasuredWriter out(room);
  write_head(out, identifier_of(message.type), length);
  write_id(out, origin_tag, message.origin);
  write_id(out, destination_tag, message.destination);
  if (message.cause) {
    write_head(out, primitive(cause_tag), 1);
    out.u8(static_cast<std::uint8_t>(*message.cause));
  }
  write_portion(out, dialogue_tag, message.dialogue_portion);
  write_portion(out, components_tag, message.components);
}

}  // namespace mehari::tcap
