#include "sim/switch/call/call.h"

#include <utility>

#include "sim/switch/call/trigger.h"

namespace mehari::sim {
namespace {

constexpr Duration longest_call = 48h;

}  // namespace

bool Call::begin() {
  if (script_.kind == Case::placed) {
    expected_by_ = now() + script_.patience;
    return true;
  }
  Trigger trigger(*this);
  trigger.make_legs(legs_);
  if (role_ != Role::redialled && !trigger.passes(exchange_.gaps, bcsm_)) return true;
  if (!open(Channel::main, {phase_})) return false;
  bcsm_.wait_at_trigger();
  invoke(trigger.initial_dp());
  if (has_queued()) return send(Channel::main);
  fall_back();
  flush();
  return true;
}

void Call::adopt(Slot slot, cap::Context context) {
  Session::adopt(slot, context);
  expected_by_ = never;
}

Breach Call::obey(Channel channel, cap::Operation operation, const tcap::Component& invoke) {
  // TS 29.078 14.1.2.1.2
  if ((operation == cap::Operation::activity_test || operation == cap::Operation::call_gap) &&
      is_ending(channel)) {
    return {"the operation came in an END"};
  }
  if (operation == cap::Operation::activity_test) return acknowledge(invoke);
  stirred_at_ = clock_;
  const Breach breach = channel == Channel::main ? obey_main(operation, invoke)
                                                 : resource_.obey_assist(operation, invoke);
  // TS 23.078 4.5.7.4: every operation starts Tssf anew, with the value that it last had.
  for (const Segment& segment : legs_.segments()) legs_.restart_tssf(segment.id);
  return breach;
}

Breach Call::obey_main(cap::Operation operation, const tcap::Component& invoke) {
  const auto handle = [&](auto handler) {
    return acknowledge(invoke, apply(invoke, handling_, handler));
  };
  switch (operation) {
    using enum cap::Operation;
    case connect: return apply(invoke, bcsm_, &Bcsm::connect);
    case continue_call: return bcsm_.resume({});
    case continue_with_argument: return apply(invoke, bcsm_, &Bcsm::resume_with);
    case release_call: return apply(invoke, bcsm_, &Bcsm::release_call);
    case collect_information: return apply(invoke, bcsm_, &Bcsm::collect_information);
    case reset_timer: return apply(invoke, legs_, &Legs::reset_timer);
    case call_gap: return apply(invoke, *this, &Call::gap);
    case cancel: return apply(invoke, *this, &Call::cancel, invoke);
    case request_report_bcsm_event: return apply(invoke, events_, &Events::arm);
    case apply_charging: return apply(invoke, charging_, &Charging::apply_charging);
    case send_charging_information: return apply(invoke, charging_, &Charging::advise);
    case furnish_charging_information: return apply(invoke, charging_, &Charging::furnish);
    case call_information_request: return apply(invoke, charging_, &Charging::request_information);
    case initiate_call_attempt: return apply(invoke, handling_, &PartyHandling::initiate, invoke);
    case split_leg: return handle(&PartyHandling::split);
    case move_leg: return handle(&PartyHandling::move);
    case merge_call_segments: return handle(&PartyHandling::merge);
    case disconnect_leg: return handle(&PartyHandling::disconnect);
    case play_tone: return apply(invoke, handling_, &PartyHandling::play_tone);
    case connect_to_resource: return apply(invoke, resource_, &Resource::connect);
    case establish_temporary_connection:
      return apply(invoke, resource_, &Resource::connect_temporarily, invoke);
    case disconnect_forward_connection:
      return legs_.segments().size() > 1 ? party_unnamed : bcsm_.disconnect_resource({});
    case disconnect_forward_connection_with_argument:
      if (!resource_.allows(cap::Offer::dfc_with_argument)) return not_offered;
      return apply(invoke, bcsm_, &Bcsm::disconnect_resource);
    case play_announcement: return apply(invoke, resource_, &Resource::play, invoke, Channel::main);
    case prompt_and_collect:
      return apply(invoke, resource_, &Resource::prompt, invoke, Channel::main);
    default: return not_for_this_dialogue;
  }
}

Breach Call::gap(const cap::CallGap& order) {
  if (order.duration == -1s && !rule::endless_gap.has(phase_)) {
    return {"a gap's duration cannot be -1"};
  }
  if (const Breach breach = charging_.check_related()) return breach;
  exchange_.gaps.set(order, now());
  self_contained_ = false;
  return {};
}

Breach Call::cancel(const cap::Cancel& order, const tcap::Component& invoke) {
  if (order.invoke_id) return resource_.cancel(order, invoke);
  if (const Breach breach = charging_.check_dialled_service()) return breach;
  if (const Breach breach = charging_.check_related()) return breach;
  if (legs_.interacting()) return still_interacting;
  charging_.cancel();
  for (Leg& leg : legs_) leg.disarm();
  return {};
}

void Call::on_reply(Channel channel, const tcap::Component& reply, cap::Operation answered) {
  if (answered == cap::Operation::assist_request_instructions) return resource_.fail();
  Session::on_reply(channel, reply, answered);
}

// A disconnection is out of sequence when the SRF has left by itself.
void Call::on_refusal(Channel channel, cap::Operation operation, cap::Error error) {
  using enum cap::Operation;
  if (channel == Channel::main && error == cap::Error::unexpected_component_sequence &&
      (operation == disconnect_forward_connection ||
       operation == disconnect_forward_connection_with_argument)) {
    resource_.drop(Resource::Assist::to_end);
  }
}

void Call::on_message_end() {
  charging_.on_message_end();
  bcsm_.on_message_end();
}

void Call::on_closed(Channel channel, bool orderly) {
  if (channel == Channel::assist) return resource_.on_assist_closed();
  const bool charging = charging_.has_period();
  // Once a party has left a suspended call, an END says all that there is to say.
  const bool clearing = bcsm_.is_clearing();
  const bool stranded = legs_.is_waiting() && !clearing;
  if (orderly && stranded) {
    object({"the dialogue ended with no instruction", {}, Premise::running});
  } else if (orderly && charging && !clearing) {
    object({"the dialogue ended before the final charging report", {}, Premise::history});
  }
  if (orderly ? stranded : legs_.has_control() || charging) return fall_back();
  given_up_ = true;
}

Instant Call::deadline() const {
  return std::min({expected_by_, legs_.deadline(resource_.has_work()), charging_.deadline()});
}

void Call::on_deadline() {
  if (std::exchange(expected_by_, never) != never) {
    return object_to_silence("the SCP began no dialogue");
  }
  object_to_silence(charging_.deadline() <= now()
                        ? "Tccd expired: no ApplyCharging followed the report"
                        : "Tssf expired: no instruction came in time");
  fall_back();
}

void Call::fall_back() {
  given_up_ = true;
  charging_.cancel();
  if (script_.continues_by_default) return;
  set_end(Ender::default_handling, cap::CauseValue::normal_unspecified);
  bcsm_.release({}, {});
}

void Call::flush() {
  if (std::exchange(given_up_, false)) {
    abort(Channel::main);
    charging_.cancel();
    resource_.drop(Resource::Assist::to_abort);
    for (Segment& segment : legs_.segments()) segment.rearranged = false;
    for (Leg& leg : legs_) {
      leg.requests = 0;
      leg.disarm();
    }
    bcsm_.proceed();
  } else if (is_open(Channel::main)) {
    if (charging_.is_related()) {
      if (has_queued()) send(Channel::main);
    } else if (bcsm_.is_cut_off() && !has_queued()) {
      abort(Channel::main);
    } else {
      conclude();
    }
  }
  resource_.serve_assist();
}

Duration Call::next_step() const {
  const Duration first = std::min({legs_.next_step(), charging_.next_step(), resource_.next_step(),
                                   bcsm_.dialled_at(), events_.keyed_at()});
  if (legs_.parties() == 0) return first;
  return std::min(first == forever ? stirred_at_ + script_.patience : first, longest_call);
}

void Call::step() {
  stirred_at_ = clock_;
  if (clock_ < longest_call) {
    // A party that hangs up as its period ends needs no other period.
    for (Leg& leg : legs_) {
      if (legs_.due_of(leg) <= clock_) return bcsm_.advance(leg);
    }
    if (charging_.next_step() <= clock_) {
      if (const auto timed = charging_.step()) bcsm_.on_last_period_over(*timed);
      return;
    }
    if (resource_.next_step() <= clock_) {
      if (!resource_.step()) bcsm_.proceed();
      return;
    }
    if (bcsm_.dialled_at() <= clock_) return bcsm_.report_dialled();
    if (events_.keyed_at() <= clock_) return events_.report_keys();
  }
  if (Leg* impatient = legs_.find_if(&Leg::live)) return bcsm_.hang_up(*impatient);
  fall_back();
  bcsm_.release({}, {});
}

void Call::happen(const Happening& happening) {
  stirred_at_ = clock_;
  Leg* leg = happening.leg ? legs_.find(cap::Leg{*happening.leg}) : legs_.caller();
  if (!happening.leg && script_.kind == Case::placed && !legs_.empty()) leg = legs_.begin();
  const bool live = leg != nullptr && leg->live();
  switch (happening.does) {
    case Happening::Kind::hang_up:
      if (happening.both) return bcsm_.hang_up_both();
      return live ? bcsm_.hang_up(*leg) : void();
    case Happening::Kind::fail: return live ? bcsm_.fail(*leg) : void();
    case Happening::Kind::keys: return events_.press(happening);
    case Happening::Kind::move: return events_.move(happening);
    case Happening::Kind::change_service: return events_.change_service();
    case Happening::Kind::abort: return fall_back();
  }
}

Session::Standing Call::standing() const {
  Standing standing{{legs_.is_waiting() ? Premise::waiting : Premise::running}, legs_.parties()};
  if (legs_.has_control()) standing.premises.add(Premise::control);
  if (legs_.interacting()) standing.premises.add(Premise::resource);
  if (!legs_.is_answered()) standing.premises.add(Premise::unanswered);
  return standing;
}

}  // namespace mehari::sim
