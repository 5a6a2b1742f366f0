// The codec of the connectionless messages (Q.713 4.10, 4.11 and 4.18 to 4.21).
#pragma once

#include <optional>

#include "base/bytes.h"
#include "base/expected.h"
#include "sccp/unitdata.h"

namespace mehari::sccp {

enum class MessageType : std::uint8_t {
  udt = 0x09,
  udts = 0x0a,
  xudt = 0x11,
  xudts = 0x12,
  ludt = 0x13,
  ludts = 0x14,
};

inline constexpr std::size_t max_segments = 16;

// 3.17
struct Segmentation {
  bool first = true;
  bool in_sequence = false;
  std::uint8_t remaining = 0;
  std::uint32_t reference = 0;
};

struct Message {
  static constexpr std::uint8_t max_hops = 15;

  bool extended() const { return type >= MessageType::xudt; }
  bool is_long() const { return type >= MessageType::ludt; }
  bool returned() const {
    return type == MessageType::udts || type == MessageType::xudts || type == MessageType::ludts;
  }
  bool starts_data() const { return !segmentation || segmentation->first; }
  bool whole() const { return starts_data() && (!segmentation || segmentation->remaining == 0); }

  MessageType type = MessageType::udt;
  bool in_sequence = false;  // protocol class 1; this and the next are not in a returned message
  bool return_on_error = false;
  ReturnCause cause{};                  // only in a returned message
  std::uint8_t hop_counter = max_hops;  // this and the next two only in an extended message
  std::optional<std::uint8_t> importance;
  std::optional<Segmentation> segmentation;
  Bytes called;
  Bytes calling;
  Bytes data;
};

enum class ParseError : std::uint8_t { malformed, unsupported_type };

// The message points into `bytes`. Unknown optional parameters are skipped.
Expected<Message, ParseError> parse(Bytes bytes);

// Empty if the message outgrows the buffer, or a length or pointer its field.
Bytes write(const Message& message, MutableBytes buffer);
// Of what write() makes. Zero if a length or pointer outgrows its field.
std::size_t written_size(const Message& message);
// `room` has that size.
void write_measured(const Message& message, MutableBytes room);

std::size_t room_in_extended(const Message& message, std::size_t size);

// The most data that this message's fields can describe, and that keeps it within `size` bytes.
inline std::size_t room_for_data(const Message& message, std::size_t size) {
  if (message.extended()) return room_in_extended(message, size);
  constexpr std::size_t udt_frame = 8;
  return std::min<std::size_t>(UINT8_MAX,
                               size - udt_frame - message.called.size() - message.calling.size());
}

}  // namespace mehari::sccp
