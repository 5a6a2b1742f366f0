// What the switch's operations, answers and aborts say of a call.
#include "scf/voice/call_model.h"

namespace mehari::scf {
namespace {

using cap::Leg;
using cap::Operation;

// A phase 1 switch aborts for any failed attempt. One that does so at once was not abandoned.
constexpr Duration at_once = 3s;
// For a message that waited on another node while its call moved.
constexpr Duration passing_wait = 2s;

// Whether a call goes on as it was when the switch refuses the operation: what it was to undo or
// put off has happened already, or was not for this call.
constexpr bool is_dispensable(cap::Operation operation) {
  using enum cap::Operation;
  return operation == disconnect_forward_connection ||
         operation == disconnect_forward_connection_with_argument || operation == cancel ||
         operation == reset_timer || operation == call_gap;
}

}  // namespace

void CallModel::take_invoke(Operation operation, const tcap::Component& invoke) {
  switch (operation) {
    case Operation::event_report_bcsm: return take_event(invoke);
    case Operation::apply_charging_report: return take_report(invoke);
    case Operation::call_information_report: return take_information(invoke);
    case Operation::specialized_resource_report: return take_resource_report(invoke);
    case Operation::entity_released: return take_loss(invoke);
    default: return out_of_sequence(invoke);
  }
}

void CallModel::take_event(const tcap::Component& invoke) {
  const auto event = read<cap::EventReportBcsm>(invoke);
  if (!event) return;
  const auto what = event_of(event->point);
  if (circuit_.released) {
    // The party had gone before the probe came, whatever its answer says.
    if (circuit_.release_due && what == Event::disconnect) {
      supervision().vouch_by_message();
      circuit_.probe.vouches_for = never;
    }
    return;
  }
  LegState* leg = what ? legs().leg_of(*event, *what) : nullptr;
  if (leg == nullptr) return out_of_sequence(invoke);
  if (leg->closed) return core_.counters.add(Counter::drop_repeated_report);
  supervision().vouch_by_message();
  if (*what == Event::digits_collected && event->destination) {
    note_collected(*event->destination);
  }
  happen(*leg, {.event = *what,
                .waiting = event->interrupted,
                .forwarded = event->call_forwarded && ending_events.has(*what),
                .cause = event->cause,
                .argument = invoke.parameter});
}

void CallModel::happen(LegState& leg, Report report) {
  report.leg = leg.id;
  report.armed =
      leg.live() && leg.armed.has(report.event) &&
      (report.event != Event::disconnect || !circuit_.interaction.armed_for_beep.has(leg.id));
  if (report.waiting) ++leg.waits;
  note(report);
  if (report.forwarded) {
    // The attempt is over, and the switch goes on to make another.
    leg.disarm(leg.armed);
    leg.status = LegStatus::planned;
    if (!report.waiting) legs().routed(leg);
    legs().reopen();
  } else if (ending_events.has(report.event)) {
    legs().lose(leg, report);
  } else if (leg.live()) {
    circuit_.encounter(leg, report.event);
    if (report.event != Event::answer) return;
    core_.pauses.has_backlog(now()) ? circuit_.meter.start_in_doubt(now())
                                    : circuit_.meter.start(now());
    core_.pauses.note_timed(slot_);
    state_.record.answered_at = std::min(state_.record.answered_at, circuit_.meter.answered_at());
  }
}

void CallModel::take_report(const tcap::Component& invoke) {
  const auto report = read<cap::ApplyChargingReport>(invoke);
  if (!report) return;
  Meter& meter = circuit_.meter;
  if (!meter.ever_charged() || timed_by_node()) return out_of_sequence(invoke);
  state_.inherited = false;
  // A disconnect may be on its way behind one that another node has passed on.
  if (report->call_active && !core_.clock.is_late()) state_.inheritance.blind_until = {};
  if (state_.reports_in_doubt != 0) --state_.reports_in_doubt;
  const Meter::Reading reading = meter.take(*report, now());
  state_.record.answered_at = std::min(state_.record.answered_at, meter.answered_at());
  switch (reading) {
    case Meter::Reading::repeated: return core_.counters.add(Counter::drop_repeated_report);
    case Meter::Reading::belated: return note(Vouched{});
    case Meter::Reading::period_over:
      core_.pauses.note_timed(slot_);
      if (!circuit_.probe.outstanding()) circuit_.probe = {};
      if (status(Leg::called) == LegStatus::ringing && !circuit_.handled) infer_answer();
      return note(PeriodOver{});
    case Meter::Reading::last_report:
      note(Vouched{});
      if (circuit_.concluded || circuit_.handled) return;
      // The event that follows will know better.
      circuit_.over_at = std::min(circuit_.over_at, now());
      state_.record.outcome = meter.started() ? Outcome::completed : Outcome::abandoned;
      return;
    case Meter::Reading::limit:
      legs().conclude(Outcome::max_duration, {});
      for (LegState& leg : circuit_.legs) {
        if (leg.segment != circuit_.legs[0].segment) continue;
        leg.waits = 0;
        circuit_.end(leg);
      }
      return;
  }
}

void CallModel::take_information(const tcap::Component& invoke) {
  const auto report = read<cap::CallInformationReport>(invoke);
  if (!report) return;
  LegState* leg = circuit_.find(report->leg);
  // INAP's report need not name its leg.
  if (leg == nullptr || !leg->information_pending) {
    leg = !has(feature::reports_name_leg)
              ? std::ranges::find(circuit_.legs, true, &LegState::information_pending)
              : circuit_.legs.end();
  }
  if (leg == circuit_.legs.end()) return core_.counters.add(Counter::drop_repeated_report);
  leg->information_pending = false;
  note(Received{invoke.parameter});
}

void CallModel::take_loss(const tcap::Component& invoke) {
  const auto loss = read<cap::EntityReleased>(invoke);
  if (!loss) return;
  supervision().vouch_by_message();
  for (LegState& leg : circuit_.legs) {
    if (loss->party.leg ? leg.id != loss->party.leg : leg.segment != loss->party.segment) continue;
    leg.information_pending = false;
    leg.waits = 0;
    if (!leg.live()) continue;
    // The service hears of it whatever it has armed, since nothing else will tell it.
    const Event event = leg.status == LegStatus::active ? Event::disconnect : Event::route_failure;
    leg.armed.add(event);
    happen(leg, {.event = event, .inferred = true, .cause = loss->cause});
  }
}

void CallModel::take_answer(Operation operation, const tcap::Component& answer) {
  if (answer.type != tcap::ComponentType::result) resender().note_discarded(operation, answer);
  switch (operation) {
    // Any answer to a probe shows that the switch is there.
    case Operation::activity_test: return take_sign_of_life();
    case Operation::connect_to_resource:
    case Operation::establish_temporary_connection:
    case Operation::play_announcement:
    case Operation::prompt_and_collect: return take_resource_answer(operation, answer);
    default: break;
  }
  if (answer.type == tcap::ComponentType::result) return take_result(operation, answer);
  take_failure(failure_of(operation, answer), answer.invoke_id);
}

void CallModel::take_result(Operation operation, const tcap::Component& result) {
  for (LegState& leg : circuit_.legs) {
    if (!leg.change || leg.change->id != result.invoke_id) continue;
    leg.change.reset();
    supervision().vouch_by_message();
    if (operation != Operation::initiate_call_attempt) return note(Change{operation, leg.id});
    const auto offered = cap::decode<cap::InitiateCallAttemptResult>(phase(), result.parameter);
    if (offered && kind() == Case::placed)
      circuit_.offers = circuit_.offers | offered->offers.functions;
  }
}

void CallModel::take_timeout(Operation operation) {
  if (operation == Operation::activity_test) return take_probe_timeout();
  // A prompt has a timer of its own, and a shorter one.
  if (operation != Operation::prompt_and_collect) take_failure({operation}, {});
}

void CallModel::take_failure(Failure failure, std::optional<tcap::InvokeId> id) {
  core_.counters.add(Counter::refused_by_switch);
  if (is_dispensable(failure.operation)) return;
  switch (failure.operation) {
    case Operation::apply_charging:
      if (supervision().was_granted_before(failure.error)) return;
      supervision().void_grant();
      // This refusal may have overtaken the report of the leg's end, which has the call's time.
      if (state_.inheritance.is_resumed && failure.error == cap::Error::unknown_leg_id &&
          circuit_.over_at == never) {
        state_.cut = state_.cut.value_or(Outcome::failed);
        state_.expires_at = std::min(state_.expires_at, now() + passing_wait);
        state_.inheritance.blind_until = never;
        return;
      }
      break;
    case Operation::call_information_request:
      for (LegState& leg : circuit_.legs) leg.information_pending = false;
      break;
    default: break;
  }
  for (LegState& leg : circuit_.legs) {
    if (!leg.change || leg.change->operation != failure.operation || (id && leg.change->id != id)) {
      continue;
    }
    failure.leg = leg.id;
    legs().undo_change(leg);
    break;
  }
  // An operation that crossed the end of the call had to fail.
  const bool crossed = circuit_.released || (circuit_.over_at != never && !failure.leg);
  if (!crossed) note(failure);
}

std::optional<Outcome> CallModel::take_ending(const Ending& ending) {
  // A switch that has given up waiting may have waited at a disconnect that was lost.
  const bool gave_up = ending.reason == cap::AbortReason::application_timer_expired;
  if (ending.by_application()) {
    supervision().vouch_by_message(gave_up ? Meter::longest_wait : unseen_wait(now()));
  }
  circuit_.release_due.reset();
  const bool refused = std::ranges::any_of(core_.pending, [](const PendingEvent& event) {
    return std::holds_alternative<Failure>(event);
  });
  if (ending.is_end() && (state_.fault || refused)) return Outcome::failed;
  // The answer to a Connect, or its failure, disarms an abandon that an earlier attempt has left.
  if (ending.is_end() && status(Leg::called) == LegStatus::ringing &&
      circuit_.at(Leg::called).armed.empty()) {
    circuit_.legs[0].disarm({Event::abandon});
  }
  if (ending.is_end() && !expects_more()) return state_.record.outcome;
  if (!ending.by_application() || circuit_.over_at != never || circuit_.handled) {
    return ending.forgotten ? Outcome::lost : Outcome::aborted;
  }
  // The switch has no event armed, or in phase 1 none to arm, for what has happened.
  std::optional<Event> event;
  if (!has(feature::failure_events) && status(Leg::called) == LegStatus::ringing) {
    event = now() - circuit_.routed_at <= at_once ? Event::busy : Event::abandon;
  } else if (circuit_.interaction.playing && status(Leg::called) == LegStatus::planned) {
    event = Event::abandon;
  }
  if (event) {
    LegState& leg = circuit_.at(*event == Event::busy ? Leg::called : Leg::calling);
    if (!has(feature::failure_events)) leg.armed.add(*event);
    happen(leg, {.event = *event, .inferred = true});
  }
  return Outcome::aborted;
}

}  // namespace mehari::scf
