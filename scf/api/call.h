// A call as a service sees it: what is known of it, and what can be done to it. Each instruction
// becomes the operations that the dialogue's phase has for it, or is refused.
#pragma once

#include "scf/api/call_base.h"
#include "scf/voice/arming.h"
#include "scf/voice/legs.h"
#include "scf/voice/supervision.h"

namespace mehari::scf {

struct Grant {
  cap::Deciseconds period{};
  bool last = false;  // the call is released when it runs out
  bool warning_tone = false;
  std::optional<cap::WarningBursts> warning_bursts;  // in place of the tone
  std::optional<cap::Seconds> tariff_switch_in;
};

class Call : public CallBase {
 public:
  Case kind() const { return circuit_.kind; }
  // Whether the switch has the function: phase 4 says which it has, and INAP has its own set.
  bool offers(cap::Offer offer) const { return !lack_of(offer); }
  bool waiting() const { return circuit_.waiting(); }
  bool in_control() const { return circuit_.in_control(); }
  LegStatus status(cap::Leg leg) const { return circuit_.status(leg); }
  bool has_grant() const { return circuit_.meter.has_grant(); }
  // As the switch has reported it, and since then by the node's clock. It is not fit to charge.
  std::chrono::milliseconds talk_time() const { return circuit_.meter.so_far(now()); }
  // The part of it that the switch has vouched for.
  std::chrono::milliseconds vouched_time() const { return circuit_.meter.total().time; }
  bool has_unvouched_time() const { return circuit_.meter.has_unvouched_time(now()); }
  // The call may have ended while no node was there, so a probe does not vouch for all its time.
  bool may_have_ended_unseen() const { return unseen_wait(now()) > 0s; }
  // The attempt is over, and on_vouched() is to bring its exact time.
  bool expects_last_report() const { return circuit_.meter.expects_last_report(); }
  bool talking() const { return circuit_.meter.started() && !circuit_.meter.stopped(); }
  // In phase 1 and INAP, where a grant can have neither a tone nor a tariff switch.
  bool timed_by_node() const { return !has(feature::timed_grants); }
  bool tariff_switch_pending() const { return circuit_.meter.tariff_switch_pending(now()); }
  // The talk time at which the tariff changed, if it has. `announced` is when it was to.
  std::optional<std::chrono::milliseconds> tariff_change(Instant announced) const {
    return circuit_.meter.tariff_change(announced, now());
  }
  cap::EventReportBcsm details(const Report& report) const;

  // Routing, in call.cpp. Any of these first lets go of an SRF.

  // Answers all that the switch waits for.
  Result proceed();
  // Answers what it waits for in one leg's segment.
  Result proceed(cap::Leg leg);
  // Routes a leg as it was dialled, with these changes.
  Result proceed(const cap::ContinueWithArgument& changes);
  // At the start, or as a follow-on call once the called party is gone.
  Result connect(const cap::Number& destination);
  Result connect(const cap::Connect& connection);
  // Sends nothing, but turns the next proceed() into a Connect. So a service can route a call, and
  // pass it on to one that charges it.
  void reroute(const cap::Number& destination) { circuit_.route = destination; }
  // A reroute() after which later services take the call as if this had been dialled.
  void translate(const cap::Number& number) { circuit_.route = circuit_.translation = number; }
  const std::optional<cap::Number>& translation() const { return circuit_.translation; }
  // Gives the call to that service, and starts it with this InitialDP, as translated.
  bool pass_on(std::uint16_t service, Bytes opening);
  const std::optional<cap::Number>& route() const { return circuit_.route; }
  // Leaves the call to its service's default handling, since it was `shed` or has `failed`.
  void apply_default(Outcome reason);
  // `outcome` is recorded unless the call was already over.
  Result release(cap::CauseValue cause, Outcome outcome = Outcome::released);
  // Waits until the called number has so many digits in all; digits_collected follows.
  Result collect_digits(std::uint8_t count, std::optional<cap::Seconds> between = {});
  Result gap(const cap::CallGap& gap);
  // When this call is over, and `delay` later, the node begins a dialogue with the same switch.
  // on_placed() then has this call's numbers and memory.
  Result call_back(Duration delay);

