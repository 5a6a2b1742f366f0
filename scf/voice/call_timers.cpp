// What follows from a call's timers, and from the answers to its probes.
#include "scf/voice/call_model.h"

namespace mehari::scf {

using cap::Leg;

void CallModel::infer_answer() {
  core_.counters.add(Counter::answers_inferred);
  happen(circuit_.at(Leg::called), {.event = Event::answer, .inferred = true});
}

bool CallModel::probe() {
  circuit_.probe.is_overdue = true;
  return static_cast<bool>(supervision().send_probe(now()));
}

bool CallModel::probe_before_stop() { return has_unvouched_time() && probe_time(); }

// Whoever needs the answer probes again, until the switch is overdue.
void CallModel::take_probe_timeout() {
  // If the switch has spoken since, the probe was lost and its messages are not held up.
  if (state_.heard_at > circuit_.probe.silent_since) circuit_.probe = {};
  circuit_.probe.vouches_for = never;
  if (const auto cause = std::exchange(circuit_.release_due, std::nullopt)) send_release(*cause);
}

void CallModel::take_sign_of_life() {
  Meter& meter = circuit_.meter;
  const Probe probe = std::exchange(circuit_.probe, {});
  if (probe.outstanding()) {
    const Duration wait = unseen_wait(probe.silent_since);
    meter.vouch(wait > 0s ? std::min(probe.vouches_for, probe.silent_since - wait)
                          : probe.vouches_for);
  }
  if (const auto cause = std::exchange(circuit_.release_due, std::nullopt)) {
    send_release(*cause);
    return;
  }
  if (probe.is_overdue && probe.outstanding() && meter.write_off_period(probe.vouches_for)) {
    state_.reports_in_doubt = Supervision::reports_to_doubt;
    note(PeriodOver{});
  }
  if (meter.by_node() && meter.period_end() <= meter.vouched_at()) end_period();
  note(Vouched{});
  // A switch that times the call will say in its report when it was answered.
  if (supervision().answer_due_at() > now() || meter.owes_report()) return;
  meter.start_in_doubt(supervision().answer_due_at() - event_allowance);
  infer_answer();
}

void CallModel::reset_timers() {
  const bool with_srf = circuit_.interaction.link != Interaction::Link::none;
  // A segment may be waiting for a party that rings in another.
  cap::ResetTimer reset{.timeout =
                            refresh(with_srf, circuit_.handled ? longest_ringing : cap::Seconds{})};
  EnumSet<cap::Segment> done;
  for (const LegState& leg : circuit_.legs) {
    if (done.has(leg.segment) || !circuit_.waiting(leg.segment)) continue;
    done.add(leg.segment);
    if (circuit_.handled) reset.segment = leg.segment;
    send(reset).refusal();
  }
}

void CallModel::end_period() {
  if (circuit_.meter.end_period() == Meter::Reading::period_over) return note(PeriodOver{});
  release(cap::CauseValue::normal_unspecified, Outcome::max_duration);
}

void CallModel::take_timer() {
  note_wake();
  if (refresh_due()) reset_timers();
  if (circuit_.interaction.deadline <= now()) user_interaction().give_up_prompt();

  const Meter& meter = circuit_.meter;
  if (meter.by_node() && meter.period_end() <= meter.vouched_at()) {
    end_period();
  } else if (supervision().time_probe_at() <= now()) {
    // A grant that was slow to come may have been used up before it came.
    supervision().probe_time(std::min(std::max(meter.period_end(), meter.granted_at()), now()));
  }

  if (supervision().ringing_ends_at() > now()) return;
  if (has(feature::failure_events) || !circuit_.ring_limit) return infer_answer();
  note(Report{.event = Event::no_answer, .leg = Leg::called, .inferred = true});
  release(cap::CauseValue::no_answer, Outcome::no_answer);
}

Result CallModel::cut(Outcome outcome) {
  using enum cap::CauseValue;
  return release(outcome == Outcome::max_duration ? timer_expiry : normal_unspecified, outcome);
}

}  // namespace mehari::scf
