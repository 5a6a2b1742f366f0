// The tags of a checkpoint, in the form of base/archive.h. The values of enumerations are part of
// it too. A member may be added with a new tag, if zero means what was so before it and an earlier
// release can do without it. Any other change of meaning needs a new version.
#pragma once

#include "base/archive.h"
#include "scf/core/call_state.h"
#include "tcap/endpoint.h"

namespace mehari::archive {

template <typename Io>
concept Loading = !std::same_as<Io, Saver&> && !std::same_as<Io, Encoder&>;

// For an instant that starts as zero, and cannot be `never`. Zero then takes no room.
MEHARI_INLINE inline void unless_zero(auto& io, Tag tag, Instant& instant) {
  if constexpr (Loading<decltype(io)>) {
    io(tag, instant);
    if (instant == never) instant = {};
  } else if (instant != Instant{}) {
    io(tag, instant);
  }
}

}  // namespace mehari::archive

namespace mehari::tcap {

MEHARI_INLINE inline void fields(auto& io, Invocations& invocations) {
  io(13, invocations.open_, [](auto& each, auto& open) {
    each(1, open.deadline)(2, open.code)(3, open.id)(4, open.reports)(5, open.has_linked);
  });
  io(14, invocations.last_id_);
}

// A link and a server mean nothing on another node. Tag 1 was the local id, which is now outside,
// and 4 the node's own point code.
void fields(auto& io, Dialogue& dialogue) {
  sccp::Route& route = dialogue.route;
  io(2, dialogue.peer_id)(3, dialogue.context);
  io(5, route.path.remote)(6, route.path.network_indicator);
  io(7, route.path.priority)(8, route.path.sls)(9, route.local)(10, route.remote);
  io(11, route.in_sequence)(12, route.return_on_error);
  fields(io, dialogue.invocations);
  State state = dialogue.state == State::active ? State::idle : dialogue.state;
  bool is_id_unsent = !dialogue.id_sent;
  io(15, state)(16, is_id_unsent);
  if constexpr (archive::Loading<decltype(io)>) {
    dialogue.state = state == State::idle ? State::active : state;
    dialogue.id_sent = !is_id_unsent;
  }
}

inline bool is_sound(const Dialogue& dialogue) { return dialogue.state <= State::closed; }

}  // namespace mehari::tcap

namespace mehari::cap {

void fields(auto& io, Number& number) {
  io(1, number.digits)(2, number.nature)(3, number.plan)(4, number.presentation);
  io(5, number.screening)(6, number.indicator);
}

}  // namespace mehari::cap

namespace mehari::records {

void fields(auto& io, PlanPath& path) {
  io(1, path.ring_seconds)(2, path.connected_tenths)(3, path.service)(4, path.plan);
  io(5, path.attempts)(6, path.steps);
}

// The service and the generation are each node's own.
void fields(auto& io, Record& record) {
  io(1, record.call_id)(2, record.origin)(3, record.started_at)(4, record.answered_at);
  archive::unless_zero(io, 5, record.ended_at);
  io(6, record.duration)(7, record.octets)(8, record.calling)(9, record.called);
  io(10, record.destination)(11, record.imsi)(12, record.subscriber)(13, record.plan_path);
  io(14, record.service_key)(15, record.ocs_result)(16, record.ocs_seconds)(17, record.cause);
  io(18, record.outcome)(19, record.kind)(20, record.duration_estimated)(21, record.called_type);
  io(22, record.dial_country)(23, record.charge)(25, record.part);
  SenderName& name = record.sender_name;
  FixedBytes<sizeof name.octets> packed;
  if constexpr (archive::Loading<decltype(io)>) {
    io(24, packed);
    name = {.size = static_cast<std::uint8_t>(packed.size())};
    std::ranges::copy(packed, name.octets.begin());
  } else if (!name.empty()) {
    packed.assign(name.packed());
    io(24, packed);
  }
}

// Whether what was loaded is safe to use.
inline bool is_sound(const Record& record) {
  return static_cast<std::size_t>(record.outcome) < outcome_names.size() &&
         record.kind <= Kind::data && record.called_type <= NumberType::service_code &&
         record.charge <= charging::Charge::refused && record.part <= Part::supplement;
}

}  // namespace mehari::records

