// The methods of a call. Each is one of scf::Call's.
#include "services/lua/call_values.h"
#include "services/lua/methods.h"

namespace mehari::services::lua {
namespace calls {

using scf::Call;
using scf::Result;

cap::Leg leg_of(const Argument& given) { return static_cast<cap::Leg>(given.whole(1, UINT8_MAX)); }
cap::CauseValue cause_of(const Argument& given) {
  return static_cast<cap::CauseValue>(given.whole(1, 127));
}

Result proceed(Call& call, Arguments at) {
  const Argument given = at(1, "proceed");
  if (!given.given()) return call.proceed();
  if (!given.is_table()) return call.proceed(leg_of(given));
  given.with_only({"category", "alerting_pattern", "suppress_announcements", "suppress_n_csi",
                   "optimal_routing", "user_group", "outgoing_access", "charge_number",
                   "originating_line", "carrier", "present", "leg", "suppress_o_csi",
                   "suppress_d_csi", "suppress_barring"});
  cap::ContinueWithArgument changes{.treatment = read_treatment(given)};
  given["leg"].read(changes.party.leg);
  given["suppress_o_csi"].read(changes.suppress_o_csi);
  given["suppress_d_csi"].read(changes.suppress_d_csi);
  given["suppress_barring"].read(changes.suppress_barring);
  return call.proceed(changes);
}

Result connect(Call& call, Arguments at) {
  const cap::Number number = at(1, "the number").number();
  const Argument options = at(2, "connect");
  return options.given() ? call.connect(read_connect(number, options)) : call.connect(number);
}

Result release(Call& call, Arguments at) {
  const Argument cause = at(1, "the cause");
  return call.release(cause.given() ? cause_of(cause) : cap::CauseValue::normal_unspecified);
}

Result collect_digits(Call& call, Arguments at) {
  std::optional<cap::Seconds> between;
  at(2, "the time between digits").read(between);
  return call.collect_digits(at(1, "the count").as<std::uint8_t>(), between);
}

Result gap(Call& call, Arguments at) { return call.gap(read_gap(at(1, "gap"))); }

Result call_back(Call& call, Arguments at) {
  at(2, "the note").read(call.memory<CallMemory>().note);
  return call.call_back(at(1, "the delay").time<Duration>());
}

Result arm(Call& call, Arguments at) {
  Places places;
  return call.arm(read_watch(at(1, "arm"), at(2, "arm"), places));
}

scf::Attempt read_attempt(const Argument& options) {
  scf::Attempt attempt;
  options["leg"].read(attempt.leg);
  options["ring"].read(attempt.ring_limit);
  options["hold"].read(attempt.hold_at_answer);
  return attempt;
}

Result monitor_with(Call& call, const Argument& options) {
  const auto lifetime = options["lifetime"].value_or<Duration>(24h);
  return call.monitor(lifetime, read_attempt(options));
}

Result monitor(Call& call, Arguments at) {
  return monitor_with(call, at(1, "monitor").with_only({"leg", "ring", "hold", "lifetime"}));
}

Result watch(Call& call, Arguments at) {
  const Argument options = at(1, "attempt");
  options.with_only({"leg", "ring", "hold", "lifetime", "monitor", "grant", "connect"});
  const bool to_the_end = options["monitor"].flag() || options["grant"].given();
  return to_the_end ? monitor_with(call, options) : call.attempt(read_attempt(options));
}

Result leave(Call& call, Arguments /*at*/) { return call.leave(); }
Result grant(Call& call, Arguments at) { return call.grant(read_grant(at(1, "grant"))); }

Result advise(Call& call, Arguments at) {
  const Argument given = at(1, "advise");
  given.with_only({"initial", "next", "switch_in", "data"});
  cap::SendChargingInformation advice{.next = read_next_tariff(given)};
  if (given["initial"].given()) advice.initial = read_advice(given["initial"]);
  given["data"].read(advice.operator_data);
  return call.advise(advice);
}

Result furnish(Call& call, Arguments at) {
  return call.furnish(at(1, "the data").bytes(), at(2, "append").flag());
}

Result request_information(Call& call, Arguments at) {
  using enum cap::Information;
  return call.request_information({attempt_time, stop_time, connected_time, release_cause},
                                  at(1, "the leg").value_or(cap::Leg::called));
}

Result start_prompt(Call& call, Arguments at) {
  const Argument given = at(1, "the prompt");
  scf::Prompt prompt = read_prompt(given);
  if (const Argument keys = at(2, "collect"); keys.given())
    prompt.collection = read_collection(keys);
  std::string_view srf = Machine::of(at.thread).program().settings.srf;
  if (!given.is_table()) return call.play(prompt, srf);
  if (given["srf"].given()) srf = given["srf"].text();
  return call.play(prompt, srf, given["leg"].value_or(cap::Leg::calling));
}

Result cancel_prompt(Call& call, Arguments /*at*/) { return call.cancel_prompt(); }
Result beep(Call& call, Arguments at) { return call.beep(read_prompt(at(1, "the prompt"))); }

Result play_tone(Call& call, Arguments at) {
  return call.play_tone(leg_of(at(1, "the leg")), read_bursts(at(2, "play_tone")));
}

Result dial(Call& call, Arguments at) {
  std::optional<cap::Number> calling;
  at(2, "the calling number").read(calling);
  return call.dial(at(1, "the number").number(), calling);
}

// Gives the new leg, or nil.
int dial_leg(lua_State* thread) {
  const Call* call = Machine::of(thread).model_at<Call>(thread);
  const cap::Leg leg = call != nullptr ? call->next_leg() : cap::Leg{};
  instruction<Call, dial>(thread);
  push(thread, lua_toboolean(thread, -1) != 0 ? std::optional(leg) : std::nullopt);
  return 1;
}

Result split(Call& call, Arguments at) { return call.split(leg_of(at(1, "the leg"))); }
Result join(Call& call, Arguments at) { return call.join(leg_of(at(1, "the leg"))); }

Result drop(Call& call, Arguments at) {
  const Argument cause = at(2, "the cause");
  return call.drop(leg_of(at(1, "the leg")),
                   cause.given() ? std::optional(cause_of(cause)) : std::nullopt);
}

Result abort(Call& call, Arguments /*at*/) {
  call.fail();
  return {};
}

// Makes a method of a question, whose answer is nil once the call is over.
template <auto ask>
int question(lua_State* thread) {
  const Call* call = Machine::of(thread).model_at<Call>(thread);
  call != nullptr ? push(thread, ask(*call, Arguments{thread})) : lua_pushnil(thread);
  return 1;
}

std::string_view status(const Call& call, Arguments at) {
  constexpr std::string_view names[] = {"absent", "planned", "ringing", "active", "ended"};
  return names[static_cast<std::size_t>(call.status(leg_of(at(1, "the leg"))))];
}
bool offers(const Call& call, Arguments at) { return call.offers(read_offer(at(1, "offers"))); }
bool waiting(const Call& call, Arguments /*at*/) { return call.waiting(); }
std::chrono::milliseconds talk_time(const Call& call, Arguments /*at*/) { return call.talk_time(); }

}  // namespace calls

const luaL_Reg call_methods[] = {
    {"proceed", instruction<scf::Call, calls::proceed>},
    {"connect", instruction<scf::Call, calls::connect>},
    {"release", instruction<scf::Call, calls::release>},
    {"abort", instruction<scf::Call, calls::abort>},
    {"gap", instruction<scf::Call, calls::gap>},
    {"call_back", instruction<scf::Call, calls::call_back>},
    {"arm", instruction<scf::Call, calls::arm>},
    {"monitor", instruction<scf::Call, calls::monitor>},
    {"leave", instruction<scf::Call, calls::leave>},
    {"grant", instruction<scf::Call, calls::grant>},
    {"advise", instruction<scf::Call, calls::advise>},
    {"furnish", instruction<scf::Call, calls::furnish>},
    {"request_information", instruction<scf::Call, calls::request_information>},
    {"start_prompt", instruction<scf::Call, calls::start_prompt>},
    {"cancel_prompt", instruction<scf::Call, calls::cancel_prompt>},
    {"play_tone", instruction<scf::Call, calls::play_tone>},
    {"_collect_digits", instruction<scf::Call, calls::collect_digits>},
    {"_watch", instruction<scf::Call, calls::watch>},
    {"_beep", instruction<scf::Call, calls::beep>},
    {"_split", instruction<scf::Call, calls::split>},
    {"_join", instruction<scf::Call, calls::join>},
    {"_drop", instruction<scf::Call, calls::drop>},
    {"dial", calls::dial_leg},
    {"status", calls::question<calls::status>},
    {"offers", calls::question<calls::offers>},
    {"waiting", calls::question<calls::waiting>},
    {"talk_time", calls::question<calls::talk_time>},
    {},
};

}  // namespace mehari::services::lua
