// The codec of the connectionless messages (Q.713 4.10, 4.11, 4.18 and 4.19).
#pragma once

#include <optional>

#include "base/bytes.h"
#include "base/expected.h"
#include "sccp/unitdata.h"

namespace mehari::sccp {

enum class MessageType : std::uint8_t { udt = 0x09, udts = 0x0a, xudt = 0x11, xudts = 0x12 };

// 3.17
struct Segmentation {
  bool first = true;
  bool in_sequence = false;
  std::uint8_t remaining = 0;
  std::uint32_t reference = 0;
};

struct Message {
  static constexpr std::uint8_t max_hops = 15;

  bool extended() const { return type == MessageType::xudt || type == MessageType::xudts; }
  bool returned() const { return type == MessageType::udts || type == MessageType::xudts; }

  MessageType type = MessageType::udt;
  bool in_sequence = false;  // protocol class 1; this and the next are not in a returned message
  bool return_on_error = false;
  ReturnCause cause{};                  // only in a returned message
  std::uint8_t hop_counter = max_hops;  // this and the next only in an extended message
  std::optional<Segmentation> segmentation;
  Bytes called;
  Bytes calling;
  Bytes data;
};

enum class ParseError : std::uint8_t { malformed, unsupported_type };

// The message points into `bytes`. Unknown optional parameters are skipped.
Expected<Message, ParseError> parse(Bytes bytes);

// Empty if the message outgrows the buffer, or a length or pointer its one byte.
Bytes write(const Message& message, MutableBytes buffer);

}  // namespace mehari::sccp
