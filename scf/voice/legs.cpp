#include "scf/voice/legs.h"

#include "scf/api/message_order.h"

namespace mehari::scf {
namespace {

using cap::Leg;
using cap::Operation;

Outcome outcome_of(Event event) {
  switch (event) {
    case Event::route_failure: return Outcome::route_failure;
    case Event::busy: return Outcome::busy;
    case Event::no_answer: return Outcome::no_answer;
    case Event::abandon: return Outcome::abandoned;
    default: return Outcome::completed;
  }
}

}  // namespace

void Legs::conclude(Outcome outcome, std::optional<cap::CauseValue> cause) {
  if (std::exchange(circuit_.concluded, true)) return;
  circuit_.over_at = std::min(circuit_.over_at, now());
  state_.record.outcome = outcome;
  if (cause) state_.record.cause = static_cast<std::uint8_t>(*cause);
}

void Legs::reopen() {
  if (circuit_.meter.stopped()) circuit_.meter.roll();
  if (circuit_.over_at == never) return;
  circuit_.concluded = false;
  circuit_.over_at = never;
  state_.record.outcome = Outcome::continued;
  state_.record.cause.reset();
}

void Legs::routed(LegState& leg) {
  leg.status = LegStatus::ringing;
  leg.closed = false;
  if (leg.id == Leg::called) circuit_.routed_at = now();
}

Result Legs::resume(LegState& leg) {
  for (; leg.waits > 0; --leg.waits) {
    Result sent = circuit_.handled ? send(cap::ContinueWithArgument{.party = {.leg = leg.id}})
                                   : send(cap::Continue{});
    if (sent.failed()) return sent;
  }
  return {};
}

// TS 23.078 4.5: each event that interrupted takes an instruction, and call party handling
// takes one for each segment.
Result Legs::resume(cap::Segment segment) {
  if (circuit_.interaction.segment == segment) {
    if (Result sent = part<UserInteraction>().disconnect_srf(); sent.failed()) return sent;
  }
  if (circuit_.held.has(segment)) {
    Result sent = send(cap::ContinueWithArgument{.party = {.segment = segment}});
    if (sent.failed()) return sent;
    circuit_.held.remove(segment);
  }
  bool lost_a_party = false;
  for (LegState& leg : circuit_.legs) {
    if (leg.segment != segment || leg.waits == 0) continue;
    if (Result sent = resume(leg); sent.failed()) return sent;
    lost_a_party = lost_a_party || !leg.live();
    if (!leg.live()) circuit_.end(leg);
  }
  if (lost_a_party) {
    circuit_.release_if_alone(segment);
    // Without an answer, the party was lost before the trigger, and the outcome stands.
    if (circuit_.too_few_parties() && state_.record.answered_at != never)
      conclude(Outcome::completed, {});
    if (!circuit_.legs[0].live()) circuit_.meter.stop(now(), false);
  }
  // A grant for a follow-on call that was not made.
  if (circuit_.over_at != never && !circuit_.handled) circuit_.meter.stop(now(), true);
  for (LegState& leg : circuit_.legs) {
    if (leg.segment == segment && leg.status == LegStatus::planned) routed(leg);
  }
  instructed();
  return {};
}

void Legs::wait_again(Operation operation, Bytes argument) {
  assert(resumes(operation));
  cap::Party party;
  if (operation == Operation::connect)
    party.leg = cap::decode<cap::Connect>(phase(), argument)->leg;
  if (operation == Operation::continue_with_argument) {
    party = cap::decode<cap::ContinueWithArgument>(phase(), argument)->party;
  }
  if (operation == Operation::collect_information) party.leg = Leg::calling;
  if (party.segment) {
    circuit_.held.add(*party.segment);
    return circuit_.forget_if_empty(*party.segment);
  }
  LegState* waiting = circuit_.find(
      party.leg.value_or(circuit_.kind == Case::placed ? circuit_.legs[0].id : Leg::called));
  if (waiting == nullptr || circuit_.live_legs(waiting->segment) == 0) return;
  ++waiting->waits;
  for (LegState& leg : circuit_.legs) {
    if (leg.segment != waiting->segment || leg.status != LegStatus::ringing) continue;
    leg.status = LegStatus::planned;
    if (leg.id == Leg::called) circuit_.routed_at = never;
  }
  if (operation == Operation::connect && state_.record.answered_at == never && !circuit_.handled) {
    state_.record.destination = {};
    state_.record.outcome = Outcome::continued;
  }
}

// With two parties, most events can be of only one, whichever the switch names.
LegState* Legs::leg_of(const cap::EventReportBcsm& event, Event what) {
  if (!circuit_.handled && attempt_events.has(what)) return circuit_.legs.end() - 1;
  if (what == Event::abandon) return circuit_.find(Leg::calling);
  return circuit_.find(event.leg.value_or(cap::default_leg(event.point).value_or(Leg::calling)));
}

void Legs::lose(LegState& leg, const Report& report) {
  // The switch lost the leg before it came to the operation that moves it.
  if (leg.live() && leg.change && leg.change->from != leg.segment) {
    const LegState::Change change = *leg.change;
    undo_change(leg);
    leg.change = {change.operation, change.id, leg.segment, LegStatus::ended};
  }
  const bool was_live = leg.live();
  leg.closed = true;
  circuit_.end(leg);
  if (!report.waiting) {
    circuit_.release_if_alone(leg.segment);
    for (LegState& each : circuit_.legs) {
      if (each.segment == leg.segment && circuit_.live_legs(leg.segment) == 0) each.waits = 0;
    }
    circuit_.forget_if_empty(leg.segment);
  }

  Interaction& interaction = circuit_.interaction;
  const bool beeping = interaction.beep != Interaction::Beep::none && !leg.dialled;
  if (beeping) interaction.beep = Interaction::Beep::broken_off;
  const bool heard = std::ranges::any_of(circuit_.legs, [&](const LegState& each) {
    return each.segment == interaction.segment && each.status == LegStatus::active;
  });
  if (!heard || (!circuit_.handled && (beeping || leg.id == Leg::calling)))
    part<UserInteraction>().forget_srf();

  if (!was_live) return;
  // A disconnect can only follow an answer, even if the answer's notification was lost.
  if (circuit_.ends_metering(leg) || !circuit_.has_live_leg()) {
    circuit_.meter.stop(now(), report.event != Event::disconnect);
  }
  if (circuit_.too_few_parties()) {
    conclude(outcome_of(report.event),
             report.cause ? std::optional(report.cause->value) : std::nullopt);
  }
}

void Legs::end_all() {
  for (LegState& leg : circuit_.legs) {
    circuit_.end(leg);
    leg.waits = 0;
    leg.change.reset();
  }
  circuit_.held = {};
  circuit_.interaction.beep = Interaction::Beep::none;
  part<UserInteraction>().forget_srf();
}

void Legs::undo_change(LegState& leg) {
  assert(leg.change);
  const LegState::Change change = *std::exchange(leg.change, std::nullopt);
  if (change.operation == Operation::initiate_call_attempt) {
    leg.waits = 0;
    leg.closed = true;
    leg.information_pending = false;
    return circuit_.end(leg);
  }
  if (change.was == LegStatus::ended && change.operation != Operation::disconnect_leg) return;
  // An operation that fails has suspended nothing.
  circuit_.held.remove(leg.segment);
  circuit_.held.remove(change.from);
  leg.segment = change.from;
  if (change.operation == Operation::disconnect_leg && change.was != LegStatus::ended) {
    leg.status = change.was;
    leg.closed = false;
    reopen();
  }
}

}  // namespace mehari::scf
