// The legs and segments of a circuit-switched call, as the switch must have them. Plain data.
#pragma once

#include <cassert>

#include "base/slot_pool.h"
#include "cap/operations.h"
#include "scf/api/events.h"
#include "scf/voice/meter.h"
#include "tcap/component.h"

namespace mehari::scf {

enum class LegStatus : std::uint8_t {
  absent,
  planned,  // the switch has yet to route it
  ringing,
  active,  // the caller's from the start, and any other once it is answered
  ended,
};

struct LegState {
  // An operation of call party handling that the switch has not answered.
  struct Change {
    cap::Operation operation{};
    tcap::InvokeId id = 0;
    cap::Segment from = 0;
    LegStatus was{};
    bool owes_result = true;
  };

  Events armed;
  Events interrupting;  // these two are among `armed`
  Events rearmed;
  std::optional<Change> change;
  cap::Leg id{};
  LegStatus status = LegStatus::planned;
  cap::Segment segment = 1;
  std::uint8_t waits = 0;  // for so many instructions
  bool dialled = false;    // by InitiateCallAttempt, so its model is the originating one
  bool information_pending = false;
  bool closed = false;  // the switch has nothing more to report of it

  bool live() const { return status != LegStatus::ended; }
  // The switch waits, or has something to report.
  bool is_related() const {
    return waits != 0 || information_pending || (live() && !armed.empty());
  }
  bool owes_result() const { return change && change->owes_result; }
  void disarm(Events events) {
    armed = armed - events;
    interrupting = interrupting - events;
    rearmed = rearmed - events;
  }
};

// The call's connection to an SRF, and what is being played on it.
struct Interaction {
  enum class Link : std::uint8_t { none, awaiting_assist, connected };
  enum class Beep : std::uint8_t { none, splitting, playing, merging, broken_off };

  Instant deadline = never;
  std::optional<Slot> assist;           // the SRF's own dialogue
  std::optional<Slot> spent_assist;     // one that is to be ended
  std::optional<std::uint16_t> parked;  // a prompt that cannot be sent yet
  std::optional<std::uint8_t> srf;      // its place in Config::srfs; absent: the switch's own
  std::optional<tcap::InvokeId> id;     // of the prompt, once it is sent
  Link link = Link::none;
  Beep beep = Beep::none;
  cap::Segment segment = 1;
  bool playing = false;  // the service awaits on_prompt_over
  bool cancel_wanted = false;
  bool assist_unconnected = false;  // an assisting switch has yet to connect its own SRF
  bool beep_played = false;
  EnumSet<cap::Leg> armed_for_beep;
};

// The ActivityTest that the switch has yet to answer.
struct Probe {
  Instant vouches_for = never;   // an answer shows that the call lasted until then
  Instant silent_since = never;  // when the first of a row with no answer was sent
  bool is_overdue = false;       // it was sent because the switch was

  bool outstanding() const { return vouches_for != never; }
};

struct Circuit {
  static constexpr std::size_t max_legs = 6;

  // Not defaulted, since a variant would then clear the room of all six legs.
  Circuit() {}

  FixedVector<LegState, max_legs> legs;
  Meter meter;
  Probe probe;
  Interaction interaction;
  EnumSet<cap::Offer> offers;
  EnumSet<cap::Segment> held;  // call party handling has left these waiting for instructions

  Instant routed_at = never;  // when the switch was last told to reach leg 2
  Instant over_at = never;    // when too few parties were left
  std::optional<cap::Seconds> ring_limit;
  std::optional<Duration> call_back;
  std::optional<cap::Number> route;  // see Call::reroute()
  std::optional<cap::Number> translation;

  std::optional<cap::CauseValue> release_due;  // ReleaseCall follows the probe's answer
  Case kind = Case::originating;
  std::uint8_t next_leg = 3;
  cap::Segment last_segment = 1;
  bool routing_only = false;  // a dialled service, which may neither arm nor charge
  bool may_collect = false;
  bool handled = false;    // it has had call party handling, so instructions must name their party
  bool concluded = false;  // the record's outcome says how the call ended
  bool released = false;   // by the node

  LegState* find(cap::Leg id);
  const LegState* find(cap::Leg id) const;
  // One that the call is known to have.
  LegState& at(cap::Leg id) {
    LegState* leg = find(id);
    assert(leg != nullptr);
    return *leg;
  }
  // Null if there is no room.
  LegState* add(cap::Leg id, LegStatus status, cap::Segment segment);
  cap::Segment unused_segment() const;

  LegStatus status(cap::Leg id) const {
    const LegState* leg = find(id);
    return leg != nullptr ? leg->status : LegStatus::absent;
  }
  // Nobody is left to serve.
  bool is_deserted() const {
    return !has_live_leg() || (!handled && status(cap::Leg::calling) == LegStatus::ended);
  }
  bool has_live_leg() const { return std::ranges::any_of(legs, &LegState::live); }
  int live_legs() const;
  int live_legs(cap::Segment segment) const;
  // A call that the node has placed may have one party; any other needs two.
  bool too_few_parties() const { return live_legs() < (kind == Case::placed ? 1 : 2); }
  // With call party handling, a grant is for the first leg, and a switch that times it says when it
  // has stopped.
  bool ends_metering(const LegState& ended) const {
    if (!handled) return too_few_parties();
    return &ended == legs.begin() || (!meter.owes_report() && meter.started() && too_few_parties());
  }
  bool waiting() const;
  bool waiting(cap::Segment segment) const;
  // TS 23.078 4.2.2: the relationship is one of control, and not only of monitoring.
  bool in_control() const;
  // The switch has something to wait for or to report. Otherwise it is idle, and obeys nothing.
  bool is_related() const;
  // It is related, or owes a result.
  bool expects_more() const;
  bool any_armed() const;
  bool owed_a_result() const;
  bool has_terminating_model(const LegState& leg) const {
    return is_terminating(kind) && !leg.dialled;
  }

  // TS 23.078 4.4.4: what the switch does to the leg and to the armed events when it meets one.
  void encounter(LegState& leg, Event event);
  void end(LegState& leg);
  // A segment lasts while it has a party, or one that has gone waits for instructions.
  void forget_if_empty(cap::Segment segment);
  // A switch that resumes a segment with one party left releases that party too.
  void release_if_alone(cap::Segment segment);
};

}  // namespace mehari::scf
