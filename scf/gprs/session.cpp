#include "scf/api/session.h"

#include "scf/api/message_order.h"

namespace mehari::scf {
namespace {

using enum cap::GprsPoint;

constexpr EnumSet<cap::GprsPoint> points_of_contexts{establishment_acknowledgement, disconnect,
                                                     context_change_of_position};
constexpr auto points_of_sessions =
    points_of_contexts | EnumSet{attach_change_of_position, detached, establishment};

}  // namespace

Session::Session(CoreContext& core, Slot slot)
    : CallBase(core, slot), session_(core.calls.session(slot)) {}

Entity* Session::find(cap::PdpId context) {
  Entity* entity = std::ranges::find(session_.entities, context, &Entity::id);
  return entity != session_.entities.end() ? entity : nullptr;
}

bool Session::waiting(cap::PdpId context) const {
  return std::ranges::any_of(session_.entities, [&](const Entity& entity) {
    return entity.id == context && entity.waits != 0;
  });
}

FixedVector<cap::PdpId, 12> Session::entities() const {
  FixedVector<cap::PdpId, 12> live;
  for (const Entity& entity : session_.entities) {
    if (entity.live) live.push_back(entity.id);
  }
  return live;
}

bool Session::has_grant(cap::PdpId context, Unit unit) const {
  return std::ranges::any_of(session_.entities, [&](const Entity& entity) {
    return entity.id == context && (unit == Unit::octets ? entity.octets : entity.seconds).pending;
  });
}

bool Session::any_waiting() const { return std::ranges::any_of(session_.entities, &Entity::waits); }

std::uint64_t Session::octets() const {
  std::uint64_t sum = session_.spent_octets;
  for (const Entity& entity : session_.entities) sum += entity.octets.used;
  return sum;
}

// A session's own time covers that of its contexts.
std::chrono::seconds Session::time() const {
  const Gauge& whole = session_.entities[0].seconds;
  std::uint64_t sum = session_.spent_seconds;
  for (const Entity& entity : session_.entities) sum += entity.seconds.used;
  return std::chrono::seconds(whole.charged ? whole.used : sum);
}

void Session::end_entity(Entity& entity) {
  for (Entity& each : session_.entities) {
    if (&each != &entity && &entity != &root()) continue;
    each.live = false;
    each.armed = each.interrupting = {};
  }
}

void Session::mark_obsolete(const Entity& entity) {
  for (SentOperation& sent : session_.sent) {
    if (!sent.after_end && (&entity == &root() || sent.context == entity.id)) sent.obsolete = true;
  }
}

bool Session::is_related() const {
  return std::ranges::any_of(session_.entities, [](const Entity& entity) {
    return entity.waits != 0 || !(entity.armed | entity.interrupting).empty() ||
           entity.octets.pending || entity.seconds.pending;
  });
}

void Session::conclude(Outcome outcome) {
  if (std::exchange(session_.concluded, true)) return;
  state_.record.outcome = outcome;
  state_.record.ended_at = now();
}

cap::UserInformation Session::references() {
  if (core_.tcap.dialogue(carrier_slot()).state == tcap::State::active) return {};
  return cap::user_information(cap::GprsReference{session_.peer_reference, reference()});
}

void Session::drop_dialogue(bool delivered) {
  const auto carrier = std::exchange(session_.carrier, std::nullopt);
  if (!carrier) return;
  core_.tcap.end_prearranged(*carrier);
  if (*carrier != slot_) core_.release(*carrier);
  session_.close_at = never;
  session_.sent.filter([](const SentOperation& sent, Bytes /*argument*/) { return sent.lost; });
  if (std::exchange(session_.release_unconfirmed, false) && !delivered)
    session_.release_lost = true;
  for (Entity& entity : session_.entities) {
    for (const Unit unit : {Unit::octets, Unit::seconds}) {
      Gauge& gauge = unit == Unit::octets ? entity.octets : entity.seconds;
      if (!std::exchange(gauge.unconfirmed, false) || delivered) continue;
      gauge.pending = false;
      entity.tariff_switch_at = {};
      note(PeriodOver{entity.id, unit});
    }
  }
}

void Session::close_dialogue() {
  if (!session_.carrier) return;
  const bool delivered = !core_.tcap.has_held(carrier_slot());
  if (delivered) core_.tcap.end(carrier_slot(), references());
  drop_dialogue(delivered);
}

// TS 29.078 14.1.4.1: between messages, a relationship may have no dialogue.
std::optional<Refusal> Session::open_dialogue() {
  if (state_.is_broken() || state_.fault) return Refusal::over;
  // The switch may be closing an idle dialogue, and what crossed its END would be lost unseen.
  if (std::exchange(unasked_, false) && !any_waiting() && !outgoing().awaits_first_answer())
    close_dialogue();
  if (session_.carrier) return std::nullopt;
  const cap::Context context{phase(), cap::Interface::scf_to_gprs_ssf};
  const auto carrier = core_.tcap.open(core_.tcap.dialogue(slot_).route, cap::oid_of(context),
                                       tcap::SlotKind::spare);
  if (!carrier) return Refusal::no_room;
  core_.reset(*carrier, context, state_.record.generation);
  core_.attach(*carrier, State::carrying, slot_);
  session_.carrier = *carrier;
  return std::nullopt;
}

Result Session::invoke(SentOperation sent, Bytes argument) {
  if (const auto refusal = open_dialogue()) return refuse(*refusal);
  if (outgoing().is_closed()) return refuse(Refusal::over);
  if (!outgoing().can_carry(sent.operation)) return refuse(Refusal::not_in_phase);
  const Sent queued = outgoing().invoke(sent.operation, argument);
  if (queued.failed()) return queued;
  const Entity* entity = find(sent.context);
  sent.after_end = sent.after_end || (entity != nullptr && !entity->live && !entity->released);
  sent.id = queued.id;
  sent.lost = false;
  session_.sent.add(sent, argument);
  return {};
}

// TS 29.078 13.11.2.1: an event of the session itself gives no control of its contexts.
Expected<Entity*, Refusal> Session::controlled(cap::PdpId context) {
  Entity* entity = find(context);
  if (entity == nullptr) return failure(root().live ? Refusal::no_such_leg : Refusal::over);
  if (!entity->live) return failure(Refusal::over);
  const bool by_session =
      root().interrupting.has(disconnect) || root().interrupting.has(context_change_of_position);
  if (entity->waits == 0 && entity->interrupting.empty() && !by_session) {
    return failure(Refusal::no_control);
  }
  return entity;
}

// A service that controls a session may grant to its contexts and release them later, so each goes
// on with an interrupting event of its own. The service hears of that only if it has asked to.
Result Session::keep_control(Entity& entity) {
  if (&entity == &root() || !entity.live || entity.left || root().interrupting.empty() ||
      (entity.interrupting | root().interrupting).has(disconnect)) {
    return {};
  }
  cap::RequestReportGprsEvent request{.context = entity.id};
  request.events.push_back({disconnect, cap::MonitorMode::interrupted});
  Result sent = invoke(request);
  if (!sent.failed()) entity.interrupting.add(disconnect);
  return sent;
}

Result Session::arm(std::span<const cap::GprsEvent> events, cap::PdpId context) {
  const auto entity = controlled(context);
  if (!entity) return refuse(entity.error());
  const auto points = is_session() && !context ? points_of_sessions : points_of_contexts;
  cap::RequestReportGprsEvent request{.context = context};
  if (!request.events.assign(events)) return refuse(Refusal::bad_value);
  for (const cap::GprsEvent& event : events) {
    if (!points.has(event.point)) return refuse(Refusal::not_in_case);
    if (event.mode == cap::MonitorMode::interrupted && !any_waiting()) {
      return refuse(Refusal::not_waiting);
    }
  }
  if (Result sent = invoke(request); sent.failed()) return sent;
  for (const cap::GprsEvent& event : events) {
    (*entity)->armed.remove(event.point);
    (*entity)->interrupting.remove(event.point);
    if (event.mode != cap::MonitorMode::transparent) (*entity)->armed.add(event.point);
    if (event.mode == cap::MonitorMode::interrupted) (*entity)->interrupting.add(event.point);
  }
  return {};
}

Result Session::monitor(Duration lifetime) {
  const cap::GprsEvent end{is_session() ? detached : disconnect, cap::MonitorMode::interrupted};
  Result armed = arm({&end, 1});
  if (!armed.failed()) state_.expires_at = state_.record.started_at + lifetime;
  return armed;
}

Result Session::leave(cap::PdpId context) {
  Entity* entity = find(context);
  if (entity == nullptr) return refuse(Refusal::no_such_leg);
  if (!entity->live) return refuse(Refusal::over);
  if (!is_related()) return {};
  if (Result sent = invoke(cap::CancelGprs{context}); sent.failed()) return sent;
  for (Entity& each : session_.entities) {
    if (context && &each != entity) continue;
    each.armed = each.interrupting = {};
    each.octets.pending = each.seconds.pending = false;
    each.tariff_switch_at = {};
    each.left = true;
  }
  return {};
}

Result Session::grant(const cap::ApplyChargingGprs& grant) {
  const auto entity = controlled(grant.context);
  if (!entity) return refuse(entity.error());
  if (grant.max_octets && is_session() && !grant.context) return refuse(Refusal::not_in_case);
  Gauge& gauge = grant.max_octets ? (*entity)->octets : (*entity)->seconds;
  if (gauge.pending || (grant.tariff_switch_in && now() < (*entity)->tariff_switch_at)) {
    return refuse(Refusal::pending);
  }
  // TS 29.078 13.14.2.1: the grant goes before the advice.
  if (is_advised(grant.context)) return refuse(Refusal::wrong_state);
  if (Result sent = invoke(grant); sent.failed()) return sent;
  if (grant.tariff_switch_in) (*entity)->tariff_switch_at = now() + *grant.tariff_switch_in;
  (*entity)->left = false;
  gauge.charged = gauge.pending = gauge.unconfirmed = true;
  if (grant.max_time) {
    (*entity)->timed_from = now();
    (*entity)->granted = *grant.max_time;
  }
  session_.by_volume = session_.by_volume || grant.max_octets;
  return {};
}

Result Session::advise(const cap::SendChargingInformationGprs& advice) {
  const auto entity = controlled(advice.context);
  if (!entity) return refuse(entity.error());
  const auto switch_in = advice.next ? advice.next->switch_in : std::nullopt;
  if (switch_in && now() < (*entity)->tariff_switch_at) return refuse(Refusal::pending);
  if (Result sent = invoke(advice); sent.failed()) return sent;
  if (switch_in) (*entity)->tariff_switch_at = now() + *switch_in;
  if (!is_advised(advice.context)) advised_.push_back(advice.context);
  return {};
}

Result Session::furnish(Bytes data, bool append, cap::PdpId context) {
  const Entity* entity = find(context);
  if (entity == nullptr) return refuse(Refusal::no_such_leg);
  const bool left = !is_related();
  if ((!entity->live && entity->waits == 0) || (left && !state_.invoked))
    return refuse(Refusal::over);
  cap::FurnishChargingInformationGprs argument{.append = append, .context = context};
  if (!argument.data.assign(data)) return refuse(Refusal::bad_value);
  Result sent = invoke(argument);
  if (left && !sent.failed()) put_last_before_leaving(core_.tcap);
  return sent;
}

Result Session::proceed(cap::PdpId context) {
  Entity* entity = find(context);
  if (entity == nullptr) return refuse(Refusal::no_such_leg);
  if (entity->waits == 0) return refuse(entity->live ? Refusal::not_waiting : Refusal::over);
  if (Result kept = keep_control(*entity); kept.failed()) return kept;
  for (; entity->waits > 0; --entity->waits) {
    if (Result sent = invoke(cap::ContinueGprs{context}); sent.failed()) return sent;
  }
  entity->establishing = false;
  instructed();
  return {};
}

Result Session::connect(const cap::AccessPointName& access_point, cap::PdpId context) {
  const auto entity = controlled(context);
  if (!entity) return refuse(entity.error());
  if ((*entity)->waits == 0) return refuse(Refusal::not_waiting);
  if (!(*entity)->establishing) return refuse(Refusal::wrong_state);
  const cap::ConnectGprs argument{access_point, context};
  if (const auto fault = outgoing().fault_in(argument)) return refuse(*fault);
  if (Result kept = keep_control(**entity); kept.failed()) return kept;
  if (Result sent = invoke(argument); sent.failed()) return sent;
  (*entity)->waits = 0;
  (*entity)->establishing = false;
  if (!context) state_.record.outcome = Outcome::connected;
  instructed();
  return {};
}

Result Session::release(std::uint8_t cause, cap::PdpId context, Outcome outcome) {
  const auto entity = controlled(context);
  if (!entity) return refuse(entity.error());
  if (Result sent = invoke(cap::ReleaseGprs{cause, context}); sent.failed()) return sent;
  mark_obsolete(**entity);
  (session_.sent.end() - 1)->obsolete = false;
  end_entity(**entity);
  for (Entity& each : session_.entities) {
    if (context && &each != *entity) continue;
    each.waits = 0;
    each.released = true;
    // What it has only just reported is all that it has used.
    for (Gauge* gauge : {&each.octets, &each.seconds}) {
      if (!gauge->pending && now() - session_.vouched_at < Meter::resolution)
        gauge->complete = true;
    }
  }
  if (context) return {};
  session_.release_unconfirmed = true;
  conclude(outcome);
  state_.record.cause = cause;
  return {};
}

void Session::apply_default(Outcome reason) {
  if (!goes_on_by_default(reason)) {
    release(insufficient_resources, {}, reason);
    return;
  }
  if (!root().armed.empty()) leave().refusal();
  if (waiting()) proceed();
  conclude(reason);
}

}  // namespace mehari::scf
