// Charging a call, and asking what became of it.
#include "scf/api/call.h"
#include "scf/api/message_order.h"

namespace mehari::scf {

using cap::Leg;

Leg Call::charged_party() const {
  if (kind() == Case::placed && !circuit_.legs.empty()) return circuit_.legs[0].id;
  return is_terminating(kind()) ? Leg::called : Leg::calling;
}

// To the switch, an SRF that is connected has answered: it would charge for that connection, and
// not for the call (EN 301 668-1 9.3.3.1).
template <typename Argument>
Result Call::send_charging(const Argument& argument) {
  if (circuit_.interaction.link != Interaction::Link::none && !talking()) {
    if (circuit_.interaction.playing) return refuse(Refusal::pending);
    if (const auto fault = outgoing().fault_in(argument)) return refuse(*fault);
    if (Result sent = user_interaction().disconnect_srf(); sent.failed()) return sent;
  }
  return send(argument);
}

Result Call::send_grant(const Grant& grant, bool last) {
  // TS 23.078 4.6.2.2: the subscriber of a forwarded call is not there to be warned.
  const bool may_warn = kind() != Case::forwarded;
  const bool tone = may_warn && grant.warning_tone && last == grant.last;
  const bool is_placed = kind() == Case::placed;
  const Leg party = charged_party();
  const auto make = [&] {
    cap::ApplyCharging argument;
    argument.max_call_period = grant.period;
    argument.release_if_exceeded = last;
    argument.warning_tone = tone;
    if (may_warn) argument.warning_bursts = grant.warning_bursts;
    argument.tariff_switch_in = grant.tariff_switch_in;
    argument.party = party;
    if (is_placed) argument.timed.leg = party;
    return argument;
  };
  if (grant.warning_bursts || grant.tariff_switch_in ||
      !std::in_range<std::uint32_t>(grant.period.count()) ||
      circuit_.interaction.link != Interaction::Link::none) {
    return send_charging(make());
  }
  const auto shape = static_cast<std::uint64_t>(grant.period.count()) << 16 |
                     static_cast<unsigned>(party) << 8 | (last ? 1U : 0U) | (tone ? 2U : 0U) |
                     (is_placed ? 4U : 0U);
  return outgoing().send_by_template(shape, {}, make);
}

Result Call::grant(const Grant& grant) {
  if (const auto lack = lack_of_control()) return refuse(*lack);
  if (circuit_.routing_only) return refuse(Refusal::not_in_case);
  if (status(Leg::calling) == LegStatus::ended && !circuit_.handled) return refuse(Refusal::over);
  if (circuit_.meter.stopped() && !waiting()) return refuse(Refusal::over);
  if (advised_) return refuse(Refusal::wrong_state);
  // The meter of an attempt that is over makes way for the follow-on call's.
  std::optional<Meter> rolled;
  if (circuit_.meter.stopped()) rolled.emplace(circuit_.meter).roll();
  Meter& meter = rolled ? *rolled : circuit_.meter;
  if (meter.state() == Meter::State::carried) {
    meter.adopt_grant();
    if (rolled) circuit_.meter = meter;
    return {};
  }
  if (meter.has_grant() || (grant.tariff_switch_in && meter.tariff_switch_pending(now()))) {
    return refuse(Refusal::pending);
  }

  // After a lost message, the node cannot know from when the switch will count this period. So the
  // switch is not to release the call, but to report.
  const bool last = grant.last && meter.state() != Meter::State::overdue;
  const bool by_node = timed_by_node();
  if (by_node) {
    if (grant.warning_tone || grant.warning_bursts || grant.tariff_switch_in) {
      return refuse(Refusal::not_in_phase);
    }
    if (grant.period <= 0s) return refuse(Refusal::bad_value);
    const bool sees_the_end = std::ranges::any_of(
        circuit_.legs, [](const LegState& leg) { return leg.interrupting.has(Event::disconnect); });
    if (!sees_the_end) return refuse(Refusal::no_control);
  } else {
    if (grant.warning_bursts) {
      if (const auto lack = lack_of(cap::Offer::warning_tone_enhancements)) return refuse(*lack);
    }
    if (Result sent = send_grant(grant, last); sent.failed()) return sent;
  }
  meter.grant(grant.period, last, by_node, now());
  if (grant.tariff_switch_in) meter.expect_tariff_switch(now() + *grant.tariff_switch_in);
  if (rolled) circuit_.meter = meter;
  return {};
}

// EN 301 668-1 9.27. Only a handset can be advised.
Result Call::advise(cap::SendChargingInformation advice) {
  if (const auto lack = lack_of_control()) return refuse(*lack);
  advice.party = charged_party();
  if (!has(feature::standard_charging_data)) return send(advice);
  if (!outgoing().can_carry(advice.operation)) return refuse(Refusal::not_in_phase);
  if ((kind() != Case::originating && kind() != Case::visited) || circuit_.routing_only) {
    return refuse(Refusal::not_in_case);
  }
  if (talking() ? advice.initial || !advice.next : !advice.initial) {
    return refuse(Refusal::wrong_state);
  }
  // TS 29.078 11.29.2.1: from phase 4 the advice has a tariff timer of its own. Before, it sets the
  // one that the reports go by.
  const auto switch_in =
      advice.next && !has(feature::tariff_timer_of_advice) ? advice.next->switch_in : std::nullopt;
  if (switch_in && circuit_.meter.tariff_switch_pending(now())) return refuse(Refusal::pending);
  if (Result sent = send_charging(advice); sent.failed()) return sent;
  if (switch_in) circuit_.meter.expect_tariff_switch(now() + *switch_in);
  advised_ = true;
  return {};
}

// For an operation that needs only a relationship, which this message may have given up.
template <typename Argument>
Result Call::send_while_related(const Argument& argument) {
  const bool left = !circuit_.is_related();
  if (left && !state_.invoked) return refuse(Refusal::no_control);
  Result sent = send(argument);
  if (left && !sent.failed()) put_last_before_leaving(core_.tcap);
  return sent;
}

Result Call::furnish(Bytes data, bool append) {
  if (circuit_.released || (has_ended() && !waiting())) return refuse(Refusal::over);
  cap::FurnishChargingInformation argument;
  if (!argument.data.assign(data)) return refuse(Refusal::bad_value);
  if (has(feature::standard_charging_data)) argument.party = charged_party();
  argument.append = append;
  return send_while_related(argument);
}

Result Call::request_information(EnumSet<cap::Information> wanted, Leg leg) {
  if (has_ended()) return refuse(Refusal::over);
  LegState* found = circuit_.find(leg);
  if (found == nullptr) return refuse(Refusal::no_such_leg);
  if (circuit_.routing_only) return refuse(Refusal::not_in_case);
  if (!circuit_.waiting(found->segment)) return refuse(Refusal::not_waiting);
  if (found->information_pending && found->live()) return refuse(Refusal::pending);
  const cap::CallInformationRequest request{.wanted = wanted, .leg = leg};
  if (circuit_.interaction.link != Interaction::Link::none) {
    if (const auto fault = outgoing().fault_in(request)) return refuse(*fault);
    if (Result sent = user_interaction().leave_srf(found->segment); sent.failed()) return sent;
  }
  Result sent = send(request);
  if (!sent.failed()) found->information_pending = true;
  return sent;
}

Result Call::play_tone(cap::Leg leg, const cap::Bursts& bursts) {
  if (const auto lack = lack_of(cap::Offer::play_tone)) return refuse(*lack);
  if (has_ended() || status(leg) == LegStatus::ended) return refuse(Refusal::over);
  if (status(leg) == LegStatus::absent) return refuse(Refusal::no_such_leg);
  if (status(leg) != LegStatus::active) return refuse(Refusal::wrong_state);
  const cap::PlayTone tone{.party = {.leg = leg}, .bursts = bursts};
  if (const auto fault = outgoing().fault_in(tone)) return refuse(*fault);
  if (Result sent = user_interaction().leave_srf(circuit_.at(leg).segment); sent.failed())
    return sent;
  return send_while_related(tone);
}

}  // namespace mehari::scf
