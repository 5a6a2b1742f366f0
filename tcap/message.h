// The transaction portion of a message (Q.773 4.2.1).
#pragma once

#include <optional>

#include "base/bytes.h"
#include "base/fixed_vector.h"

namespace mehari::tcap {

// The values are the application tags.
enum class MessageType : std::uint8_t {
  unknown = 0,
  unidirectional = 1,
  begin = 2,
  end = 4,
  continuation = 5,
  abort = 7,
};

enum class AbortCause : std::uint8_t {
  unrecognized_message_type = 0,
  unrecognized_transaction_id = 1,
  badly_formatted_transaction_portion = 2,
  incorrect_transaction_portion = 3,
  resource_limitation = 4,
};

// One to four bytes; empty where a message has none.
using TransactionId = FixedBytes<4>;

struct Message {
  MessageType type = MessageType::unknown;
  TransactionId origin;
  TransactionId destination;
  std::optional<AbortCause> cause;
  Bytes dialogue_portion;  // the contents of each portion; empty if it is absent
  Bytes components;

  // What is wrong with a message that was read. Its ids are then those that could be derived.
  std::optional<AbortCause> fault;
};

Message read_message(Bytes data);
// By its first octet alone.
inline bool is_begin(Bytes data) { return !data.empty() && data[0] == 0x62; }
// Quick, and right for the usual forms of CONTINUE and END. Otherwise it is empty, or of no
// meaning.
Bytes guess_destination(Bytes data);
void write_message(Writer& whole, const Message& message);

// One of this node's, which all have four octets.
inline TransactionId id_of(std::uint32_t number) {
  std::array<std::uint8_t, TransactionId::capacity()> bytes;
  Writer(bytes).u32(number);
  TransactionId id;
  id.assign(bytes);
  return id;
}

}  // namespace mehari::tcap