  // Events. These, request_information() and play_tone() first let go of an idle SRF. While a
  // prompt of an earlier message plays, attempt() and monitor() cancel it, and the rest are
  // refused.

  Result arm(std::span<const Watch> watches) { return arming().arm(watches); }
  Result arm(const Watch& watch) { return arm({&watch, 1}); }
  // Asks to be told whether the party was reached.
  Result attempt(const Attempt& attempt = {}) { return arming().watch(attempt, false); }
  // Asks to be told of the attempt, and of every way in which the call can end. The node ends the
  // call itself if it lasts beyond `lifetime`.
  Result monitor(Duration lifetime, const Attempt& attempt = {});
  // Gives up every armed event and every report that is owed.
  Result leave() { return arming().leave(); }

  // Charging, in call_charging.cpp.

  // Allows more talk time. In phase 1 and INAP the node times it, so monitor() must come first.
  Result grant(const Grant& grant);
  // Asks the switch to vouch for the time so far, unless it is being asked. If it does,
  // on_vouched() follows.
  Result probe_time() {
    return circuit_.probe.outstanding() ? Result{} : supervision().probe_time(now());
  }
  // Advice of charge. It must follow the grant that it goes with.
  Result advise(cap::SendChargingInformation advice);
  // Data for the switch's own record.
  Result furnish(Bytes data, bool append = false);
  // on_information() follows when the leg ends.
  Result request_information(EnumSet<cap::Information> wanted, cap::Leg leg = cap::Leg::called);

  // User interaction.

  // Connects the [[srf]] of this name, or without one the switch's own. on_prompt_over() follows,
  // unless the party hangs up.
  Result play(const Prompt& prompt, std::string_view srf = {}, cap::Leg leg = cap::Leg::calling) {
    return user_interaction().play(prompt, srf, leg);
  }
  Result cancel_prompt() { return user_interaction().cancel_prompt(); }
  // Plays to the called party alone, while the switch waits at the answer. If either party hangs
  // up meanwhile, the call is released.
  Result beep(const Prompt& prompt);
  Result play_tone(cap::Leg leg, const cap::Bursts& bursts = {});

  // Call party handling, in call_parties.cpp. Each leaves the segments that it touches waiting for
  // instructions. on_change() follows all but dial().

  cap::Leg next_leg() const { return cap::Leg{circuit_.next_leg}; }
  // Makes next_leg(), in a segment of its own. Arm it, and proceed with it.
  Result dial(const cap::Number& destination, const std::optional<cap::Number>& calling = {});
  Result split(cap::Leg leg);
  // Into the first segment.
  Result join(cap::Leg leg);
  Result drop(cap::Leg leg, std::optional<cap::CauseValue> cause = {});

 protected:
  Call(CoreContext& core, Slot slot)
      : CallBase(core, slot), circuit_(std::get<Circuit>(state_.model)) {}

  Legs legs() const { return {*this, circuit_}; }
  Arming arming() const { return {*this, circuit_}; }
  Supervision supervision() const { return {*this, circuit_}; }
  UserInteraction user_interaction() const { return {*this, circuit_}; }

  bool has_ended() const { return legs().has_ended(); }
  Result resume_segment_of(const LegState& leg);
  Expected<LegState*, Refusal> leg_to_connect(cap::Leg id);
  void note_connected(LegState& leg, const cap::Number& destination);
  Result send_grant(const Grant& grant, bool last);
  Result send_release(cap::CauseValue cause);

  Circuit& circuit_;

 private:
  std::optional<Refusal> lack_of(cap::Offer offer) const { return legs().lack_of(offer); }
  std::optional<Refusal> lack_of_control() const;
  cap::Leg charged_party() const;
  template <typename Argument>
  Result send_while_related(const Argument& argument);
  template <typename Argument>
  Result send_charging(const Argument& argument);

  bool advised_ = false;  // in the message that is being put together
};

}  // namespace mehari::scf
