#include "sim/switch/call/trigger.h"

namespace mehari::sim {
namespace {

using Point = cap::DetectionPoint;

constexpr std::uint8_t ordinary_subscriber = 10;  // Q.763 3.11
constexpr std::uint8_t telephony = 0x11;          // TS 29.002 17.7.9

}  // namespace

void Trigger::make_legs(Legs& legs) {
  legs.add_segment(1);
  Leg& calling = legs.add(cap::Leg::calling, 1);
  Leg& called = legs.add(cap::Leg::called, 1);
  calling.state = Leg::State::active;
  calling.outgoing = false;
  called.destination = {plan_.called, script_.nature};
  calling.terminating = called.terminating = is_terminating(script_.kind);

  const Point point = trigger();
  called.to_route =
      point != Point::route_select_failure && point != Point::t_busy && point != Point::t_no_answer;
  if (called.to_route) return;
  const auto [ender, cause] =
      point == Point::t_busy ? std::pair(Ender::busy, cap::CauseValue::user_busy)
      : point == Point::t_no_answer
          ? std::pair(Ender::no_answer, cap::CauseValue::no_answer)
          : std::pair(Ender::route_failure, cap::CauseValue::no_route_to_destination);
  if (follows(rule::trigger_has_cause) && ender != Ender::no_answer)
    request_.cause = cap::Cause{cause};
  session_.set_end(ender, cause);
  if (const Digits& next = script_.legs[0].forwards_to; called.terminating && !next.empty()) {
    called.destination = {next};
    called.to_route = true;
    request_.forwarding_pending = follows(rule::mobile);
  } else {
    called.state = Leg::State::gone;
  }
}

bool Trigger::passes(Gaps& gaps, Bcsm& bcsm) {
  if (!follows(rule::gapping)) return true;
  const Gaps::Verdict verdict = gaps.admit(plan_, session_.now());
  request_.gap = verdict.met;
  if (verdict.admitted) return true;

  session_.result().status = CallResult::Status::gapped;
  session_.result().fault = "the call was gapped";
  session_.result().arrivals = 0;
  session_.result().announcements += verdict.announces ? 1 : 0;
  if (verdict.cause || verdict.announces || !script_.continues_by_default) {
    const cap::Cause cause = verdict.cause.value_or(cap::Cause{});
    session_.set_end(Ender::gap, cause.value);
    bcsm.release({}, cause);
  }
  bcsm.proceed();
  return false;
}

const cap::InitialDp& Trigger::initial_dp() {
  request_.service_key = script_.service_key;
  request_.point = trigger();
  const cap::Number called{plan_.called, script_.nature};
  const bool dialled = script_.kind == Case::originating && follows(rule::mobile) &&
                       request_.point != Point::route_select_failure;
  if (dialled) request_.called_bcd = called;
  if (!dialled || follows(rule::called_in_both_forms)) request_.called = called;
  if (!plan_.calling.empty()) request_.calling = cap::Number{plan_.calling};
  request_.calling_category = ordinary_subscriber;
  if (!script_.redirecting.empty()) {
    request_.redirecting = request_.original_called = cap::Number{script_.redirecting};
    request_.redirection = {.original_reason = cap::RedirectionReason::unconditional,
                            .reason = cap::RedirectionReason::unconditional};
  }
  if (follows(rule::srf_and_time) && script_.srf <= Srf::relay) {
    // Bit 0 says that ConnectToResource may name an address.
    request_.srf_capabilities.push_back(script_.srf == Srf::relay ? 1 : 0);
  }
  if (script_.detailed) {
    request_.bearer.capability = cap::BearerCapability{.layer1 = cap::Layer1Protocol::g711_a_law};
  }
  if (follows(rule::mobile)) describe_mobile();
  return request_;
}

void Trigger::describe_mobile() {
  const Case kind = script_.kind;
  const bool terminating = is_terminating(kind);
  // The gateway that asks for a terminating call is at home, wherever the subscriber is.
  request_.msc_address =
      kind == Case::terminating ? session_.own_number() : session_.serving_number();
  request_.call_reference.assign(session_.reference());
  if (kind != Case::trunk) {
    request_.imsi = session_.imsi_of(terminating               ? plan_.called
                                     : kind == Case::forwarded ? script_.redirecting
                                                               : plan_.calling);
  }
  if (kind == Case::originating || terminating) {
    (script_.detailed ? request_.location.emplace(location_in(script_.cell))
                      : request_.location.emplace())
        .vlr_number = session_.serving_number();
  }
  if (kind == Case::visited || (kind == Case::forwarded && follows(rule::forwarding_names_gmsc))) {
    request_.gmsc_address = session_.own_number();
  }
  if (script_.detailed) {
    request_.bearer.service.emplace().teleservice.push_back(telephony);
    if (follows(rule::srf_and_time)) request_.time = cap::TimeAndTimezone{session_.date_and_time()};
    if (terminating) request_.subscriber_state = cap::SubscriberState{.idle = true};
  }
  if (!follows(rule::offers)) return;
  request_.offers = offers();
  request_.dialled_services_allowed =
      request_.point == Point::analyzed_information && !check_dialled_service();
  request_.collection_allowed = kind == Case::trunk && allows(cap::Offer::collect_information);
}

}  // namespace mehari::sim
