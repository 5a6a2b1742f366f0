// What peers send: answers, and the OCS's own requests.
#include "charging/client.h"

namespace mehari::charging {
namespace {

// No OCS has taken the request. Other protocol errors will not pass by themselves, but a report is
// kept until someone has put them right.
bool is_undelivered(std::uint32_t code, const Session& session) {
  return code == result::unable_to_deliver || code == result::too_busy ||
         code == result::loop_detected || code == result::redirect_indication ||
         (result::is_protocol_error(code) && session.owes());
}

// These refuse more credit, and not the usage (RFC 8506 9.1).
bool refuses_credit(std::uint32_t code) {
  return code == result::end_user_service_denied || code == result::credit_limit_reached;
}

// RFC 6733 7.1.4. Servers also give 5012 for a passing fault of their own.
bool is_transient(std::uint32_t code) {
  return code == result::unable_to_comply || (code / 1000 == 4 && !refuses_credit(code) &&
                                              code != result::credit_control_not_applicable);
}

// A server may debit a report that it fails, and then closes the session (RFC 8506 7, table 6).
bool may_have_been_debited(const Pending& request, std::uint32_t code) {
  const bool is_unknown = code == result::unknown_session_id || code == result::user_unknown;
  return request.may_be_taken() || (request.errors != 0 && is_unknown);
}

bool has_refund_information(const Pending& request) {
  const Avps avps(request.avps());
  return avps.group(Code::multiple_services_credit_control).find(Code::refund_information) ||
         avps.find(Code::refund_information);
}

}  // namespace

bool Client::is_accepted(const Pending& request, std::uint32_t code) {
  return result::is_success(code) || code == result::credit_control_not_applicable ||
         (refuses_credit(code) && !request.is_event());
}

// False if no such copy was waiting for an answer.
bool Client::note_answered(Pending& request, PeerId peer, std::uint32_t hop_by_hop) {
  return std::erase_if(request.copies, [&](const Copy& copy) {
           return copy.peer == peer && copy.hop_by_hop == hop_by_hop;
         }) != 0;
}

// Nothing if it is another session's.
std::optional<ParsedAnswer> Client::read_answer(PeerId peer, const Message& message,
                                                const Pending& request) {
  ParsedAnswer answer =
      parse_answer(message.avps(), time_.utc_of(now_), request.avps(), settings_.tolerated_avps);
  if (!answer.session_id.empty() && answer.session_id != request.session_id()) return std::nullopt;
  if (answer.fault != 0 || answer.outer == 0) counters_.add(Counter::unusable_answers);
  if (answer.unknown_avp) uplink_.tell(UnknownAvpNote{peer, *answer.unknown_avp});
  return answer;
}

// An answer to any copy of a request will do, so it is matched by the end-to-end identifier.
void Client::on_answer(PeerId peer, const Message& message) {
  const Header& header = message.header;
  const auto indexed = by_end_to_end_.find(header.end_to_end);
  const auto answer = indexed != by_end_to_end_.end()
                          ? read_answer(peer, message, indexed->second->queue.front())
                          : std::nullopt;
  if (!answer) {
    if (!resolve_doubt(peer, message)) counters_.add(Counter::drop_stray_answer);
    return;
  }
  const auto session = indexed->second;
  Pending& request = session->queue.front();
  const bool was_waiting = note_answered(request, peer, header.hop_by_hop);
  const bool is_latest = session->is_in_flight() && session->hop_by_hop == header.hop_by_hop;
  touch(session);
  // An answer with no result does not say whether the request was taken.
  if (answer->outer == 0 && was_waiting) request.lost_copy = true;
  if (answer->outer == 0 || is_undelivered(answer->outer, *session)) {
    counters_.add(Counter::undelivered);
    if (is_latest) return reroute(session, *answer);
    if (!session->is_under_way()) unmark(session);
    return;
  }
  if (is_transient(answer->credit.result)) {
    if (!was_waiting || (session->is_in_flight() && !is_latest)) return;
    if (retry(session, *answer)) return;
  }
  if (session->is_in_flight()) latencies_.add(now_ - session->since);
  if (result::is_success(answer->outer)) note_server(*session, peer, *answer);
  conclude(session, *answer);
}

// After a transient error. False if the request has failed for good.
bool Client::retry(Place session, const ParsedAnswer& answer) {
  Pending& request = session->queue.front();
  request.result = answer.credit.result;
  ++request.errors;
  // The call of a debit hears the error, and acts on it.
  const bool is_owed = request.type == RequestType::debit ? !request.waiter : session->owes();
  if (request.errors >= (is_owed ? max_errors : 2)) return false;
  counters_.add(Counter::retries);
  // With its old identifier, a server might only give the same answer again.
  if (!request.may_be_taken()) renew(session, request);
  if (request.errors > 1) {
    CreditAnswer for_call = answer.credit;
    for_call.ends_session = false;
    answer_call(*session, request, for_call);
  }
  if (cancel_if_void(session)) return true;
  const bool was_carried = carry_on(session);
  if (was_carried || session->queue.front().errors == 1) {
    send(session, session->is_awaited() ? Stage::sent : Stage::replaying);
    return true;
  }
  answer_all_unavailable(*session);
  move(session, Stage::retrying);
  keep(session);
  return true;
}

void Client::conclude(Place session, const ParsedAnswer& answer) {
  Pending request = take(session, session->queue.begin());
  const RequestType type = request.type;
  const bool succeeded = result::is_success(answer.credit.result);
  counters_.add(Counter::answers);
  const bool awaited = request.waiter.has_value();
  if (!awaited) counters_.add(Counter::late_answers);
  account_for(session, request, answer);

  // A grant that is not understood must not be used. But the OCS has made it, so the call has to
  // end the session or refund the debit, as it does when it hears nothing.
  const bool closes = type == RequestType::terminate || type == RequestType::refund;
  if (answer.fault != 0 && succeeded && !closes) answer_unavailable(*session, request);
  answer_call(*session, request, answer.credit);

  if (type == RequestType::refund) session->debited.reset();
  if (type == RequestType::debit && !request.resent) {
    session->debited = succeeded;
    session->refund = answer.credit.refund;
    if (!session->queue.empty()) reconcile_refund(session);
  } else if (!request.is_last() && !request.resent) {
    // An error of the moment, or of a relay's, leaves a session as it was.
    const bool is_passing = is_transient(answer.outer) || result::is_protocol_error(answer.outer);
    // A call whose initial request is refused says no more.
    const bool is_certain = !request.may_be_taken() || (type == RequestType::initial && awaited);
    session->closed = !result::is_success(answer.outer) && is_certain &&
                      (type == RequestType::initial || !is_passing || session->closed);
  }
  go_on(session);
}

// Sets aside the money of a request that has had its last answer, unless that accepts it.
void Client::account_for(Place session, Pending& request, const ParsedAnswer& answer) {
  const std::uint32_t code = answer.credit.result;
  request.result = code;
  Requests& queue = session->queue;
  if (request.resent && request.type == RequestType::initial && !queue.empty() &&
      !result::is_success(answer.outer) && code != result::credit_control_not_applicable) {
    Pending report = take(session, queue.begin());
    report.result = code;
    if (report.has_usage) set_aside(session, std::move(report), Charge::refused);
  }
  if (!request.moves_money() || is_accepted(request, code)) return;
  // Nothing is owed for a message that is refused in time, or that has not gone.
  const bool is_needless =
      request.type == RequestType::debit && !request.resent && (request.waiter || !queue.empty());
  if (is_needless && !request.may_be_taken()) return;
  set_aside(session, request,
            may_have_been_debited(request, code) ? Charge::in_doubt : Charge::refused);
}

// Makes the first request, if it is a refund, agree with what has become of its debit.
void Client::reconcile_refund(Place session) {
  Pending& request = session->queue.front();
  if (request.type != RequestType::refund || request.resent) return;
  const auto debit = std::ranges::find(session->aside, RequestType::debit, &Pending::type);
  if (debit != session->aside.end()) {
    // The message has not gone, so the only question left is whether to refund it.
    const bool may_be_debited = take_aside(session, debit).state == Charge::in_doubt;
    if (may_be_debited) set_aside(session, request, Charge::in_doubt);
    session->debited = false;
  }
  if (session->debited == false) {
    session->debited.reset();
    cancel_first(session);
  } else if (!session->refund.empty() && !has_refund_information(request)) {
    request.set_avps(with_refund_information(request.avps(), session->refund));
  }
}

// Gives the Result-Code for the OCS.
std::uint32_t Client::on_question(const Question& question, std::string_view host) {
  const auto found = find(question.session);
  if (!found || (*found)->host != host || (*found)->ended) return result::unknown_session_id;
  const Session& session = **found;
  if (!session.attached) return result::too_busy;
  using enum CreditAnswer::Kind;
  counters_.add(question.aborts ? Counter::aborts : Counter::reauthorisations);
  answers_.push_back({.session = session.key, .kind = question.aborts ? abort : reauthorise});
  // RFC 8506 5.5: limited success says that an update will follow.
  return !question.aborts && session.queue.empty() ? result::limited_success : result::success;
}

}  // namespace mehari::charging
