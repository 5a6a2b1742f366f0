// What the engine asks of a call, a short message or a data session. Each model is its service's
// handle with these added.
#pragma once

#include <concepts>

#include "scf/api/result.h"
#include "scf/core/call_state.h"
#include "tcap/user.h"

namespace mehari::scf {

// How a dialogue ended, when the node did not end it.
struct Ending {
  tcap::Closure::Kind kind{};
  bool forgotten = false;  // the switch did not know the transaction
  std::optional<cap::AbortReason> reason;

  bool is_end() const { return kind == tcap::Closure::Kind::end; }
  bool by_application() const { return is_end() || kind == tcap::Closure::Kind::user_abort; }
};

template <typename M>
concept Model = requires(M model, const tcap::Component& component, cap::Operation operation,
                         const Ending& ending, Outcome outcome) {
  // These take in a message or a timer, and leave pending events.
  model.take_invoke(operation, component);
  model.take_answer(operation, component);
  model.take_timeout(operation);
  model.take_timer();
  // Gives the outcome, unless the call outlives the dialogue.
  { model.take_ending(ending) } -> std::same_as<std::optional<Outcome>>;

  // Gives the service the pending events.
  model.dispatch();
  { model.expects_more() } -> std::same_as<bool>;

  // These send what is queued. False if the switch will not hear of it.
  { model.flush() } -> std::same_as<bool>;
  { model.end() } -> std::same_as<bool>;
  model.abort();

  // When the model has work of its own, and when its switch is overdue.
  { model.next_timer() } -> std::same_as<Instant>;
  { model.overdue_at() } -> std::same_as<Instant>;
  { model.probe() } -> std::same_as<bool>;
  // Asks the switch to vouch for time that would otherwise be lost. False if there is none.
  { model.probe_before_stop() } -> std::same_as<bool>;
  // Releases the call, for `max_duration` or `cut_off`. False if the node only monitors it.
  { model.cut(outcome) } -> std::same_as<Result>;

  // After its state is loaded. It gives no instruction. False if the call cannot go on.
  { model.resume() } -> std::same_as<bool>;
  // Whether the service may have been called since the checkpoint, other than for the call's end.
  { model.may_have_moved_on() } -> std::same_as<bool>;
  { model.awaits_probe() } -> std::same_as<bool>;

  // Completes the record, and frees all but the slot. `outcome` counts only if the call was not
  // already known to be over.
  model.close(outcome);
};

}  // namespace mehari::scf
