// The gsmSCF's picture of a short message.
#pragma once

#include "cap/user_information.h"
#include "scf/api/short_message.h"
#include "scf/core/model.h"

namespace mehari::scf {

class MessageModel final : public ShortMessage {
 public:
  MessageModel(CoreContext& core, Slot slot) : ShortMessage(core, slot) {}

  void start(const tcap::Component& initial_dp);
  void take_invoke(cap::Operation operation, const tcap::Component& invoke);
  void take_answer(cap::Operation operation, const tcap::Component& answer);
  // Neither an operation of SMS owes a result, nor is there one to probe with.
  static void take_timeout(cap::Operation /*operation*/) {}
  static bool probe() { return false; }
  static bool probe_before_stop() { return false; }
  void take_timer() { note_wake(); }
  // A message of the node's has come back undelivered.
  void take_return();
  std::optional<Outcome> take_ending(const Ending& ending);

  void dispatch();
  bool expects_more() const { return message_.waiting || !message_.armed.empty(); }
  bool flush();
  bool end() { return outgoing().end(); }
  void abort() { core_.tcap.abort(slot_, cap::user_information(state_.abort_reason())); }

  Instant next_timer() const { return std::min(state_.wake_at, state_.refresh_at); }
  Instant overdue_at() const;
  Result cut(Outcome outcome);
  static bool resume() { return true; }
  bool may_have_moved_on() const { return message_.waiting || state_.wake_at <= now(); }
  static bool awaits_probe() { return false; }
  void close(Outcome outcome);
};

}  // namespace mehari::scf
