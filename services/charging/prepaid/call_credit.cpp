// A prepaid call's credit: asking for it, and turning it into periods.
#include "services/charging/prepaid/call_memory.h"

namespace mehari::services {
namespace {

using charging::CreditAnswer;
using charging::Reason;
using charging::RequestType;
using std::chrono::milliseconds;

// No call is longer, and no period or tariff switch of CAP's.
constexpr milliseconds whole_day = 24h;
constexpr Duration least_period = scf::Meter::resolution;
// How often it looks whether a probe has timed out.
constexpr Duration probe_poll = 1s;

// A handset multiplies tenths of a unit by hundredths, so a scale of 0.10 gives hundredths.
cap::ChargeAdvice advice_of(const charging::Tariff& tariff) {
  const auto field = [](std::uint64_t value) {
    return static_cast<std::uint16_t>(std::min<std::uint64_t>(value, UINT16_MAX));
  };
  return {field(tariff.cost), field(tariff.each_seconds * 10ULL), 10, field(tariff.setup_cost)};
}

}  // namespace

milliseconds PrepaidCall::talk() const { return call_.talk_time() - memory_.earlier; }

void PrepaidCall::authorise(const Policy::Destination& destination, charging::Role role,
                            const std::optional<charging::Circumstances>& circumstances) {
  CreditSession& session = memory_.session;
  session.begin(charging::Medium::voice, role, destination);
  memory_.state = State::authorising;
  memory_.earlier = call_.vouched_time();
  memory_.quota = {};
  memory_.tariff_changes = false;
  memory_.release_cause.reset();
  if (destination.kind == Policy::Class::barred) return treat({settings_.on_barred});
  if (destination.kind == Policy::Class::free) {
    // As if it had been dialled at first, it has no limit.
    memory_.state = State::done;
    memory_.quota.kind = Quota::Kind::free;
    call_.leave();
    call_.connect(session.destination());
    return;
  }
  auto request = session.request(RequestType::initial, call_);
  if (circumstances) session.describe(request, *circumstances);
  ask(request);
}

void PrepaidCall::ask(charging::CreditRequest& request) {
  request.wants_advice = settings_.advice_of_charge;
  if (!memory_.session.send(request, call_)) return decide({.answer = &no_answer});
  if (request.before_change) memory_.tariff_changes = false;
  call_.wait(terms_.policy.patience());
}

// The call may have ended unseen, so in mid-period the switch must first vouch for its time.
void PrepaidCall::ask_for_more(Reason reason) {
  memory_.reason = reason;
  if (!call_.has_unvouched_time()) return send_update();
  memory_.state = State::probing;
  call_.probe_time();
  call_.wait(probe_poll);
}

void PrepaidCall::reauthorise(const Input& /*input*/) {
  ask_for_more(Reason::forced_reauthorisation);
}

void PrepaidCall::probe_again(const Input& /*input*/) {
  if (call_.talking()) ask_for_more(memory_.reason);
}

// An attempt that is over needs no more credit.
void PrepaidCall::end_probing(const Input& /*input*/) {
  call_.talking() ? send_update() : call_.stop_waiting();
}

void PrepaidCall::send_update() {
  CreditSession& session = memory_.session;
  // The first request was never taken, so the OCS has yet to hear of the call.
  if (session.state() == CreditSession::State::idle) {
    auto request = session.request(RequestType::initial, call_);
    return ask(request);
  }
  Usage used = memory_.usage(call_, call_.vouched_time());
  used.goes_on = *used.time + least_period < memory_.quota.end;
  auto request = session.request(RequestType::update, call_);
  request.reason = memory_.reason;
  session.add_usage(request, used, settings_.rounding);
  ask(request);
}

void PrepaidCall::decide(const Input& input) {
  const CreditAnswer& answer = *input.answer;
  if (gives_credit(answer) && answer.granted.seconds.value_or(0) != 0) return accept(answer);

  const bool in_call = memory_.state == State::connected;
  if (answer.held_back && in_call) {
    do_without_credit(true);
    return supervise();
  }
  const Policy::Verdict verdict = terms_.policy.judge(answer);
  if (verdict.treatment.then == Treatment::Then::proceed) {
    do_without_credit(answer.kind == CreditAnswer::Kind::unavailable);
    if (in_call) return supervise();
  }
  treat(verdict);
}

// Only units at command level ask for an amount.
bool PrepaidCall::is_short(milliseconds granted) const {
  return granted < memory_.quota.last_grant ||
         (!settings_.ro.multiple_services && granted < terms_.limits.slice);
}

void PrepaidCall::accept(const CreditAnswer& answer) {
  const milliseconds granted =
      std::min<milliseconds>(std::chrono::seconds(*answer.granted.seconds), whole_day);
  Quota quota{.valid_until = answer.validity > 0s ? call_.now() + *answer.validity : never,
              .end = memory_.session.reported() + granted,
              .last_grant = granted};
  if (answer.final_action || (settings_.short_grant_is_final && is_short(granted))) {
    quota.kind = Quota::Kind::final_units;
  } else if (answer.threshold.seconds && granted < whole_day) {
    quota.kind = Quota::Kind::threshold;
    quota.end -= std::chrono::seconds(*answer.threshold.seconds);
  }
  // Time that cannot be reported yet would use up each grant as it came, and the switch get none.
  if (!quota.is_last() && call_.talking() && call_.may_have_ended_unseen()) {
    quota.end += std::max<milliseconds>(talk() - memory_.session.reported(), 0ms);
  }
  memory_.quota = quota;
  memory_.destination = answer.redirect;
  if (answer.tariff_change_in && *answer.tariff_change_in < whole_day) {
    memory_.tariff_changes = true;
    memory_.tariff_change_at = call_.now() + *answer.tariff_change_in;
  }
  memory_.tariff = answer.tariff;
  memory_.next_tariff = answer.next_tariff;
  if (memory_.state == State::connected) return supervise();
  greet();
}

// While the OCS is down, the call goes on in slices, and tries it again after each.
void PrepaidCall::do_without_credit(bool for_a_while) {
  using std::chrono::floor;
  Quota& quota = memory_.quota;
  quota.valid_until = never;
  memory_.destination = {};
  memory_.tariff = memory_.next_tariff = std::nullopt;
  if (!for_a_while) {
    quota.kind = Quota::Kind::free;
    quota.free_from = call_.vouched_time() - memory_.earlier;
    quota.end = 2 * whole_day;
    close_session();
    return;
  }
  if (!quota.is_grace()) quota.grace_end = talk() + floor<milliseconds>(settings_.ocs_down_limit);
  quota.end =
      std::min<milliseconds>(talk() + floor<milliseconds>(terms_.limits.slice), quota.grace_end);
  quota.kind =
      quota.grace_end - talk() < least_period ? Quota::Kind::last_grace : Quota::Kind::grace;
}

void PrepaidCall::review(const Input& /*input*/) { supervise(); }

void PrepaidCall::supervise() {
  const Quota& quota = memory_.quota;
  if (memory_.session.awaits_credit()) return;
  if (terms_.limits.max_duration - call_.talk_time() < least_period) {
    call_.release(cap::CauseValue::normal_unspecified, records::Outcome::max_duration);
    return;
  }
  const milliseconds left = quota.end - talk();
  if (left < least_period) {
    if (quota.is_last()) return treat(last_verdict());
    return ask_for_more(quota.kind == Quota::Kind::threshold ? Reason::threshold
                                                             : Reason::quota_exhausted);
  }
  if (quota.valid_until - least_period <= call_.now()) return ask_for_more(Reason::validity_time);
  if (!call_.has_grant()) grant(left);

  // A period that the switch already has cannot be shortened, so the node watches the time too.
  Instant next = quota.valid_until;
  const Instant period_over = call_.now() + (memory_.period_end - talk());
  if (call_.talking() && period_over <= next) next = never;
  if (quota.end < memory_.period_end) next = std::min(next, call_.now() + left);
  next != never ? call_.wait(next - call_.now()) : call_.stop_waiting();
}

Policy::Verdict PrepaidCall::last_verdict() const {
  if (memory_.quota.is_grace()) return {};
  return terms_.policy.after_last_units(memory_.destination);
}

void PrepaidCall::grant(milliseconds left) {
  using std::chrono::floor;
  const Quota& quota = memory_.quota;
  const Duration slice = terms_.limits.slice;
  const Duration to_limit = terms_.limits.max_duration - call_.talk_time();
  // However long the grant, no more than a slice goes by unseen.
  Duration period = std::min<Duration>({left, to_limit, slice});
  // The last period is a whole slice, so that the warning comes in good time.
  if (quota.is_last() && left - slice >= least_period) period = std::min(period, left - slice);
  if (call_.talking() && quota.valid_until != never)
    period = std::min(period, quota.valid_until - call_.now());

  const bool runs_out = quota.is_last() && left - period < least_period;
  scf::Grant grant{floor<cap::Deciseconds>(period)};
  grant.last = period == to_limit || (runs_out && !can_treat_in_call(last_verdict().treatment));
  if (!call_.timed_by_node()) {
    grant.warning_tone =
        runs_out && settings_.warning_tone && (grant.last || call_.phase() == cap::Phase::cap4);
    if (memory_.tariff_changes && memory_.tariff_change_at > call_.now() &&
        !call_.tariff_switch_pending()) {
      grant.tariff_switch_in =
          std::chrono::ceil<cap::Seconds>(memory_.tariff_change_at - call_.now());
    }
  }
  memory_.period_end = talk() + grant.period;
  call_.grant(grant);
  if (!call_.talking() || grant.tariff_switch_in) advise();
}

// Before phase 4, the grant's tariff switch is the advice's too. Advice that the call's case or
// phase cannot have is left out.
void PrepaidCall::advise() {
  cap::SendChargingInformation advice;
  if (memory_.tariff && !call_.talking()) advice.initial = advice_of(*memory_.tariff);
  if (memory_.next_tariff && memory_.tariff_changes) {
    advice.next = {advice_of(*memory_.next_tariff)};
    if (call_.phase() == cap::Phase::cap4 && memory_.tariff_change_at > call_.now()) {
      advice.next->switch_in =
          std::chrono::ceil<cap::Seconds>(memory_.tariff_change_at - call_.now());
    }
  }
  if (settings_.advice_of_charge && !call_.timed_by_node() && (advice.initial || advice.next)) {
    call_.advise(advice).refusal();
  }
}

}  // namespace mehari::services
