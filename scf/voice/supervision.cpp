#include "scf/voice/supervision.h"

namespace mehari::scf {
namespace {

using cap::Leg;

constexpr Duration successor_patience = 1s;

}  // namespace

Result Supervision::send_probe(Instant vouches_for) {
  if (Result sent = send(cap::ActivityTest{}); sent.failed()) return sent;
  Probe& probe = circuit_.probe;
  // Of two that are outstanding, either may be the one that is answered.
  probe.vouches_for = std::min(probe.vouches_for, vouches_for);
  probe.silent_since = std::min(probe.silent_since, now());
  return {};
}

Result Supervision::probe_time(Instant vouches_for) {
  core_.counters.add(Counter::time_probes);
  return send_probe(vouches_for);
}

// The message at hand shows that the call lasted until it was sent, less the switch's own `wait`.
// One that comes while a probe has long been unanswered is late, and by how much is not known.
void Supervision::vouch_by_message(Duration wait) {
  if (circuit_.probe.silent_since < now() - Meter::clock_slack) return;
  circuit_.meter.vouch(core_.pauses.earliest_arrival(now()) - wait);
}

void Supervision::void_grant() {
  circuit_.meter.forget_grant();
  if (circuit_.meter.stopped()) note(Vouched{});
}

// When the attempt must have ended one way or another. A failure would have been reported, and
// repeated by an abort; only the answer's notification can be lost without trace.
Instant Supervision::answer_due_at() const {
  const LegState* leg = circuit_.find(Leg::called);
  if (leg == nullptr || leg->status != LegStatus::ringing || !leg->armed.has(Event::answer) ||
      leg->interrupting.has(Event::answer)) {
    return never;
  }
  return circuit_.routed_at + circuit_.ring_limit.value_or(longest_ringing) + event_allowance;
}

Instant Supervision::ringing_ends_at() const {
  if (circuit_.status(Leg::called) != LegStatus::ringing) return never;
  if (!has(feature::failure_events) && circuit_.ring_limit) {
    return circuit_.routed_at + *circuit_.ring_limit;
  }
  // A switch that has more to report is probed, and its answer decides.
  const bool reports_more =
      circuit_.meter.owes_report() || std::ranges::any_of(circuit_.legs, [](const LegState& leg) {
        return leg.information_pending || leg.armed.has(Event::disconnect);
      });
  return reports_more ? never : answer_due_at();
}

Instant Supervision::time_probe_at() const {
  const Meter& meter = circuit_.meter;
  const Instant end = meter.period_end();
  if (!meter.by_node() || end == never || circuit_.probe.outstanding()) return never;
  if (end <= meter.vouched_at()) return end;
  // The sooner the switch is heard, the sooner its answers count in full.
  const Instant blind_until = state_.inheritance.blind_until;
  return blind_until == never ? now() : std::max(end, blind_until);
}

Instant Supervision::next_timer() const {
  return std::min({state_.wake_at, state_.refresh_at, circuit_.interaction.deadline,
                   time_probe_at(), ringing_ends_at()});
}

Instant Supervision::overdue_at() const {
  const Meter& meter = circuit_.meter;
  Instant due = quiet_since(circuit_.waiting());
  // In INAP, the first word from the switch about a call that the node placed may be the answer.
  if (outgoing().awaits_first_answer() && !circuit_.owed_a_result()) due += longest_ringing;
  for (const Instant next : {meter.by_node() ? never : meter.period_end(), ringing_ends_at()}) {
    if (next != never) due = std::max(due, next);
  }
  const Duration patience = generation().config->calls.probe_after;
  // The report may have gone to the node that had the call, and the switch will not wait long.
  const bool is_urgent = state_.inherited && due == meter.period_end();
  due += is_urgent ? std::min(patience, successor_patience) : patience;
  // The switch may be waiting at a disconnect that was lost. Each grant starts its timer Tssf anew
  // (TS 23.078 4.5.7.4), so that must get the time to run out.
  return meter.has_written_off()
             ? std::max(due, meter.granted_at() + Meter::longest_wait + Meter::clock_slack)
             : due;
}

}  // namespace mehari::scf
