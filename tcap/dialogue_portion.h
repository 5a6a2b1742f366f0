// The dialogue portion of a message (Q.773 4.2.3).
#pragma once

#include <optional>

#include "base/bytes.h"

namespace mehari::tcap {

enum class Source : std::uint8_t { user = 0, provider = 1 };

// Value 2 has a meaning for each source.
enum class Diagnostic : std::uint8_t {
  null = 0,
  no_reason_given = 1,
  context_not_supported = 2,
  no_common_dialogue_portion = 2,
};

struct DialoguePortion {
  // AARQ, AARE and ABRT have their application tags; `user_data` is another abstract syntax.
  enum class Kind : std::uint8_t { request = 0, response = 1, abort = 4, user_data };

  Kind kind = Kind::request;
  bool version1 = true;
  bool accepted = true;
  Source source = Source::user;
  Diagnostic diagnostic = Diagnostic::null;
  Bytes context;           // the contents of the object identifier
  Bytes user_information;  // whole EXTERNAL elements, one after another
};

// Both deal in the portion's contents, as Message holds them.
std::optional<DialoguePortion> read_dialogue_portion(Bytes content);
void write_dialogue_portion(Writer& out, const DialoguePortion& portion);

}  // namespace mehari::tcap