namespace mehari::scf {

// The parts of a state's message. stored_forms.h has what comes before it.
namespace checkpoint_tag {
inline constexpr archive::Tag base = 1, call = 2, dialogue = 3, service = 4;
inline constexpr archive::Tag numbers_are_home = 5;  // its writer had no dial plans
inline constexpr archive::Tag written_at = 6, is_blind = 7;
// Of a data session. A carrier is its open dialogue, if that is not its first.
inline constexpr archive::Tag session = 8, own_id = 9;
inline constexpr archive::Tag carrier = 10, carrier_id = 11, carrier_interface = 12;
}  // namespace checkpoint_tag

void fields(auto& io, LegState::Change& change) {
  io(1, change.operation)(2, change.id)(3, change.from)(4, change.was)(5, change.owes_result);
}

void fields(auto& io, LegState& leg) {
  io(1, leg.armed)(2, leg.interrupting)(3, leg.rearmed)(4, leg.change)(5, leg.id)(6, leg.status);
  io(7, leg.segment)(8, leg.waits)(9, leg.dialled)(10, leg.information_pending)(11, leg.closed);
}

void fields(auto& io, Meter& meter) {
  auto& attempt = meter.attempt_;
  io(1, attempt.answered_at)(2, attempt.period_started_at)(3, attempt.stopped_at);
  archive::unless_zero(io, 4, attempt.granted_at);
  io(5, attempt.granted)(6, attempt.period)(7, attempt.period_before);
  io(8, attempt.reported)(9, attempt.old_tariffs)(10, attempt.last_elapsed);
  io(11, attempt.last_interval)(12, attempt.by_node)(13, attempt.last_period);
  io(14, attempt.switch_reported);
  io(15, meter.earlier_);
  io(16, meter.owed_, [](auto& each, auto& owed) {
    each(1, owed.counted)(2, owed.reported)(3, owed.old_tariffs)(4, owed.of_talk);
  });
  io(17, meter.tariff_switches_[0])(18, meter.tariff_switches_[1])(19, meter.in_doubt_);
  archive::unless_zero(io, 20, attempt.vouched_at);
  io(21, attempt.state)(22, attempt.written_off);
}

// An SRF's own dialogue stays behind, as does a prompt that waits for it.
void fields(auto& io, Interaction& interaction) {
  io(1, interaction.deadline)(2, interaction.id)(3, interaction.link)(4, interaction.beep);
  io(5, interaction.segment)(6, interaction.playing)(7, interaction.beep_played);
  io(8, interaction.armed_for_beep);
  bool is_left_behind = interaction.playing && (interaction.assist || interaction.parked);
  io(9, is_left_behind);
  if constexpr (archive::Loading<decltype(io)>) {
    if (!is_left_behind) return;
    interaction.id.reset();
    interaction.deadline = {};
  }
}

void fields(auto& io, LastRequest& request) { io(1, request.number)(2, request.serial); }

void fields(auto& io, Circuit& circuit) {
  io(1, circuit.legs)(2, circuit.meter)(3, circuit.interaction)(4, circuit.offers)(5, circuit.held);
  io(6, circuit.routed_at)(7, circuit.over_at)(8, circuit.ring_limit)(9, circuit.call_back);
  io(10, circuit.route)(11, circuit.translation)(12, circuit.kind)(13, circuit.next_leg);
  io(14, circuit.last_segment)(15, circuit.routing_only)(16, circuit.may_collect);
  io(17, circuit.handled)(18, circuit.concluded)(19, circuit.released);
  io(20, circuit.probe.vouches_for)(21, circuit.probe.silent_since);
  io(22, circuit.probe.is_overdue)(23, circuit.release_due);
}

void fields(auto& io, Submission& message) {
  io(1, message.armed)(2, message.terminating)(3, message.waiting)(4, message.triggered);
  io(5, message.concluded);
}

void fields(auto& io, Gauge& gauge) {
  io(1, gauge.used)(2, gauge.old_tariffs)(3, gauge.charged)(4, gauge.pending)(5, gauge.unconfirmed);
  io(6, gauge.complete);
}

void fields(auto& io, Entity& entity) {
  io(1, entity.octets)(2, entity.seconds)(3, entity.armed)(4, entity.interrupting);
  archive::unless_zero(io, 5, entity.tariff_switch_at);
  archive::unless_zero(io, 6, entity.timed_from);
  io(7, entity.granted)(8, entity.id)(9, entity.waits)(10, entity.live)(11, entity.released);
  io(12, entity.left)(13, entity.establishing);
}

void fields(auto& io, SentOperation& sent) {
  io(1, sent.operation)(2, sent.context)(3, sent.id)(4, sent.of_octets)(5, sent.after_end);
  io(6, sent.obsolete)(7, sent.lost)(8, sent.message)(9, sent.size);
}

void fields(auto& io, SentOperations& sent) {
  io(1, sent.operations_)(2, sent.arguments_)(3, sent.message_);
}

// Without its carrier's slot.
void fields(auto& io, Relationship& session) {
  io(1, session.entities)(2, session.spent_octets)(3, session.spent_seconds);
  archive::unless_zero(io, 4, session.vouched_at);
  archive::unless_zero(io, 5, session.probed_at);
  io(6, session.close_at)(7, session.sent)(8, session.peer_reference);
  io(9, session.release_unconfirmed)(10, session.release_lost)(11, session.of_session);
  io(12, session.answered)(13, session.by_volume)(14, session.estimated)(15, session.concluded);
}

// Of a call between two messages, without its service's memory. It has its kind of model already.
void fields(auto& io, CallState& call) {
  io(1, call.record)(2, call.heard_at);
  archive::unless_zero(io, 3, call.spoke_at);
  io(4, call.expires_at)(5, call.wake_at);
  io(6, call.refresh_at)(7, call.context.phase)(8, call.context.interface)(9, call.hand_overs);
  io(10, call.cut)(11, call.emergency)(12, call.timer_was_reset);
  if (auto* circuit = std::get_if<Circuit>(&call.model)) io(13, *circuit);
  io(14, call.last_request)(15, call.service_done);
  State state = call.state == State::serving ? State::idle : call.state;
  io(16, state);
  if constexpr (archive::Loading<decltype(io)>) call.state = state;
  if (auto* message = std::get_if<Submission>(&call.model)) io(17, *message);
  io(18, call.inheritance.has_rival)(19, call.inheritance.is_contested);
  io(20, call.inheritance.repeats_request)(21, call.came_routed);
}

inline bool is_sound(const CallState& call) {
  const auto* circuit = std::get_if<Circuit>(&call.model);
  // An InitialDP that could not be read leaves a call with no legs, and only its record.
  const bool has_model =
      circuit == nullptr || (circuit->kind <= Case::placed && circuit->meter.is_sound() &&
                             (!circuit->legs.empty() || call.state == State::recording));
  return has_model && is_sound(call.record) && call.context.phase <= cap::Phase::cs2 &&
         call.context.interface <= cap::Interface::scf_to_gprs_ssf &&
         static_cast<std::size_t>(call.cut.value_or(Outcome{})) < records::outcome_names.size();
}

inline bool is_sound(const Relationship& session, const Record& record) {
  return !session.entities.empty() && session.sent.is_sound() &&
         (record.cause || !(session.release_lost || session.release_unconfirmed));
}

static_assert(sizeof(Record) == 320 && sizeof(Circuit) == 640 && sizeof(tcap::Dialogue) == 256 &&
                  sizeof(CallState) == 1376 && sizeof(Relationship) == 1648,
              "a new member needs a tag");

}  // namespace mehari::scf
