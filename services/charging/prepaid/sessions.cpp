// A prepaid GPRS session or PDP context, by time, by volume or by both, as the OCS grants.
#include "services/charging/prepaid/circumstances.h"
#include "services/charging/prepaid/packet_memory.h"

namespace mehari::services {
namespace {

using charging::CreditAnswer;
using charging::Reason;
using charging::RequestType;
using std::chrono::seconds;

// While the OCS is down, volume is still counted, in pieces of this size.
constexpr std::uint64_t offline_octets = 10'000'000;

}  // namespace

PrepaidSession::PrepaidSession(const Terms& terms, scf::Session& session)
    : terms_(terms), session_(session), memory_(session.memory<Memory>()) {}

void PrepaidSession::start(const cap::InitialDpGprs& request) {
  session_.set_subscriber(session_.calling());
  session_.monitor(lifetime_of(terms_.limits));
  if (session_.is_session()) {
    const cap::GprsEvent new_context{cap::GprsPoint::establishment, cap::MonitorMode::interrupted};
    session_.arm({&new_context, 1});
  }
  memory_.credit.begin(charging::Medium::data, charging::Role::originating, {});
  auto first = memory_.credit.request(RequestType::initial, session_);
  memory_.credit.describe(first, circumstances_of(request, terms_.country_code));
  ask(first);
}

void PrepaidSession::ask(charging::CreditRequest& request) {
  if (!memory_.credit.send(request, session_)) return decide(no_answer);
  session_.wait(terms_.policy.patience());
}

void PrepaidSession::ask_for_more(Reason reason) {
  CreditSession& credit = memory_.credit;
  if (credit.is_pending()) return;
  const bool unheard_of = credit.state() == CreditSession::State::idle;
  auto request = credit.request(unheard_of ? RequestType::initial : RequestType::update, session_);
  if (!unheard_of) {
    request.reason = reason;
    credit.add_usage(request, memory_.usage(session_.time(), session_.octets()),
                     terms_.settings.rounding);
  }
  ask(request);
}

void PrepaidSession::take_event(const cap::EventReportGprs& event) {
  if (event.point != cap::GprsPoint::establishment) return;
  if (!memory_.by_volume) {
    session_.proceed(event.context);
  } else if (memory_.last_units && !memory_.credit.is_pending() && session_.entities().size() > 2) {
    // Another context has what is left.
    session_.release(scf::insufficient_resources, event.context);
  } else {
    ask_for_more(Reason::quota_exhausted);
  }
}

// What ran out may be a slice of the grant, an older grant, or a piece that was granted while
// the OCS was down.
void PrepaidSession::take_quota_used(scf::Unit unit) {
  const charging::Units& allowed = memory_.allowed;
  const bool of_time = unit == scf::Unit::seconds;
  if (session_.time() >= terms_.limits.max_duration) {
    session_.release(scf::regular_deactivation, {}, records::Outcome::max_duration);
    return;
  }
  if (memory_.down) return ask_for_more(Reason::quota_exhausted);
  if (memory_.credit.is_pending() || (of_time ? !allowed.seconds : !allowed.octets)) return;
  if (of_time && session_.time() / 1s < *allowed.seconds) {
    grant({.seconds = *allowed.seconds - session_.time() / 1s});
  } else if (!memory_.last_units) {
    const bool early = of_time ? memory_.time_threshold : memory_.volume_threshold;
    ask_for_more(early ? Reason::threshold : Reason::quota_exhausted);
  } else if (!of_time && session_.octets() < *allowed.octets) {
    grant({.octets = *allowed.octets - session_.octets()});
  } else {
    session_.release(scf::regular_deactivation, {}, records::Outcome::no_credit);
  }
}

void PrepaidSession::take_credit(const CreditAnswer& answer) {
  CreditSession& credit = memory_.credit;
  if (answer.kind == CreditAnswer::Kind::abort) {
    if (credit.is_for(answer)) session_.release(scf::regular_deactivation);
  } else if (answer.kind == CreditAnswer::Kind::reauthorise) {
    if (credit.is_for(answer)) ask_for_more(Reason::forced_reauthorisation);
  } else if (credit.takes(answer, session_)) {
    session_.stop_waiting();
    decide(answer);
  }
}

void PrepaidSession::wake() {
  if (!memory_.credit.is_pending()) return ask_for_more(Reason::validity_time);
  memory_.credit.give_up_waiting();
  decide(no_answer);
}

void PrepaidSession::decide(const CreditAnswer& answer) {
  if (session_.entities().empty()) return;
  if (gives_credit(answer)) {
    memory_.down = false;
    memory_.last_units = answer.final_action.has_value();
    charging::Units units = answer.granted;
    // TS 32.299 6.5.2: the update is due when no more than the threshold is left.
    memory_.time_threshold = answer.threshold.seconds.has_value();
    memory_.volume_threshold = answer.threshold.octets.has_value();
    if (memory_.time_threshold) *units.seconds -= *answer.threshold.seconds;
    if (memory_.volume_threshold) *units.octets -= *answer.threshold.octets;
    charging::Units& allowed = memory_.allowed = units;
    if (allowed.seconds) *allowed.seconds += memory_.credit.reported() / 1s;
    if (allowed.octets) *allowed.octets += memory_.credit.reported_octets();
    if (answer.validity > 0s) session_.wait(*answer.validity);
    return grant(units);
  }

  const Policy::Verdict verdict = terms_.policy.judge(answer);
  const bool goes_on = verdict.treatment.then == Treatment::Then::proceed;
  if (goes_on && answer.kind == CreditAnswer::Kind::answer) {
    session_.leave();
    return grant({});
  }
  if (!std::exchange(memory_.down, true)) memory_.down_since = session_.now();
  const Duration left = memory_.down_since + terms_.settings.ocs_down_limit - session_.now();
  if (!goes_on || left < 1s) {
    session_.release(scf::insufficient_resources, {}, verdict.outcome);
    return;
  }
  memory_.last_units = false;
  grant({static_cast<std::uint32_t>(std::min(left, terms_.limits.slice) / 1s), offline_octets});
}

// Time is the whole session's. Each context that has no volume gets the grant.
void PrepaidSession::grant(const charging::Units& units) {
  const auto time = std::min<Duration>({seconds(units.seconds.value_or(0)), terms_.limits.slice,
                                        terms_.limits.max_duration - session_.time()});
  const auto octets =
      static_cast<std::uint32_t>(std::min<std::uint64_t>(units.octets.value_or(0), UINT32_MAX));
  memory_.by_time = memory_.by_time || time > 0s;
  memory_.by_volume = memory_.by_volume || octets != 0;
  if (time > 0s && !session_.has_grant({}, scf::Unit::seconds)) {
    session_.grant({.max_time = std::chrono::ceil<cap::Seconds>(time)});
  }
  for (const cap::PdpId& context : session_.entities()) {
    const bool has_volume = context || !session_.is_session();
    if (octets != 0 && has_volume && !session_.has_grant(context, scf::Unit::octets)) {
      session_.grant({.max_octets = octets, .context = context});
    }
    if (session_.waiting(context)) session_.proceed(context);
  }
}

bool PrepaidSession::end(const Terms& terms, scf::Ended& session) {
  Memory& memory = session.memory<Memory>();
  const records::Record& record = session.record();
  return memory.credit.close(session, memory.usage(record.duration, record.octets.value_or(0)),
                             terms.settings.rounding, memory.by_time);
}

}  // namespace mehari::services
