// The outer forms of a call's state and of a record, as they are stored:
//
//   state   version (3), flags, id (4 octets), the name's size, the service's name, message
//   record  version (3), the name's size, the service's name, message
//
// checkpoint_fields.h has the tags of the messages.
#pragma once

#include <vector>

#include "base/bytes.h"
#include "scf/api/record.h"

namespace mehari::scf {

struct StateHeader {
  Kind kind = Kind::call;
  bool is_charged = true;
  // It tells the core. It is the dialogue's transaction id, or a data session's reference.
  std::uint32_t id = 0;
  std::string_view service;
};

// It must have room.
void write_state_header(Writer& whole, const StateHeader& header);
// Leaves `in` at the message. Nothing unless it is one of this version.
std::optional<StateHeader> read_state_header(Reader& in);

// The state of a charged voice call, from a `message` as version 2 had it behind its first octet.
std::vector<std::uint8_t> wrap_state(Bytes message, std::string_view service,
                                     std::uint32_t transaction_id);

// No record is longer.
inline constexpr std::size_t max_stored_record = 1024;
// Gives the part of `room` that it has filled.
Bytes save_record(std::span<std::uint8_t, max_stored_record> room, const Record& record,
                  std::string_view service, Moment moment);

struct StoredRecord {
  Record record;             // with no service or generation: see Engine::localise()
  std::string_view service;  // among the bytes that were loaded
};
std::optional<StoredRecord> load_record(Bytes bytes, Moment moment);

}  // namespace mehari::scf
