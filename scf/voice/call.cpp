// Routing a call, and releasing it.
#include "scf/api/call.h"

#include "scf/api/service.h"
#include "scf/voice/cases.h"

namespace mehari::scf {

using cap::Leg;

cap::EventReportBcsm Call::details(const Report& report) const {
  return cap::decode<cap::EventReportBcsm>(phase(), report.argument)
      .value_or(cap::EventReportBcsm{});
}

std::optional<Refusal> Call::lack_of_control() const {
  if (has_ended()) return Refusal::over;
  if (!in_control()) return Refusal::no_control;
  return std::nullopt;
}

Result Call::proceed() {
  if (!waiting()) return refuse(has_ended() ? Refusal::over : Refusal::not_waiting);
  for (const LegState& leg : circuit_.legs) {
    if (!circuit_.waiting(leg.segment)) continue;
    if (Result sent = resume_segment_of(leg); sent.failed()) return sent;
  }
  return {};
}

Result Call::proceed(Leg leg) {
  const LegState* found = circuit_.find(leg);
  if (found == nullptr) return refuse(Refusal::no_such_leg);
  if (!circuit_.waiting(found->segment)) {
    return refuse(has_ended() || !found->live() ? Refusal::over : Refusal::not_waiting);
  }
  return resume_segment_of(*found);
}

Result Call::resume_segment_of(const LegState& leg) {
  if (circuit_.route && leg.segment == 1 && status(Leg::calling) == LegStatus::active) {
    return connect(*circuit_.route);
  }
  // Some phase 1 switches keep the caller after a Continue.
  if (!has(feature::follow_on_calls) && status(Leg::called) == LegStatus::ended &&
      status(Leg::calling) == LegStatus::active) {
    return release(cap::CauseValue::normal_clearing);
  }
  return legs().resume(leg.segment);
}

Result Call::proceed(const cap::ContinueWithArgument& changes) {
  if (has_ended()) return refuse(Refusal::over);
  LegState* routing = circuit_.find(changes.party.leg.value_or(Leg::called));
  if (routing == nullptr) return refuse(Refusal::no_such_leg);
  if (routing->status != LegStatus::planned) return refuse(Refusal::wrong_state);
  if (circuit_.route && routing->id == Leg::called)
    return connect(cap::Connect{.destination = *circuit_.route, .treatment = changes.treatment});
  LegState* asking = std::ranges::find_if(circuit_.legs, [&](const LegState& leg) {
    return leg.waits != 0 && leg.segment == routing->segment;
  });
  if (asking == circuit_.legs.end()) return refuse(Refusal::not_waiting);
  if (has(feature::routing_fields_by_leg)) {
    if (const auto fault = fault_in_routing(changes, circuit_, *routing)) return refuse(*fault);
  }

  cap::ContinueWithArgument argument = changes;
  argument.party = circuit_.handled ? cap::Party{.leg = asking->id} : cap::Party{};
  if (const auto fault = outgoing().fault_in(argument)) return refuse(*fault);
  if (Result sent = user_interaction().disconnect_srf(); sent.failed()) return sent;
  if (Result sent = send(argument); sent.failed()) return sent;
  --asking->waits;
  return legs().resume(routing->segment);
}

Expected<LegState*, Refusal> Call::leg_to_connect(Leg id) {
  if (has_ended()) return failure(Refusal::over);
  LegState* leg = circuit_.find(id);
  if (leg == nullptr) return failure(Refusal::no_such_leg);
  if (!leg->dialled && status(Leg::calling) == LegStatus::ended) return failure(Refusal::over);
  if (!circuit_.waiting(leg->segment)) return failure(Refusal::not_waiting);
  if (!has(feature::follow_on_calls) && !leg->live()) return failure(Refusal::not_in_phase);
  // In phase 4, a leg that has ended is there only while the switch waits at its event.
  const bool gone = has(feature::ended_legs_vanish) && !leg->live() && leg->waits == 0;
  if (gone) return failure(Refusal::no_such_leg);
  if (leg->status != LegStatus::planned && leg->live()) return failure(Refusal::wrong_state);
  return leg;
}

Result Call::connect(const cap::Number& destination) {
  const auto connection = [&] { return cap::Connect{.destination = destination}; };
  std::array<std::uint8_t, 2 + (Digits::limit + 1) / 2> packed;
  Writer number(packed);
  cap::write_number(number, cap::NumberFormat::called, destination);
  if (!number.ok() || circuit_.handled || circuit_.interaction.link != Interaction::Link::none)
    return connect(connection());
  const auto leg = leg_to_connect(Leg::called);
  if (!leg) return refuse(leg.error());
  const Result sent = outgoing().send_by_template(number.size(), number.written(), connection);
  if (!sent.failed()) note_connected(**leg, destination);
  return sent;
}

Result Call::connect(const cap::Connect& connection) {
  const auto found = leg_to_connect(connection.leg.value_or(Leg::called));
  if (!found) return refuse(found.error());
  LegState& leg = **found;
  if (circuit_.handled && !connection.leg) {
    cap::Connect named = connection;
    named.leg = leg.id;
    return connect(named);
  }
  if (has(feature::routing_fields_by_leg)) {
    if (const auto fault = fault_in_routing(connection, circuit_, leg)) return refuse(*fault);
  }
  if (circuit_.interaction.link != Interaction::Link::none) {
    if (const auto fault = outgoing().fault_in(connection)) return refuse(*fault);
    if (Result sent = user_interaction().disconnect_srf(); sent.failed()) return sent;
  }
  if (Result sent = send(connection); sent.failed()) return sent;
  note_connected(leg, connection.destination);
  return {};
}

void Call::note_connected(LegState& leg, const cap::Number& destination) {
  for (LegState& each : circuit_.legs) {
    if (each.segment == leg.segment) each.waits = 0;
  }
  circuit_.held.remove(leg.segment);
  instructed();
  legs().reopen();
  legs().routed(leg);
  state_.record.destination = destination.digits;
  state_.record.outcome = Outcome::connected;
  circuit_.route.reset();
}

Result Call::send_release(cap::CauseValue cause) {
  cap::ReleaseCall argument;
  argument.cause.value = cause;
  argument.first_segment_only = !circuit_.handled || !has(feature::segment_operations);
  return send(argument);
}

Result Call::release(cap::CauseValue cause, Outcome outcome) {
  if (is_over() || circuit_.released) return refuse(Refusal::over);
  if (!in_control()) return refuse(has_ended() ? Refusal::over : Refusal::no_control);
  if (Result sent = user_interaction().disconnect_srf(); sent.failed()) return sent;
  // Where no report follows a release, the switch must first vouch for the time until now.
  const bool probes_first = circuit_.meter.by_node() && has_unvouched_time();
  if (Result sent = probes_first ? probe_time() : send_release(cause); sent.failed()) return sent;
  if (probes_first) circuit_.release_due = cause;

  // The answer of a leg that rings may be on its way.
  const bool ringing =
      std::ranges::count(circuit_.legs, LegStatus::ringing, &LegState::status) != 0;
  const bool behind = core_.pauses.has_backlog(now());
  circuit_.meter.cut(now(), !ringing || (circuit_.meter.by_node() && !behind), behind);
  legs().conclude(outcome, cause);
  legs().end_all();
  circuit_.released = true;
  return {};
}

bool Call::pass_on(std::uint16_t service, Bytes opening) {
  const Service* next = hand_over(service, opening);
  if (next == nullptr) return false;
  // A call that the node has placed has none.
  cap::InitialDp request = cap::decode<cap::InitialDp>(phase(), opening).value_or(cap::InitialDp{});
  if (circuit_.translation || !request.called_party()) {
    request.called_bcd.reset();
    request.called = circuit_.translation.value_or(cap::Number{.digits = called()});
  }
  next->on_initial_dp(*this, request);
  return true;
}

void Call::apply_default(Outcome reason) {
  if (!goes_on_by_default(reason)) {
    using enum cap::CauseValue;
    // An instruction that has given up control, and has not left yet, is taken back.
    if (state_.invoked && !has_ended() && !in_control()) {
      core_.tcap.builder().discard_queued();
      circuit_.legs[0].waits = 1;
    }
    if (!release(reason == Outcome::shed ? congestion : temporary_failure, reason) && !has_ended())
      fail();
    return;
  }
  user_interaction().disconnect_srf().refusal();
  if (circuit_.any_armed() || circuit_.meter.owes_report()) leave().refusal();
  if (waiting()) proceed();
  legs().conclude(reason, {});
}

Result Call::collect_digits(std::uint8_t count, std::optional<cap::Seconds> between) {
  if (const auto lack = lack_of(cap::Offer::collect_information)) return refuse(*lack);
  if (has_ended()) return refuse(Refusal::over);
  if (!circuit_.may_collect) return refuse(Refusal::not_in_case);
  if (status(Leg::called) != LegStatus::planned) return refuse(Refusal::wrong_state);
  if (!waiting()) return refuse(Refusal::not_waiting);
  if (Result sent = user_interaction().disconnect_srf(); sent.failed()) return sent;
  Result armed = arm({.event = Event::digits_collected,
                      .leg = Leg::calling,
                      .mode = cap::MonitorMode::interrupted,
                      .timeout = between,
                      .digits_wanted = count});
  if (armed.failed()) return armed;
  if (Result sent = send(cap::CollectInformation{}); sent.failed()) return sent;
  circuit_.at(Leg::calling).waits = 0;
  instructed();
  return {};
}

Result Call::gap(const cap::CallGap& gap) {
  if (const auto lack = lack_of_control()) return refuse(*lack);
  if (gap.duration == -1s && !has(feature::endless_gaps)) return refuse(Refusal::bad_value);
  return send(gap);
}

Result Call::call_back(Duration delay) {
  if (!has(feature::plain_placed_calls)) {
    if (const auto lack = lack_of(cap::Offer::initiate_call_attempt)) return refuse(*lack);
  }
  circuit_.call_back = delay;
  return {};
}

Result Call::monitor(Duration lifetime, const Attempt& attempt) {
  Result armed = arming().watch(attempt, true);
  if (!armed.failed()) state_.expires_at = state_.record.started_at + lifetime;
  return armed;
}

}  // namespace mehari::scf
