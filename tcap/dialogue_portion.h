// The dialogue portion of a message (Q.773 4.2.3).
#pragma once

#include <optional>

#include "base/bytes.h"
#include "base/fixed_vector.h"

namespace mehari::tcap {

// The contents of an object identifier.
using ContextName = FixedBytes<19>;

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

// Nearly every dialogue opens as the last one did. This keeps the last portion read and the last
// one written, so that neither is worked out again.
class PortionMemo {
 public:
  // What each gives is valid until its next call.
  std::optional<DialoguePortion> read(Bytes content);
  // A request or an acceptance with no user information.
  Bytes opening(DialoguePortion::Kind kind, const ContextName& context);

 private:
  FixedBytes<63> read_bytes_;
  std::optional<DialoguePortion> read_;
  DialoguePortion::Kind written_kind_ = DialoguePortion::Kind::user_data;
  ContextName written_context_;
  FixedBytes<63> written_;
};

}  // namespace mehari::tcap
