// A prepaid call's state machine, and its end.
#include "base/fsm.h"
#include "services/charging/prepaid/call_memory.h"

namespace mehari::services {

using charging::CreditAnswer;

PrepaidCall::PrepaidCall(const Terms& terms, scf::Call& call)
    : terms_(terms), settings_(terms.settings), call_(call), memory_(call.memory<Memory>()) {}

void PrepaidCall::step(Event event, const Input& input) {
  struct Transition {
    State from;
    Event event;
    State to;
    void (PrepaidCall::*action)(const Input&);
  };
  using enum State;
  // An action may lead on: to `greeting` or `connected` with credit, to `probing` for an update in
  // mid-period, to `dropping`, `treating` or `redirecting` without credit, and from `closing` to
  // `pricing`, `farewell` or `collecting`.
  // clang-format off
  static constexpr Transition transitions[] = {
      {authorising,      Event::answer,      authorising,      &PrepaidCall::decide},
      {greeting,         Event::reauthorise, greeting_revoked, nullptr},
      {greeting,         Event::prompt_over, greeting,         &PrepaidCall::end_greeting},
      {greeting_revoked, Event::prompt_over, greeting,         &PrepaidCall::end_revoked_greeting},

      {connected,        Event::answer,      connected,        &PrepaidCall::decide},
      {connected,        Event::period_over, connected,        &PrepaidCall::review},
      {connected,        Event::timer,       connected,        &PrepaidCall::review},
      {connected,        Event::reauthorise, connected,        &PrepaidCall::reauthorise},
      {connected,        Event::report,      connected,        &PrepaidCall::take_report_in_call},

      {probing,          Event::vouched,     connected,        &PrepaidCall::end_probing},
      {probing,          Event::period_over, connected,        &PrepaidCall::end_probing},
      {probing,          Event::timer,       connected,        &PrepaidCall::probe_again},
      {probing,          Event::report,      probing,          &PrepaidCall::take_report_in_call},

      {dropping,         Event::change,      treating,         &PrepaidCall::take_drop},
      {treating,         Event::prompt_over, treating,         &PrepaidCall::end_treatment},
      {redirecting,      Event::report,      done,             &PrepaidCall::join_new_party},
      {done,             Event::change,      done,             &PrepaidCall::resume_call},

      {closing,          Event::vouched,     closing,          &PrepaidCall::end_attempt},
      {closing,          Event::answer,      closing,          &PrepaidCall::end_attempt},
      {closing,          Event::timer,       done,             &PrepaidCall::resume_call},
      {pricing,          Event::answer,      pricing,          &PrepaidCall::announce_price},
      {farewell,         Event::prompt_over, farewell,         &PrepaidCall::end_farewell},
      {collecting,       Event::prompt_over, collecting,       &PrepaidCall::take_number},
  };
  // clang-format on
  if (const Transition* transition = find_transition(transitions, memory_.state, event)) {
    memory_.state = transition->to;
    if (transition->action != nullptr) (this->*transition->action)(input);
  } else if (event == Event::report && input.report->waiting &&
             (input.report->leg == cap::Leg::calling || memory_.state == done)) {
    // The caller may still be hearing something, so the called party's event is left waiting.
    call_.proceed(input.report->leg);
  }
  if (memory_.close_due) close_session();
}

void PrepaidCall::take_credit(const CreditAnswer& answer) {
  CreditSession& session = memory_.session;
  if (answer.kind == CreditAnswer::Kind::abort) {
    if (session.is_for(answer)) call_.release(cap::CauseValue::normal_unspecified);
  } else if (answer.kind == CreditAnswer::Kind::reauthorise) {
    if (session.is_for(answer) && !session.is_pending() && !memory_.close_due)
      step(Event::reauthorise);
  } else if (const bool closes = !session.is_open(); session.takes(answer, call_)) {
    // Only the price waits for the last answer.
    if (closes && memory_.state != State::pricing) return;
    if (memory_.state != State::closing) call_.stop_waiting();
    step(Event::answer, {.answer = &answer});
  }
}

void PrepaidCall::wake() {
  if (!memory_.awaits_answer()) return step(Event::timer);
  memory_.session.give_up_waiting();
  step(Event::answer, {.answer = &no_answer});
}

// It waits for a final report that is on its way. A request that finds no room is offered again at
// the call's next event, and at its end.
bool PrepaidCall::close_session() {
  memory_.close_due = call_.expects_last_report() ||
                      !memory_.close_session(call_, call_.vouched_time(), settings_.rounding,
                                             memory_.release_cause);
  return !memory_.close_due;
}

bool PrepaidCall::end(const Terms& terms, scf::Ended& call) {
  Memory& memory = call.memory<Memory>();
  const records::Record& record = call.record();
  if (memory.cut_off) {
    call.set_outcome(memory.outcome);
  } else if (record.outcome == records::Outcome::max_duration && memory.quota.is_last() &&
             record.duration < terms.limits.max_duration) {
    call.set_outcome(memory.quota.is_grace() ? records::Outcome::released
                                             : records::Outcome::no_credit);
  }
  return memory.close_session(call, record.duration, terms.settings.rounding, record.cause);
}

}  // namespace mehari::services
