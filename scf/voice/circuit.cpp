#include "scf/voice/circuit.h"

namespace mehari::scf {
namespace {

// Ids are taken in turn, so that a late message is not about a new segment. `held` has room for no
// more than these.
constexpr cap::Segment last_segment_id = 63;

}  // namespace

LegState* Circuit::find(cap::Leg id) {
  LegState* leg = std::ranges::find(legs, id, &LegState::id);
  return leg != legs.end() ? leg : nullptr;
}

const LegState* Circuit::find(cap::Leg id) const {
  const LegState* leg = std::ranges::find(legs, id, &LegState::id);
  return leg != legs.end() ? leg : nullptr;
}

LegState* Circuit::add(cap::Leg id, LegStatus status, cap::Segment segment) {
  assert(find(id) == nullptr);
  if (legs.full()) {
    LegState* spent = std::ranges::find_if(legs, [](const LegState& leg) {
      return leg.dialled && !leg.live() && leg.waits == 0 && !leg.information_pending;
    });
    if (spent == legs.end()) return nullptr;
    legs.erase(spent);
  }
  LegState& leg = legs.emplace_back();
  leg.id = id;
  leg.status = status;
  leg.segment = segment;
  return &leg;
}

cap::Segment Circuit::unused_segment() const {
  cap::Segment id = last_segment;
  do {
    id = id < last_segment_id ? id + 1 : 2;
  } while (live_legs(id) != 0);
  return id;
}

int Circuit::live_legs() const {
  return static_cast<int>(std::ranges::count_if(legs, &LegState::live));
}

int Circuit::live_legs(cap::Segment segment) const {
  return static_cast<int>(std::ranges::count_if(
      legs, [=](const LegState& leg) { return leg.live() && leg.segment == segment; }));
}

bool Circuit::waiting() const {
  return !held.empty() || std::ranges::any_of(legs, &LegState::waits);
}

bool Circuit::waiting(cap::Segment segment) const {
  return held.has(segment) || std::ranges::any_of(legs, [=](const LegState& leg) {
           return leg.waits != 0 && leg.segment == segment;
         });
}

bool Circuit::in_control() const {
  return waiting() ||
         std::ranges::any_of(legs, [](const LegState& leg) { return !leg.interrupting.empty(); });
}

bool Circuit::is_related() const {
  return std::ranges::any_of(legs, &LegState::is_related) || !held.empty() || meter.owes_report();
}

bool Circuit::expects_more() const {
  const auto expects = [](const LegState& leg) { return leg.is_related() || leg.owes_result(); };
  return std::ranges::any_of(legs, expects) || !held.empty() || meter.owes_report();
}

bool Circuit::any_armed() const {
  return std::ranges::any_of(legs,
                             [](const LegState& leg) { return leg.live() && !leg.armed.empty(); });
}

bool Circuit::owed_a_result() const { return std::ranges::any_of(legs, &LegState::owes_result); }

// Tables 4.4 and 4.5 come to this, leg by leg.
void Circuit::encounter(LegState& leg, Event event) {
  if (ending_events.has(event)) return end(leg);
  if (event != Event::answer) return leg.disarm(Events{event} - leg.rearmed);
  leg.status = LegStatus::active;
  leg.disarm(attempt_events);
  LegState* caller = find(cap::Leg::calling);
  if (caller != nullptr && caller->segment == leg.segment) caller->disarm({Event::abandon});
}

void Circuit::end(LegState& leg) {
  leg.status = LegStatus::ended;
  leg.disarm(leg.armed);
  forget_if_empty(leg.segment);
}

void Circuit::forget_if_empty(cap::Segment segment) {
  const bool lasts = std::ranges::any_of(legs, [=](const LegState& leg) {
    return leg.segment == segment && (leg.live() || leg.waits != 0);
  });
  if (!lasts) held.remove(segment);
}

void Circuit::release_if_alone(cap::Segment segment) {
  if (live_legs(segment) != 1) return;
  for (LegState& leg : legs) {
    if (leg.live() && leg.segment == segment) end(leg);
  }
}

}  // namespace mehari::scf
