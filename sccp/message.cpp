#include "sccp/message.h"

namespace mehari::sccp {
namespace {

// 3.6
constexpr std::uint8_t class_mask = 0x0f;
constexpr std::uint8_t return_bit = 0x80;

constexpr std::uint8_t end_of_optional_part = 0x00;
constexpr std::uint8_t segmentation_name = 0x10;
constexpr std::uint8_t importance_name = 0x12;

// 3.17
constexpr std::uint8_t segmentation_size = 4;
constexpr std::uint8_t first_segment_bit = 0x80;
constexpr std::uint8_t in_sequence_bit = 0x40;
constexpr std::uint8_t remaining_mask = 0x0f;

// 3.19
constexpr std::uint8_t importance_size = 1;
constexpr std::uint8_t importance_mask = 0x07;

// A local reference has its least significant byte first.
std::uint32_t swap_reference(std::uint32_t reference) { return __builtin_bswap32(reference) >> 8; }

// So have the pointers and the data's length in a long message, whose `width` is 2.
template <std::size_t width>
[[gnu::always_inline]] inline std::size_t read_size(Reader& in) {
  return width == 1 ? in.u8() : __builtin_bswap16(in.u16());
}

template <std::size_t width>
[[gnu::always_inline]] inline void write_size(MeasuredWriter& out, std::size_t size) {
  if constexpr (width == 1) {
    out.u8(static_cast<std::uint8_t>(size));
  } else {
    out.u16(__builtin_bswap16(static_cast<std::uint16_t>(size)));
  }
}

// Reads a pointer, which counts from its own last byte (2.3), and gives the parameter there.
template <std::size_t width, std::size_t length_width = 1>
[[gnu::always_inline]] inline Bytes follow_pointer(Reader& in) {
  Reader target = in;
  const std::size_t pointer = read_size<width>(in);
  target.skip(pointer + width - 1);
  const Bytes value = target.take(read_size<length_width>(target));
  if (pointer == 0 || !target.ok()) in.fail();
  return value;
}

Segmentation read_segmentation(Reader& in) {
  const std::uint8_t flags = in.u8();
  return {(flags & first_segment_bit) != 0, (flags & in_sequence_bit) != 0,
          static_cast<std::uint8_t>(flags & remaining_mask), swap_reference(in.u24())};
}

// `in` is behind the pointer. Peers leave out the end mark, so the end of the message serves too.
[[gnu::noinline]] bool parse_optional_part(Reader in, std::size_t pointer, Message& message) {
  if (pointer == 0) return in.ok();
  in.skip(pointer - 1);
  while (!in.empty()) {
    const std::uint8_t name = in.u8();
    if (name == end_of_optional_part) break;
    Reader value(in.take(in.u8()));
    if (name == segmentation_name) message.segmentation = read_segmentation(value);
    if (name == importance_name) message.importance = value.u8() & importance_mask;
    if (!value.ok()) return false;
  }
  return in.ok();
}

template <std::size_t width>
[[gnu::always_inline]] inline bool parse_parameters(Reader in, Message& message) {
  message.called = follow_pointer<width>(in);
  message.calling = follow_pointer<width>(in);
  message.data = follow_pointer<width, width>(in);
  if (!message.extended()) return in.ok();
  const std::size_t pointer = read_size<width>(in);
  return parse_optional_part(in, pointer, message);
}

std::size_t optional_part_size(const Message& message) {
  if (!message.extended() || (!message.segmentation && !message.importance)) return 0;
  return (message.segmentation ? 2 + segmentation_size : 0) +
         (message.importance ? 2 + importance_size : 0) + 1;
}

void write_optional_part(MeasuredWriter& out, const Message& message) {
  if (const auto& segment = message.segmentation) {
    out.u8(segmentation_name);
    out.u8(segmentation_size);
    const unsigned flags = (segment->first ? first_segment_bit : 0) |
                           (segment->in_sequence ? in_sequence_bit : 0) | segment->remaining;
    out.u32(flags << 24 | swap_reference(segment->reference));
  }
  if (message.importance) {
    out.u8(importance_name);
    out.u8(importance_size);
    out.u8(*message.importance);
  }
  out.u8(end_of_optional_part);
}

template <std::size_t width, bool extended>
[[gnu::flatten]] void write_as(const Message& message, MutableBytes room) {
  MeasuredWriter out(room);
  out.u8(static_cast<std::uint8_t>(message.type));
  out.u8(message.returned()
             ? static_cast<std::uint8_t>(message.cause)
             : (message.return_on_error ? return_bit : 0) | (message.in_sequence ? 1 : 0));
  if (extended) out.u8(message.hop_counter);

  // Each pointer passes one more parameter and its length, and starts `width` bytes further on.
  const std::size_t to_called = (extended ? 3 : 2) * width + 1;
  const std::size_t to_calling = to_called + 1 + message.called.size() - width;
  const std::size_t to_data = to_calling + 1 + message.calling.size() - width;
  const bool has_optional_part = extended && optional_part_size(message) != 0;
  write_size<width>(out, to_called);
  write_size<width>(out, to_calling);
  write_size<width>(out, to_data);
  if (extended) write_size<width>(out, has_optional_part ? to_data + message.data.size() : 0);

  write_size<1>(out, message.called.size());
  out.put(message.called);
  write_size<1>(out, message.calling.size());
  out.put(message.calling);
  write_size<width>(out, message.data.size());
  out.put(message.data);
  if (has_optional_part) write_optional_part(out, message);
}

}  // namespace

[[gnu::flatten]] Expected<Message, ParseError> parse(Bytes bytes) {
  if (bytes.empty()) return failure(ParseError::malformed);
  Reader in(bytes);
  Message message{.type = MessageType{in.u8()}};
  if (message.type == MessageType::udt || message.type == MessageType::xudt ||
      message.type == MessageType::ludt) {
    const std::uint8_t protocol_class = in.u8();
    if ((protocol_class & class_mask) > 1) in.fail();
    message.in_sequence = (protocol_class & class_mask) == 1;
    message.return_on_error = (protocol_class & return_bit) != 0;
  } else if (message.returned()) {
    message.cause = ReturnCause{in.u8()};
  } else {
    return failure(ParseError::unsupported_type);
  }
  if (message.extended()) message.hop_counter = in.u8();
  if (message.is_long() ? parse_parameters<2>(in, message) : parse_parameters<1>(in, message)) {
    return message;
  }
  return failure(ParseError::malformed);
}

void write_measured(const Message& message, MutableBytes room) {
  if (!message.extended()) return write_as<1, false>(message, room);
  message.is_long() ? write_as<2, true>(message, room) : write_as<1, true>(message, room);
}

Bytes write(const Message& message, MutableBytes buffer) {
  const std::size_t size = written_size(message);
  if (size == 0 || size > buffer.size()) return {};
  write_measured(message, buffer.first(size));
  return buffer.first(size);
}

std::size_t written_size(const Message& message) {
  const std::size_t width = message.is_long() ? 2 : 1;
  const std::size_t addresses = message.called.size() + message.calling.size();
  const std::size_t optional = optional_part_size(message);
  const std::size_t extension = message.extended() ? width : 0;
  const std::size_t to_data = extension + 3 + addresses;
  const std::size_t farthest =
      optional != 0 ? to_data + message.data.size() : std::max(to_data, message.data.size());
  if (farthest >> 8 * width != 0 ||
      std::max(message.called.size(), message.calling.size()) > UINT8_MAX) {
    return 0;
  }
  return (message.extended() ? 5 : 4) + extension + 4 * width + addresses + message.data.size() +
         optional;
}

std::size_t room_in_extended(const Message& message, std::size_t size) {
  // The fixed part, the pointers and the three lengths.
  constexpr std::size_t xudt_frame = 10;
  constexpr std::size_t ludt_frame = 15;
  constexpr std::size_t xudt_pointers = 4;

  const std::size_t addresses = message.called.size() + message.calling.size();
  const std::size_t optional = optional_part_size(message);
  if (message.is_long()) return std::min(max_data, size - ludt_frame - addresses - optional);
  // The pointer to the optional part must reach over the data.
  const std::size_t reach = optional == 0 ? UINT8_MAX : UINT8_MAX - xudt_pointers - addresses;
  return std::min(reach, size - xudt_frame - addresses - optional);
}

}  // namespace mehari::sccp
