// What TCAP tells the application above it (Q.771 3.1).
#pragma once

#include "base/slot_pool.h"
#include "sccp/unitdata.h"
#include "tcap/component.h"
#include "tcap/message.h"

namespace mehari::tcap {

enum class Acceptance : std::uint8_t { accept, context_not_supported, refuse };

// A user's place among those of its endpoint.
using UserId = std::uint8_t;
inline constexpr UserId first_user = 0;

// The main slots are the first user's, and for the gsmSCF are those of its calls. The spare ones
// are for the dialogues of other users, and for those that only add to a dialogue in a main slot.
enum class SlotKind : std::uint8_t { main, spare };

// What a BEGIN brings. A part that it lacks is empty.
struct Opening {
  Bytes context;
  Bytes user_information;
  Bytes components;
};

// How a dialogue ended, when this side's application did not end it.
struct Closure {
  enum class Kind : std::uint8_t {
    end,
    refused,
    user_abort,
    provider_abort,     // by either side's TCAP, with a cause
    abnormal_dialogue,  // by either side's TCAP, for a wrong dialogue portion
    undeliverable,      // the network returned our BEGIN
  };

  Kind kind = Kind::end;
  std::optional<AbortCause> cause;
  Bytes context;  // of a refusal: the one that the peer would take
};

// A message is on_begin() if it opens a dialogue, on_user_information() if it has any, one
// indication for each component, and then on_delimiter() or on_close(). Views are valid during
// the call.
class User {
 public:
  virtual ~User() = default;

  // The next three are asked of the first user only. The slot will soon be used:
  virtual void prefetch_slot(Slot /*slot*/) const {}
  // A message for no dialogue of this endpoint's. Unless it is taken, its sender gets an abort.
  virtual bool on_unknown_id(const sccp::Route& /*route*/, const TransactionId& /*id*/,
                             Bytes /*message*/) {
    return false;
  }
  // Before on_begin(). If no spare slot is free, the dialogue gets a main one.
  virtual SlotKind on_opening(const Opening& /*opening*/) { return SlotKind::main; }

  // `context` is empty if the peer names none. A refused slot needs no release.
  virtual Acceptance on_begin(Slot slot, Bytes context) = 0;
  virtual void on_user_information(Slot /*slot*/, Bytes /*externals*/) {}

  // `answered` is the operation of ours that a result, error, reject or linked invoke refers to,
  // or foreign_code.
  virtual void on_component(Slot slot, const Component& component, Code answered) = 0;

  // False if a component that refers to no open invocation is only to be counted. Q.774 rejects it.
  virtual bool rejects_stray_answers() const { return true; }
  // TCAP has rejected a component. The reject leaves with the next message.
  virtual void on_local_reject(Slot slot, Problem problem, Code answered) = 0;

  // The message is over and the dialogue goes on: time to send what has been queued.
  virtual void on_delimiter(Slot slot) = 0;
  virtual void on_close(Slot slot, const Closure& closure) = 0;

  // The network has returned a CONTINUE. The dialogue goes on unless the user ends it.
  virtual void on_notice(Slot /*slot*/, sccp::ReturnCause /*cause*/) {}
  // The network has returned an END, which names only the peer's transaction. Every user hears.
  virtual void on_returned_end(const sccp::Route& /*route*/, const TransactionId& /*peer*/) {}

  // Asked when the network refuses or returns a message of the dialogue. Until then, that and those
  // behind it count as sent, and are tried again each second. If they never leave, on_notice()
  // follows. The slot and its id are not free until they have gone, though the user releases it.
  virtual Instant holds_until(Slot /*slot*/) { return {}; }

  // Each whole message of a dialogue: one that is received before its indications, though after
  // on_begin(), and one that is sent before the dialogue's state changes.
  virtual void on_message(Slot /*slot*/, Bytes /*message*/, bool /*sent*/) {}

  virtual void on_invoke_timeout(Slot slot, Code operation) = 0;
  virtual void on_timer(Slot slot) = 0;
};

}  // namespace mehari::tcap
