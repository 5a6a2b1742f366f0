// A prepaid short message: reserved and then charged, or debited and refunded if it fails.
#include "services/charging/prepaid/circumstances.h"
#include "services/charging/prepaid/packet_memory.h"

namespace mehari::services {
namespace {

using charging::CreditAnswer;
using charging::RequestType;

// RP-Causes, TS 24.011 table 8.4. A handset that receives has only the last.
constexpr std::uint8_t call_barred = 10;
constexpr std::uint8_t transfer_rejected = 21;
constexpr std::uint8_t unspecified_error = 111;

}  // namespace

PrepaidMessage::PrepaidMessage(const Terms& terms, scf::ShortMessage& message)
    : terms_(terms), message_(message), memory_(message.memory<Memory>()) {}

void PrepaidMessage::start(const cap::InitialDpSms& request) {
  const bool terminating = message_.terminating();
  message_.set_subscriber(terminating ? message_.called() : message_.calling());
  const Policy::Destination destination = destination_of(request);
  if (destination.kind == Policy::Class::barred)
    return refuse(call_barred, records::Outcome::released);
  if (destination.kind == Policy::Class::free) {
    message_.proceed();
    return;
  }
  CreditSession& session = memory_.session;
  session.begin(charging::Medium::sms,
                terminating ? charging::Role::terminating : charging::Role::originating,
                destination);
  const bool debits = terms_.settings.sms == SmsCharging::debit;
  auto credit = session.request(debits ? RequestType::debit : RequestType::initial, message_);
  session.describe(credit, circumstances_of(request, terms_.country_code));
  if (!session.send(credit, message_)) return decide(no_answer);
  memory_.debited = debits;
  message_.wait(terms_.policy.patience());
}

void PrepaidMessage::take_credit(const CreditAnswer& answer) {
  if (answer.kind == CreditAnswer::Kind::abort || answer.kind == CreditAnswer::Kind::reauthorise ||
      !memory_.session.takes(answer, message_)) {
    return;
  }
  message_.stop_waiting();
  decide(answer);
}

void PrepaidMessage::wake() {
  memory_.session.give_up_waiting();
  decide(no_answer);
}

void PrepaidMessage::decide(const CreditAnswer& answer) {
  const bool answered = answer.kind == CreditAnswer::Kind::answer;
  // A debit's answer need not repeat the units.
  const bool paid = gives_credit(answer) || (memory_.debited && is_success(answer));
  if (answered) {
    memory_.debited = memory_.debited && paid;
    memory_.refund = answer.refund;
  }
  if (!paid) {
    const Policy::Verdict verdict = terms_.policy.judge(answer);
    if (verdict.treatment.then != Treatment::Then::proceed)
      return refuse(transfer_rejected, verdict.outcome);
  }
  memory_.charged = paid || !answered;
  message_.monitor();
  message_.proceed();
}

void PrepaidMessage::refuse(std::uint8_t rp_cause, records::Outcome outcome) {
  message_.release(message_.terminating() ? unspecified_error : rp_cause, outcome);
}

// A message whose report is lost has most likely gone, so it is charged.
bool PrepaidMessage::end(const Terms& terms, scf::Ended& message) {
  using enum records::Outcome;
  Memory& memory = message.memory<Memory>();
  CreditSession& session = memory.session;
  const records::Outcome outcome = message.record().outcome;
  const bool due =
      memory.charged && outcome != undelivered && outcome != aborted && outcome != failed;
  if (terms.settings.sms == SmsCharging::reserve) {
    return session.close(message, {.messages = due ? 1 : 0}, terms.settings.rounding, due);
  }
  if (due ? session.state() != CreditSession::State::idle : !memory.debited) return true;
  auto request = session.request(due ? RequestType::debit : RequestType::refund, message);
  request.refund = memory.refund;
  return session.send(request, message);
}

}  // namespace mehari::services
