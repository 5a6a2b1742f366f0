// A session's dialogues, and its judgement of what arrives on them.
#include <utility>

#include "cap/user_information.h"
#include "sim/switch/session.h"

namespace mehari::sim {
namespace {

using Excuse = Objection::Excuse;
using Status = CallResult::Status;

// The sessions keep their own timers, so TCAP's must never come first.
constexpr Duration invoke_lifetime = 72h;

tcap::OperationClass class_of(const cap::OperationInfo& info, cap::Phase phase) {
  if (info.with_result.has(phase)) return tcap::OperationClass::result_or_error;
  return info.errors.empty() ? tcap::OperationClass::nothing : tcap::OperationClass::error_only;
}

// An SCP sends these only in answer to a message, so they cross nothing unless one was unanswered.
bool is_only_an_answer(std::optional<cap::Operation> operation) {
  return operation == cap::Operation::connect || operation == cap::Operation::apply_charging;
}

}  // namespace

bool Session::open(Channel channel, cap::Context context) {
  self_contained_ &= channel == Channel::main;
  sccp::Route route = exchange_.settings.route;
  if (const auto& links = exchange_.settings.links; !links.empty()) {
    route.path.link = links[exchange_.dialogues_opened++ % links.size()];
  }
  const auto slot = exchange_.tcap.open(route, cap::oid_of(context));
  if (!slot) return false;
  slots_[index_of(channel)] = slot;
  contexts_[index_of(channel)] = context;
  exchange_.owners[*slot] = {this, channel};
  return true;
}

void Session::adopt(Slot slot, cap::Context context) {
  slots_[index_of(Channel::main)] = slot;
  contexts_[index_of(Channel::main)] = context;
  exchange_.owners[slot] = {this, Channel::main};
}

bool Session::is_confirmed(Channel channel) const {
  return is_open(channel) &&
         exchange_.tcap.dialogue(slot_of(channel)).state != tcap::State::initiation_sent;
}

template <typename Action>
bool Session::through_tap(Channel channel, const Action& action) {
  if (!is_open(channel)) return false;
  exchange_.line.attribute(tap_.active() ? &tap_ : nullptr, channel, now());
  const bool sent = action(exchange_.tcap, slot_of(channel));
  exchange_.line.attribute(nullptr, channel, now());
  answerable_until_ = now() + exchange_.settings.round_trip + tap_.held();
  note(Mark::switch_message);
  return sent;
}

bool Session::send(Channel channel, Bytes user_information) {
  const bool sent = through_tap(
      channel, [&](tcap::Endpoint& tcap, Slot slot) { return tcap.send(slot, user_information); });
  // To the SCP, a message that the link did not take is a lost one.
  result_.disturbed |= !sent;
  if (!sent && result_.status == Status::done) {
    result_.status = Status::lost;
    result_.fault = "the link did not take a message";
  }
  return sent;
}

void Session::end(Channel channel, Bytes user_information) {
  through_tap(channel,
              [&](tcap::Endpoint& tcap, Slot slot) { return tcap.end(slot, user_information); });
  release(channel);
}

void Session::end_prearranged(Channel channel) {
  if (is_open(channel)) exchange_.tcap.end_prearranged(slot_of(channel));
  release(channel);
}

void Session::abort(Channel channel) {
  through_tap(channel, [&](tcap::Endpoint& tcap, Slot slot) {
    tcap.abort(slot, cap::user_information(abort_reason_, phase_));
    return true;
  });
  release(channel);
}

void Session::conclude() {
  if (!script_.leaves_end_to_scp || !is_confirmed(Channel::main)) return end(Channel::main);
  if (has_queued()) send(Channel::main);
  if (!concluded()) closing_by_ = now() + tssf();
}

void Session::release(Channel channel) {
  if (channel == Channel::main) closing_by_ = never;
  const auto slot = std::exchange(slots_[index_of(channel)], std::nullopt);
  if (!slot) return;
  exchange_.owners[*slot] = {};
  exchange_.tcap.release(*slot);
}

void Session::invoke(Channel channel, cap::Operation operation, Bytes argument,
                     std::optional<tcap::InvokeId> linked) {
  exchange_.tcap.invoke(slot_of(channel),
                        {static_cast<tcap::Code>(operation),
                         class_of(cap::info_of(operation), phase_), invoke_lifetime},
                        argument, linked);
  note(mark_of(operation));
}

void Session::fail_to_encode(cap::Operation operation) {
  record({"the script has a value that this phase cannot carry", operation}, Status::wrong);
}

Breach Session::acknowledge(const tcap::Component& invoke, const Breach& breach) {
  if (breach) return breach;
  exchange_.tcap.builder().return_result(invoke);
  note(Mark::result);
  return {};
}

void Session::return_error(const tcap::Component& invoke, cap::Error error,
                           const cap::CancelFailure& failure) {
  std::array<std::uint8_t, 16> buffer;
  Writer out(buffer);
  const auto add = [&](const auto& parameter) { (void)cap::encode(phase_, parameter, out); };
  if (error == cap::Error::system_failure) add(cap::SystemFailure::unavailable_resources);
  if (error == cap::Error::task_refused) add(cap::Refusal::generic);
  if (error == cap::Error::requested_info_error) add(cap::InformationFailure::not_available);
  if (error == cap::Error::cancel_failed) add(failure);
  exchange_.tcap.builder().return_error(invoke, static_cast<tcap::Code>(error), out.written());
}

Breach Session::undecodable(const tcap::Component& invoke, const cap::DecodeError& error) {
  const auto answer = cap::error_for(error);
  if (!answer) exchange_.tcap.builder().reject(invoke, tcap::Problem::mistyped_argument);
  return {answer ? "the argument lacks a field, or has a value that the phase does not allow"
                 : "the argument is malformed",
          answer};
}

void Session::hear() {
  if (exchange_.settings.real_time) clock_ = std::max(clock_, now() - started_);
  if (!std::exchange(heard_, true)) result_.latency = now() - result_.due;
}

void Session::on_component(Channel channel, const tcap::Component& component, tcap::Code answered) {
  hear();
  if (component.type == tcap::ComponentType::invoke) return take_invoke(channel, component);
  has_fault_ |=
      component.type == tcap::ComponentType::error || component.type == tcap::ComponentType::reject;
  if (const cap::OperationInfo* info = cap::find_operation(phase_, answered)) {
    return on_reply(channel, component, info->code);
  }
  object({"the SCP rejected a sound component", {}, Premise::history});
}

void Session::take_invoke(Channel channel, const tcap::Component& invoke) {
  if (discarding_) return;
  const cap::OperationInfo* info = cap::find_operation(phase_, invoke.code);
  if (info == nullptr || info->invoker != cap::Side::scf ||
      !info->in(contexts_[index_of(channel)])) {
    exchange_.tcap.builder().reject(invoke, tcap::Problem::unrecognized_operation);
    discard_rest();
    return object(not_for_this_dialogue,
                  info != nullptr ? std::optional(info->code) : std::nullopt);
  }
  note(mark_of(info->code));
  gap_came_last_ = info->code == cap::Operation::call_gap;
  if (const Mishap* refusal = tap_.refusal(info->code)) {
    message_excuse_ = Excuse::mishap;
    discard_rest();
    if (!refusal->error) {
      exchange_.tcap.builder().reject(invoke, *refusal->problem);
      return;
    }
    return_error(invoke, *refusal->error);
    return on_refusal(channel, info->code, *refusal->error);
  }
  const Breach breach = obey(channel, info->code, invoke);
  if (!breach) return;
  discard_rest();
  object(breach, info->code);
  if (!breach.error || info->errors.empty()) return;
  // Only phase 4 has an error for a segment, and not every operation has every error.
  const bool fits = info->errors.has(*breach.error) &&
                    (breach.error != cap::Error::unknown_cs_id || phase_ == cap::Phase::cap4);
  for (const cap::Error error :
       {fits ? *breach.error : cap::Error::unexpected_data_value, cap::Error::task_refused}) {
    if (info->errors.has(error)) return return_error(invoke, error);
  }
}

void Session::on_reply(Channel /*channel*/, const tcap::Component& reply, cap::Operation answered) {
  using enum cap::Operation;
  if (reply.type == tcap::ComponentType::result) return;
  const bool opening =
      answered == initial_dp || answered == initial_dp_sms || answered == initial_dp_gprs;
  if (!opening || reply.type != tcap::ComponentType::error) {
    object({"the SCP refused a sound operation", {}, Premise::history}, answered);
  } else if (result_.answer.kind == Answer::Kind::none) {
    result_.answer = {.kind = Answer::Kind::error, .error = reply.code};
  }
  if (opening) fall_back();
}

void Session::on_local_reject() {
  hear();
  object({"a component is malformed, or answers nothing", {}, Premise::history});
}

void Session::on_delimiter(Channel channel) {
  hear();
  note(Mark::scp_message);
  answerable_until_ = {};
  on_message_end();
  // TS 29.078 14.1.2.2.1 and 14.1.2.2.3. A gprsSSF has a rule of its own.
  if (std::exchange(has_fault_, false) && !is_gprs(script_.kind)) {
    object({"an error or a reject came in a CONTINUE"});
    abort_reason_ = cap::AbortReason::not_allowed_procedures;
    if (channel == Channel::assist) abort(channel);
    channel == Channel::assist ? on_closed(channel, false) : fall_back();
  }
  message_excuse_ = Excuse::none;
  discarding_ = false;
  if (channel == Channel::assist && has_queued()) send(channel);
  flush();
  abort_reason_ = cap::AbortReason::no_reason_given;
  // A CallGap that goes ahead of the answer is not yet the answer.
  result_.taken_on |= attached() && (!gap_came_last_ || result_.answer.kind != Answer::Kind::none);
}

void Session::on_close(Channel channel, const tcap::Closure& closure) {
  using Kind = tcap::Closure::Kind;
  hear();
  note(Mark::scp_message);
  note(closure.kind == Kind::end ? Mark::scp_end : Mark::scp_abort);
  if (!std::exchange(scp_reason_, std::nullopt) && closure.kind == Kind::user_abort &&
      cap::has_abort_reason(phase_)) {
    object({"the abort has no reason"});
  }
  // An abort that meets a dialogue which had nothing more to say costs nothing.
  if (closure.kind != Kind::end && channel == Channel::main && !concluded() &&
      result_.status == Status::done) {
    const bool returned = closure.kind == Kind::undeliverable;
    result_.status = returned ? Status::lost : Status::aborted;
    result_.fault = returned ? "the network returned the InitialDP"
                    : closure.cause == tcap::AbortCause::resource_limitation
                        ? "the SCP is full"
                        : "the SCP aborted the dialogue";
  }
  release(channel);
  on_closed(channel, closure.kind == Kind::end);
  message_excuse_ = Excuse::none;
  discarding_ = has_fault_ = false;
  flush();
  result_.taken_on |= attached();
}

Excuse Session::excuse_for(Premise premise, std::optional<cap::Operation> operation) const {
  if (premise == Premise::none) return Excuse::none;
  // What a message leaves undone follows from the operation that failed.
  if (message_excuse_ != Excuse::none) return message_excuse_;
  if (now() <= lapsed_until_ + tap_.held() && lapsed_.has(premise) &&
      (lapsed_while_owed_ || !is_only_an_answer(operation))) {
    return Excuse::crossing;
  }
  return result_.disturbed ? Excuse::mishap : Excuse::none;
}

void Session::object(const Breach& breach, std::optional<cap::Operation> operation) {
  const Excuse excuse = excuse_for(breach.premise, operation);
  if (excuse != Excuse::none) message_excuse_ = excuse;
  record({breach.text, operation, excuse}, Status::wrong);
}

void Session::object_to_silence(std::string_view text) {
  const bool explained = result_.disturbed || tap_.held() >= tssf() / 2;
  record({text, {}, explained ? Excuse::mishap : Excuse::none}, Status::lost);
}

void Session::record(const Objection& objection, Status status) {
  const bool stands = objection.excuse == Excuse::none;
  ++(stands ? result_.objected : result_.excused);
  if (stands && result_.objected == 1) {
    if (result_.objections.full()) result_.objections.pop_back();
    result_.status = status;
    result_.fault = objection.text;
  }
  result_.objections.push_back(objection);
}

}  // namespace mehari::sim
