#include "sccp/message.h"

namespace mehari::sccp {
namespace {

// 3.6
constexpr std::uint8_t class_mask = 0x0f;
constexpr std::uint8_t return_bit = 0x80;

constexpr std::uint8_t end_of_optional_part = 0x00;
constexpr std::uint8_t segmentation_name = 0x10;

// 3.17
constexpr std::uint8_t segmentation_size = 4;
constexpr std::uint8_t first_segment_bit = 0x80;
constexpr std::uint8_t in_sequence_bit = 0x40;
constexpr std::uint8_t remaining_mask = 0x0f;

// A local reference has its least significant byte first.
std::uint32_t swap_reference(std::uint32_t reference) { return __builtin_bswap32(reference) >> 8; }

// Reads a pointer, which counts from itself (2.3), and gives the parameter that it points to.
[[gnu::always_inline]] inline Bytes follow_pointer(Reader& in) {
  Reader target = in;
  const std::uint8_t pointer = in.u8();
  target.skip(pointer);
  const Bytes value = target.take(target.u8());
  if (pointer == 0 || !target.ok()) in.fail();
  return value;
}

// `in` is at the pointer. Peers leave out the end mark, so the end of the message serves too.
bool parse_optional_part(Reader in, Message& message) {
  const std::uint8_t pointer = in.u8();
  if (pointer == 0) return in.ok();
  in.skip(pointer - 1U);
  while (!in.empty()) {
    const std::uint8_t name = in.u8();
    if (name == end_of_optional_part) break;
    Reader value(in.take(in.u8()));
    if (name != segmentation_name) continue;
    const std::uint8_t flags = value.u8();
    message.segmentation = {(flags & first_segment_bit) != 0, (flags & in_sequence_bit) != 0,
                            static_cast<std::uint8_t>(flags & remaining_mask),
                            swap_reference(value.u24())};
    if (!value.ok()) return false;
  }
  return in.ok();
}

void write_optional_part(Writer& out, const Segmentation& segmentation) {
  out.u8(segmentation_name);
  out.u8(segmentation_size);
  out.u8((segmentation.first ? first_segment_bit : 0) |
         (segmentation.in_sequence ? in_sequence_bit : 0) | segmentation.remaining);
  out.u24(swap_reference(segmentation.reference));
  out.u8(end_of_optional_part);
}

[[gnu::always_inline]] inline void write_size(Writer& out, std::size_t size) {
  if (size > UINT8_MAX) out.fail();
  out.u8(static_cast<std::uint8_t>(size));
}

}  // namespace

Expected<Message, ParseError> parse(Bytes bytes) {
  if (bytes.empty()) return failure(ParseError::malformed);
  Reader in(bytes);
  Message message{.type = MessageType{in.u8()}};
  if (message.returned()) {
    message.cause = ReturnCause{in.u8()};
  } else if (message.type == MessageType::udt || message.type == MessageType::xudt) {
    const std::uint8_t protocol_class = in.u8();
    if ((protocol_class & class_mask) > 1) in.fail();
    message.in_sequence = (protocol_class & class_mask) == 1;
    message.return_on_error = (protocol_class & return_bit) != 0;
  } else {
    return failure(ParseError::unsupported_type);
  }
  if (message.extended()) message.hop_counter = in.u8();
  message.called = follow_pointer(in);
  message.calling = follow_pointer(in);
  message.data = follow_pointer(in);
  if (!in.ok() || (message.extended() && !parse_optional_part(in, message))) {
    return failure(ParseError::malformed);
  }
  return message;
}

Bytes write(const Message& message, MutableBytes buffer) {
  Writer out(buffer);
  out.u8(static_cast<std::uint8_t>(message.type));
  out.u8(message.returned()
             ? static_cast<std::uint8_t>(message.cause)
             : (message.return_on_error ? return_bit : 0) | (message.in_sequence ? 1 : 0));
  if (message.extended()) out.u8(message.hop_counter);

  // Each pointer stands one byte further on, which makes up for the length byte that it passes.
  const std::size_t to_called = message.extended() ? 4 : 3;
  const std::size_t to_data = to_called + message.called.size() + message.calling.size();
  const bool has_optional_part = message.extended() && message.segmentation;
  write_size(out, to_called);
  write_size(out, to_called + message.called.size());
  write_size(out, to_data);
  if (message.extended()) write_size(out, has_optional_part ? to_data + message.data.size() : 0);

  for (const Bytes* value : {&message.called, &message.calling, &message.data}) {
    write_size(out, value->size());
    out.put(*value);
  }
  if (has_optional_part) write_optional_part(out, *message.segmentation);
  return out.ok() ? out.written() : Bytes{};
}

}  // namespace mehari::sccp
