#include "scf/progress.h"

#include <utility>

namespace mehari::scf {
namespace {

using std::chrono::milliseconds;

std::optional<Outcome> outcome_of(cap::DetectionPoint point) {
  using enum cap::DetectionPoint;
  switch (point) {
    case route_select_failure: return Outcome::route_failure;
    case o_called_party_busy:
    case t_busy: return Outcome::busy;
    case o_no_answer:
    case t_no_answer: return Outcome::no_answer;
    case o_disconnect:
    case t_disconnect: return Outcome::completed;
    case o_abandon:
    case t_abandon: return Outcome::abandoned;
    default: return std::nullopt;
  }
}

// A disconnect can only follow an answer, even if the answer's notification was lost.
bool may_have_talked(const CallState& call) {
  return call.answered() || call.record.outcome == Outcome::completed;
}

bool is_talking(const CallState& call) {
  return call.report_pending && call.answered() && call.released_at == never;
}

}  // namespace

void note_start(CallState& call, const cap::InitialDp& request, const Digits& country_code) {
  Record& record = call.record;
  record.service_key = request.service_key;
  record.outcome = Outcome::continued;
  if (request.calling) record.calling = cap::international(*request.calling, country_code);
  if (const auto& called = request.called_party()) {
    record.called = cap::international(*called, country_code);
  }
  if (request.imsi) record.imsi = *request.imsi;
  call.terminating = request.point == cap::DetectionPoint::term_attempt_authorized;
  call.awaited_instructions = 1;
}

void note_event(CallState& call, const cap::EventReportBcsm& event, Instant now) {
  if (event.interrupted) ++call.awaited_instructions;
  if (event.point == cap::DetectionPoint::o_answer ||
      event.point == cap::DetectionPoint::t_answer) {
    if (!call.answered()) call.record.answered_at = call.period_started_at = now;
    return;
  }
  const auto outcome = outcome_of(event.point);
  if (!outcome || !call.events_armed) return;
  call.events_armed = false;
  call.released_at = std::min(call.released_at, now);
  call.record.outcome = *outcome;
  if (event.cause) call.record.cause = static_cast<std::uint8_t>(event.cause->value);
}

bool note_report(CallState& call, const cap::ApplyChargingReport& report, Instant now) {
  // A report counts from the answer or the last tariff switch, never from the last report.
  const milliseconds old_tariffs =
      call.old_tariffs + report.tariff_switch_interval.value_or(cap::Deciseconds{});
  const milliseconds total = report.elapsed + (report.tariff_switched ? old_tariffs : 0ms);
  Record& record = call.record;
  // The second test is for a repeat that tells of a tariff switch, which would count again.
  if (call.final_report || report == std::exchange(call.last_report, report)) return false;
  if (report.call_active && total <= record.duration) return false;

  const bool period_used = total >= record.duration + call.period;
  call.old_tariffs = old_tariffs;
  record.duration = std::max(record.duration, total);
  if (!call.answered() && total > 0ms) record.answered_at = now - total;
  call.period_started_at = now;
  call.report_pending = false;
  call.period_over = report.call_active;
  call.final_report = !report.call_active;
  if (report.call_active) return true;

  call.released_at = std::min(call.released_at, now);
  if (!call.events_armed) return true;
  // The event that follows will know better. A release at the limit is followed by none.
  record.outcome = call.answered() ? Outcome::completed : Outcome::abandoned;
  if (call.last_period && period_used) {
    record.outcome = Outcome::max_duration;
    call.events_armed = false;
  }
  return true;
}

void note_alive(CallState& call, Instant now) {
  if (is_talking(call) && now > call.period_started_at + call.period) call.period_over = true;
}

bool is_charged(const CallState& call) { return call.period != milliseconds::zero(); }

bool expects_more(const CallState& call) {
  if (call.events_armed) return true;
  return call.report_pending && (call.released_at == never || may_have_talked(call));
}

Instant due_at(const CallState& call) {
  return is_talking(call) ? std::max(call.heard_at, call.period_started_at + call.period)
                          : call.heard_at;
}

void close_record(CallState& call, Outcome outcome, Instant alive_at, Instant now) {
  Record& record = call.record;
  record.ended_at = std::min(call.released_at, now);
  const bool known_silent = call.released_at != never && !may_have_talked(call);
  if (call.released_at == never) record.outcome = outcome;
  if (!is_charged(call) || call.final_report || known_silent) return;

  record.duration_estimated = true;
  if (!call.answered()) return;
  const auto unreported = std::chrono::floor<milliseconds>(std::min(call.released_at, alive_at) -
                                                           call.period_started_at);
  record.duration += std::clamp(unreported, 0ms, call.period);
}

}  // namespace mehari::scf
