// A call's start and end, and the dispatch of events to its service.
#include "scf/voice/call_model.h"

#include "base/overloaded.h"
#include "cap/user_information.h"
#include "scf/api/service.h"
#include "scf/voice/beep.h"

namespace mehari::scf {
namespace {

using cap::Leg;
using Beep = Interaction::Beep;

static_assert(Model<CallModel>);

// TS 23.078 4.6.1.8: InitialDP does not name its case, but each has fields of its own.
Case case_of(const cap::InitialDp& request, cap::Phase phase) {
  using enum cap::DetectionPoint;
  if (request.point == term_attempt_authorized || request.point == t_busy ||
      request.point == t_no_answer) {
    return request.gmsc_address && feature::visited_calls.has(phase) ? Case::visited
                                                                     : Case::terminating;
  }
  if (request.called_bcd || !feature::call_cases.has(phase)) return Case::originating;
  if (!request.imsi) return feature::trunk_calls.has(phase) ? Case::trunk : Case::originating;
  return request.redirecting || request.redirection ? Case::forwarded : Case::originating;
}

}  // namespace

void CallModel::note_start(const cap::InitialDp& request) {
  Record& record = state_.record;
  record.calling = international(request.calling);
  if (request.imsi) record.imsi = *request.imsi;

  const bool has_cases = has(feature::call_cases);
  circuit_.kind = case_of(request, phase());
  circuit_.offers = request.offers.functions;
  circuit_.may_collect = has_cases ? request.collection_allowed : !is_terminating(kind());
  circuit_.routing_only = has_cases && request.point == cap::DetectionPoint::analyzed_information &&
                          !request.dialled_services_allowed;
  LegState& caller = *circuit_.add(Leg::calling, LegStatus::active, 1);
  LegState& callee = *circuit_.add(Leg::called, LegStatus::planned, 1);
  // From phase 3, a failed attempt can be the trigger.
  const auto event = request.point ? event_of(*request.point) : std::nullopt;
  const bool failed = event && attempt_events.has(*event) && ending_events.has(*event);
  // TS 23.078 4.6.1.8: the switch then goes on to a second attempt, as after a forwarded report.
  if (failed && request.forwarding_pending) {
    circuit_.routed_at = now();
  } else if (failed) {
    callee.status = LegStatus::ended;
  }
  (failed || is_terminating(kind()) ? callee : caller).waits = 1;
}

void CallModel::start(const tcap::Component& initial_dp) {
  const auto request = read<cap::InitialDp>(initial_dp);
  if (!request) {
    begin(Kind::call);
    return legs().conclude(Outcome::failed, {});
  }
  note_start(*request);
  static_assert(static_cast<int>(config::CallCase::trunk) == static_cast<int>(Case::trunk));
  const auto& dialled = request->called_party();
  const KeyedService* keyed =
      begin(initial_dp, Kind::call, static_cast<config::CallCase>(kind()), *request, dialled);
  if (keyed == nullptr) return;

  const Admission admission = admit(*keyed, dialled ? dialled->digits : Digits{});
  const bool overloaded = admission == Admission::overloaded;
  if (overloaded || core_.overload.is_gapping(now()) || core_.restrictions.any()) [[unlikely]] {
    offer_gap(*request, *keyed, overloaded);
  }
  if (admission != Admission::admitted) return apply_default(Outcome::shed);
  keyed->service->on_initial_dp(*this, *request);
}

void CallModel::offer_gap(const cap::InitialDp& request, const KeyedService& service, bool shed) {
  if (!outgoing().can_carry(cap::Operation::call_gap) || !request.called_party()) return;
  const cap::Number& called = *request.called_party();
  const ManualGap* manual = core_.restrictions.gap_for(state_.record, now());
  auto order = manual != nullptr ? core_.overload.order_for(*manual, state_.record, called, now())
                                 : core_.overload.gap_for(core_.tcap.dialogue(slot_).route,
                                                          request.service_key, called, shed, now());
  if (!order) return;
  if (service.default_handling == config::DefaultHandling::release) {
    order->cause = {cap::CauseValue::congestion};
  }
  if (send(*order)) core_.counters.add(Counter::gaps_sent);
}

void CallModel::start_placed() {
  begin(Kind::call);
  circuit_.kind = Case::placed;
  state_.record.dial_country = numbers::DialPlan::home(*generation().config).country_code();
  circuit_.next_leg = has(feature::plain_placed_calls) ? 1 : 2;
  service().on_placed(*this);
  if (circuit_.legs.empty()) fail();
}

void CallModel::dispatch(const Report& report) {
  if (!report.armed) return;
  Report current = report;
  const LegState* leg = circuit_.find(report.leg);
  current.waiting = report.waiting && leg != nullptr && leg->waits != 0;
  service().on_event(*this, current);
}

void CallModel::dispatch() {
  // The service's new instructions rest on its earlier ones. What this adds is not looked at.
  for (const PendingEvent& event : core_.pending) {
    if (const auto* discarded = std::get_if<Discarded>(&event)) resender().resend(*discarded);
  }
  Interaction& interaction = circuit_.interaction;
  const bool broken_off = interaction.beep == Beep::broken_off;
  if (broken_off) {
    interaction.beep = Beep::none;
    if (!release(cap::CauseValue::normal_clearing)) legs().end_all();
  }
  // The steps of a beep are none of the service's business.
  const auto is_step = [&](bool succeeded) {
    if (interaction.beep == Beep::none) return broken_off;
    BeepProcedure(*this, circuit_).advance(succeeded);
    return true;
  };
  FixedVector<Leg, Circuit::max_legs> interrupted;
  dispatch_pending(Overloaded{
      [&](const Report& report) {
        if (report.waiting) interrupted.push_back(report.leg);
        dispatch(report);
      },
      [&](const PeriodOver&) {
        if (!circuit_.meter.stopped() && !has_grant()) service().on_period_over(*this);
      },
      [](const Discarded&) {}, [&](const Vouched&) { service().on_vouched(*this); },
      [&](const Reply& reply) { service().on_reply(*this, reply); },
      [&](const Wake&) { service().on_wake(*this); },
      [&](const PromptResult& result) {
        if (!is_step(result.end == PromptResult::End::played))
          service().on_prompt_over(*this, result);
      },
      [&](const Change& change) {
        if (!is_step(true)) service().on_change(*this, change);
      },
      [&](const Failure& failure) {
        if (!failure.leg || !is_step(false)) service().on_failure(*this, failure);
      },
      [&](const Received& information) {
        service().on_information(
            *this, *cap::decode<cap::CallInformationReport>(phase(), information.argument));
      }});
  if (!waiting() || is_over()) return;

  // With nobody left to serve, nothing is worth the switch's wait.
  if (circuit_.is_deserted()) proceed();
  for (const Leg leg : interrupted) {
    const LegState* found = circuit_.find(leg);
    if (found != nullptr && found->waits != 0 && !is_attended()) proceed(leg);
  }
  const bool busy_elsewhere = std::ranges::any_of(circuit_.legs, [this](const LegState& leg) {
    return leg.live() && !leg.armed.empty() && !circuit_.waiting(leg.segment);
  });
  if (waiting() && !is_attended() && !busy_elsewhere) fail();
}

// Whether the service is sure to be called again.
bool CallModel::is_attended() const {
  return state_.wake_at != never || circuit_.interaction.playing || circuit_.owed_a_result();
}

bool CallModel::expects_more() const { return circuit_.expects_more() || circuit_.release_due; }

bool CallModel::flush() {
  keep_waiting(waiting(), circuit_.interaction.link != Interaction::Link::none);
  if (core_.tcap.builder().has_queued()) {
    user_interaction().put_prompt_last();
    state_.last_message = core_.sent.add(core_.tcap.builder().queued(), state_.last_message);
  }
  const bool sent = outgoing().flush();
  user_interaction().flush_assist();
  return sent;
}

void CallModel::abort() {
  core_.tcap.abort(slot_, cap::user_information(state_.abort_reason(), phase()));
}

void CallModel::close(Outcome outcome) {
  Record& record = state_.record;
  if (circuit_.over_at == never) record.outcome = outcome;
  record.ended_at = std::min(circuit_.over_at, now());
  const Meter::Total total = circuit_.meter.total();
  record.duration = total.time;
  record.duration_estimated = total.estimated;
  user_interaction().forget_srf();
  user_interaction().end_spent_assist();
}

}  // namespace mehari::scf
