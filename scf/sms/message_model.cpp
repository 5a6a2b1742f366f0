#include "scf/sms/message_model.h"

#include "base/overloaded.h"
#include "scf/api/service.h"

namespace mehari::scf {
namespace {

static_assert(Model<MessageModel>);

// MAP's long timer, which bounds a delivery.
constexpr Duration longest_delivery = 10min;

}  // namespace

void MessageModel::start(const tcap::Component& initial_dp) {
  const auto request = read<cap::InitialDpSms>(initial_dp);
  if (!request) {
    begin(Kind::sms);
    message_.concluded = true;
    state_.record.outcome = Outcome::failed;
    return;
  }
  message_.terminating = request->point == cap::SmsPoint::delivery_requested;
  const auto& called = terminating() ? request->called : request->destination;
  state_.record.calling = international(request->calling);
  state_.record.sender_name = request->sender_name;
  if (request->imsi) state_.record.imsi = *request->imsi;

  using config::CallCase;
  const KeyedService* keyed = begin(
      initial_dp, Kind::sms, terminating() ? CallCase::sms_terminating : CallCase::sms_originating,
      *request, called);
  if (keyed == nullptr) return;
  if (admit(*keyed, called ? called->digits : Digits{}) != Admission::admitted)
    return apply_default(Outcome::shed);
  keyed->service->on_message(*this, *request);
}

void MessageModel::take_invoke(cap::Operation operation, const tcap::Component& invoke) {
  if (operation != cap::Operation::event_report_sms) return out_of_sequence(invoke);
  const auto event = read<cap::EventReportSms>(invoke);
  if (!event) return;
  if (message_.concluded) return core_.counters.add(Counter::drop_repeated_report);
  if (!message_.armed.has(event->point)) return out_of_sequence(invoke);
  // Either event disarms both (TS 23.078 7.4).
  message_.armed = {};
  message_.concluded = true;
  message_.waiting = event->interrupted;
  const bool through =
      event->point == cap::SmsPoint::o_submission || event->point == cap::SmsPoint::t_delivery;
  state_.record.outcome = through ? Outcome::delivered : Outcome::undelivered;
  state_.record.cause = event->delivery_failure;
  note(Received{invoke.parameter});
}

void MessageModel::take_answer(cap::Operation operation, const tcap::Component& /*answer*/) {
  core_.counters.add(Counter::refused_by_switch);
  if (operation != cap::Operation::reset_timer_sms) fail();
}

std::optional<Outcome> MessageModel::take_ending(const Ending& ending) {
  // The switch gave up while no node was there, and so never had the instruction.
  if (ending.forgotten && state_.inheritance.is_resumed) return Outcome::aborted;
  if (!ending.is_end()) return ending.forgotten ? Outcome::lost : Outcome::aborted;
  if (state_.fault || state_.is_broken()) return Outcome::failed;
  // The event that was not armed may be the one that happened.
  return message_.waiting ? Outcome::aborted : state_.record.outcome;
}

void MessageModel::dispatch() {
  dispatch_pending(
      Overloaded{[this](const Received& event) {
                   service().on_message_event(
                       *this, *cap::decode<cap::EventReportSms>(phase(), event.argument));
                 },
                 [this](const Reply& reply) { service().on_reply(*this, reply); },
                 [this](const Wake&) { service().on_message_wake(*this); }, [](const auto&) {}});
  if (!waiting() || is_over() || state_.wake_at != never) return;
  if (message_.triggered) return fail();
  proceed();
}

// No probe can find out later that the switch never had its instruction.
bool MessageModel::flush() {
  keep_waiting(waiting());
  // A switch that refuses it discards whatever follows it (TS 29.078 14.1.1.2), so it goes last.
  if (refresh_due()) send(cap::ResetTimerSms{.timeout = refresh()}).refusal();
  if (waiting() || !core_.tcap.builder().has_queued()) return outgoing().flush();
  return core_.tcap.send(slot_);
}

void MessageModel::take_return() {
  if (!waiting() && !message_.concluded) fail();
}

Instant MessageModel::overdue_at() const { return quiet_since(waiting()) + longest_delivery; }

Result MessageModel::cut(Outcome outcome) { return release(rp_protocol_error, outcome); }

void MessageModel::close(Outcome outcome) {
  if (!message_.concluded) state_.record.outcome = outcome;
  state_.record.ended_at = now();
}

}  // namespace mehari::scf
