#include "scf/gprs/session_model.h"

#include "base/overloaded.h"
#include "scf/api/service.h"

namespace mehari::scf {
namespace {

using cap::Operation;
using enum cap::GprsPoint;

static_assert(Model<SessionModel>);

// The switch is left to close a dialogue, since an END of the node's might cross a report.
constexpr Duration linger = 10s;

constexpr std::uint64_t octets_in_roll_over = std::uint64_t{1} << 32;
constexpr std::uint64_t seconds_in_roll_over = 86'400;

// As with a call, a report counts from the start or from the last tariff switch.
std::uint64_t count_of(Gauge& gauge, const cap::Usage& usage, const cap::Usage& roll_overs,
                       std::uint64_t roll_over) {
  const auto whole = [&](auto member) {
    return (usage.*member).value_or(0) + (roll_overs.*member).value_or(0) * roll_over;
  };
  if (usage.total) return whole(&cap::Usage::total);
  gauge.old_tariffs += whole(&cap::Usage::before_switch);
  return gauge.old_tariffs + whole(&cap::Usage::since_switch);
}

bool owes_report(const Entity& entity) { return entity.octets.pending || entity.seconds.pending; }

}  // namespace

void SessionModel::start(const tcap::Component& initial_dp,
                         std::optional<std::uint32_t> peer_reference) {
  session_.carrier = slot_;
  session_.peer_reference = peer_reference;
  session_.entities.emplace_back().waits = 1;
  const auto request = read<cap::InitialDpGprs>(initial_dp);
  if (request) {
    state_.record.service_key = request->service_key;
    state_.record.calling = international(request->msisdn);
    state_.record.imsi = request->imsi;
  }
  if (!peer_reference) {
    core_.counters.add(Counter::drop_unknown_reference);
    fail();
  }
  if (!request || !peer_reference) {
    begin(Kind::data);
    return conclude(Outcome::failed);
  }
  session_.of_session = request->point == attach || request->point == attach_change_of_position;
  root().establishing = request->point == establishment;

  const KeyedService* keyed =
      begin(initial_dp, Kind::data, config::CallCase::gprs, *request, std::nullopt);
  if (keyed == nullptr) return;
  // A handset may stay attached for as long as it likes.
  state_.expires_at = never;
  if (admit(*keyed, {}) != Admission::admitted) return apply_default(Outcome::shed);
  keyed->service->on_session(*this, *request);
}

bool SessionModel::take_dialogue(Slot carrier, const cap::GprsReference& references) {
  if (references.origin && references.origin != session_.peer_reference) return false;
  // When both sides begin one at once, the switch's stands.
  const bool overlaps = core_.tcap.dialogue(carrier_slot()).state == tcap::State::initiation_sent;
  if (overlaps) take_overlap();
  drop_dialogue(!overlaps);
  session_.carrier = carrier;
  return true;
}

// The switch has carried out nothing of the node's dialogue. drop_dialogue() sees to the grants,
// and to the release of the whole.
void SessionModel::take_overlap() {
  for (SentOperation& sent : session_.sent) {
    sent.lost = !sent.is_grant() && sent.operation != Operation::activity_test_gprs &&
                (sent.operation != Operation::release_gprs || sent.context);
  }
}

void SessionModel::take_end(Entity& entity) {
  end_entity(entity);
  mark_obsolete(entity);
}

void SessionModel::take_invoke(Operation operation, const tcap::Component& invoke) {
  vouch(core_.pauses.earliest_arrival(now()));
  switch (operation) {
    case Operation::event_report_gprs: return take_event(invoke);
    case Operation::apply_charging_report_gprs: return take_report(invoke);
    case Operation::entity_released_gprs: return take_loss(invoke);
    default: return out_of_sequence(invoke);
  }
}

void SessionModel::take_event(const tcap::Component& invoke) {
  const auto event = read<cap::EventReportGprs>(invoke);
  if (!event) return;
  const cap::PdpId context = is_session() ? event->context : std::nullopt;
  Entity* entity = find(context);
  // An id is used again once its context is gone.
  if (entity != nullptr && !entity->live && context && event->point == establishment) {
    fold(*entity);
    *entity = {.id = context};
  }
  if (entity == nullptr) {
    if (session_.entities.full()) return decline(invoke, cap::Error::unknown_pdp_id);
    entity = &session_.entities.emplace_back();
    entity->id = context;
  }
  core_.tcap.builder().return_result(invoke);
  const bool is_end = event->point == detached || event->point == disconnect;
  if (entity->released) {
    // A switch that waits takes the release for its instruction.
    if (is_end && !event->interrupted) mark_obsolete(*entity);
    return;
  }

  const bool armed = entity->live && (entity->armed | root().armed).has(event->point);
  if (event->interrupted) ++entity->waits;
  entity->establishing = event->point == establishment;
  entity->armed.remove(event->point);
  entity->interrupting.remove(event->point);
  if (is_end) {
    take_end(*entity);
    if (!context) conclude(Outcome::completed);
  }
  if (armed) note(Received{invoke.parameter});
}

void SessionModel::take_report(const tcap::Component& invoke) {
  const auto report = read<cap::ApplyChargingReportGprs>(invoke);
  if (!report) return;
  Entity* entity = find(is_session() ? report->context : std::nullopt);
  if (entity == nullptr) return decline(invoke, cap::Error::unknown_pdp_id);
  const Unit unit = report->octets ? Unit::octets : Unit::seconds;
  Gauge& gauge = report->octets ? entity->octets : entity->seconds;
  if (!gauge.charged) return out_of_sequence(invoke);
  core_.tcap.builder().return_result(invoke);
  const cap::Usage none;
  const cap::Usage& usage = report->octets    ? *report->octets
                            : report->seconds ? *report->seconds
                                              : none;
  // The switch may have had a grant that is not known here. A total that comes again adds nothing.
  if (!gauge.pending && !usage.total) return core_.counters.add(Counter::drop_repeated_report);

  const std::uint64_t used =
      report->octets
          ? count_of(gauge, usage, report->octet_roll_overs.value_or(none), octets_in_roll_over)
          : count_of(gauge, usage, report->second_roll_overs.value_or(none), seconds_in_roll_over);
  const bool adds = used > gauge.used;
  gauge.used = std::max(gauge.used, used);
  if (!gauge.pending) {
    gauge.complete = gauge.complete || (adds && !report->active);
    return adds ? void() : core_.counters.add(Counter::drop_repeated_report);
  }
  gauge.pending = gauge.unconfirmed = false;
  gauge.complete = !report->active;
  if (usage.before_switch) entity->tariff_switch_at = {};
  if (report->active) note(PeriodOver{entity->id, unit});
}

void SessionModel::take_loss(const tcap::Component& invoke) {
  const auto loss = read<cap::EntityReleasedGprs>(invoke);
  if (!loss) return;
  core_.tcap.builder().return_result(invoke);
  Entity* entity = find(is_session() ? loss->context : std::nullopt);
  if (entity == nullptr) return;
  // Its reports come before this. A context that has reported its own end still needs an answer.
  for (Entity& each : session_.entities) {
    if (entity != &root() && &each != entity) continue;
    if (each.live || &each == entity) each.waits = 0;
    each.octets.pending = each.seconds.pending = false;
  }
  take_end(*entity);
  if (entity != &root() || session_.concluded) return;
  conclude(Outcome::completed);
  state_.record.cause = loss->cause;
}

void SessionModel::take_answer(Operation operation, const tcap::Component& answer) {
  if (operation == Operation::activity_test_gprs) {
    return vouch(session_.probed_at - unseen_wait(session_.probed_at));
  }
  core_.counters.add(Counter::refused_by_switch);
  // It is the last of its message, so nothing is lost with it.
  if (operation == Operation::reset_timer_gprs) return;
  const SentOperation* refused = session_.sent.take_refusal(answer.invoke_id.value_or(0));
  if (refused == nullptr) return fail();
  // What crossed the end of its context had to fail.
  if (!refused->obsolete && !refused->after_end) {
    if (failure_of(operation, answer).error != cap::Error::unknown_pdp_id) return fail();
    // The report of that end was lost, and none will follow.
    if (Entity* gone = refused->context ? find(refused->context) : nullptr) {
      gone->waits = 0;
      gone->octets.pending = gone->seconds.pending = false;
      take_end(*gone);
    } else if (!refused->context && root().live) {
      return fail();
    }
  }
  drop_grant(*refused);
}

// No report will come for a grant that the switch never took.
void SessionModel::drop_grant(const SentOperation& sent) {
  Entity* entity = find(sent.context);
  if (!sent.is_grant() || entity == nullptr || entity->live) return;
  Gauge& gauge = sent.of_octets ? entity->octets : entity->seconds;
  gauge.pending = gauge.unconfirmed = false;
}

void SessionModel::repeat_lost() {
  if (std::ranges::none_of(session_.sent, &SentOperation::lost)) return;
  SentOperations earlier = session_.sent;
  session_.sent.filter([](const SentOperation& sent, Bytes /*argument*/) { return !sent.lost; });
  earlier.filter([this](const SentOperation& sent, Bytes argument) {
    if (sent.lost) repeat(sent, argument);
    return false;
  });
}

void SessionModel::repeat(const SentOperation& sent, Bytes argument) {
  if (sent.obsolete) return drop_grant(sent);
  if (sent.operation == Operation::reset_timer_gprs) {
    // flush() sends it, last.
    state_.refresh_at = now();
    return;
  }
  // A switch that has closed the dialogue waits for nothing.
  const bool answers =
      sent.operation == Operation::continue_gprs || sent.operation == Operation::connect_gprs;
  if (answers && !session_.carrier) return;
  Entity* entity = find(sent.context);
  Gauge* gauge = !sent.is_grant() || entity == nullptr ? nullptr
                 : sent.of_octets                      ? &entity->octets
                                                       : &entity->seconds;
  // The service may have left the context since.
  if (sent.is_grant() && (gauge == nullptr || !gauge->pending)) return;
  if (sent.operation == Operation::request_report_gprs_event && entity != nullptr && entity->left)
    return;
  if (invoke(sent, argument).failed()) return;
  if (gauge != nullptr) gauge->unconfirmed = true;
  if (gauge != nullptr && !sent.of_octets) entity->timed_from = now();
  if (sent.operation == Operation::release_gprs && !sent.context)
    session_.release_unconfirmed = true;
}

void SessionModel::take_timer() {
  unasked_ = true;
  note_wake();
  if (session_.close_at > now()) return;
  // The wait for the switch's END begins when the dialogue's messages have left.
  const Inheritance& inheritance = state_.inheritance;
  if (inheritance.is_unheard && now() < inheritance.awaited_until &&
      (core_.tcap.has_held(carrier_slot()) || outgoing().awaits_first_answer())) {
    session_.close_at = now() + linger;
  } else {
    close_dialogue();
  }
}

std::optional<Outcome> SessionModel::take_ending(const Ending& ending) {
  if (ending.is_end()) {
    const bool deserted = any_waiting();
    drop_dialogue(true);
    if (state_.fault || state_.is_broken()) return Outcome::failed;
    if (deserted) session_.sent = {};
    return deserted ? std::optional(Outcome::aborted) : std::nullopt;
  }
  const bool only_the_dialogue = ending.forgotten
                                     ? state_.state != State::probing && !any_waiting()
                                     : ending.reason == cap::AbortReason::overlapping_dialogue;
  if (ending.reason == cap::AbortReason::overlapping_dialogue) take_overlap();
  drop_dialogue(!only_the_dialogue);
  if (only_the_dialogue) return std::nullopt;
  session_.sent = {};
  const bool unknown = ending.forgotten || ending.reason == cap::AbortReason::invalid_reference;
  if (!unknown && ending.by_application() && state_.state != State::probing) {
    vouch(core_.pauses.earliest_arrival(now()) - unseen_wait(now()));
  }
  return unknown ? Outcome::lost : Outcome::aborted;
}

void SessionModel::dispatch() {
  repeat_lost();
  // The dialogue that had the release was lost.
  if (std::exchange(session_.release_lost, false))
    invoke(cap::ReleaseGprs{*state_.record.cause}).refusal();
  dispatch_pending(
      Overloaded{[this](const Received& event) {
                   auto report = *cap::decode<cap::EventReportGprs>(phase(), event.argument);
                   if (!is_session()) report.context.reset();
                   service().on_session_event(*this, report);
                 },
                 [this](const PeriodOver& period) {
                   const Entity* entity = find(period.context);
                   if (entity != nullptr && entity->live) {
                     service().on_quota_used(*this, period.context, period.unit);
                   }
                 },
                 [this](const Reply& reply) {
                   unasked_ = true;
                   service().on_reply(*this, reply);
                 },
                 [this](const Wake&) { service().on_session_wake(*this); }, [](const auto&) {}});
  if (state_.fault || state_.is_broken()) return;
  for (const Entity& entity : session_.entities) {
    if (entity.waits == 0 || (entity.live && state_.wake_at != never)) continue;
    if (!session_.answered && entity.live) return fail();
    proceed(entity.id);
  }
  session_.answered = session_.answered || root().waits == 0;
  sweep();
}

void SessionModel::fold(const Entity& entity) {
  session_.spent_octets += entity.octets.used;
  session_.spent_seconds += entity.seconds.used;
  for (const Gauge& gauge : {entity.octets, entity.seconds}) {
    session_.estimated = session_.estimated || (gauge.charged && !gauge.complete);
  }
}

void SessionModel::sweep() {
  for (std::size_t i = session_.entities.size(); i-- > 1;) {
    Entity& entity = session_.entities[i];
    if (entity.live || entity.waits != 0 || owes_report(entity)) continue;
    fold(entity);
    session_.entities.erase(&entity);
  }
}

bool SessionModel::flush() {
  keep_waiting(any_waiting() && session_.carrier);
  if (!session_.carrier) return true;
  // A switch that refuses it discards whatever follows it, so it goes last.
  if (refresh_due()) invoke(cap::ResetTimerGprs{.timeout = refresh()}).refusal();
  session_.sent.end_message();
  const tcap::Dialogue& dialogue = core_.tcap.dialogue(carrier_slot());
  const bool active = core_.tcap.builder().has_queued();
  if (!active && dialogue.state == tcap::State::initiation_sent && !dialogue.id_sent) {
    drop_dialogue(true);
    return true;
  }
  if (any_waiting()) {
    session_.close_at = never;
  } else if (active || session_.close_at == never) {
    session_.close_at = now() + linger;
  }
  // A later dialogue that cannot be begun costs no more than a lost message.
  return outgoing().flush(references()) || carrier_slot() != slot_;
}

bool SessionModel::end() {
  if (!session_.carrier) return true;
  if (core_.tcap.dialogue(carrier_slot()).state == tcap::State::initiation_sent) {
    return outgoing().flush(references());
  }
  return outgoing().end(references());
}

void SessionModel::abort() {
  core_.tcap.abort(
      carrier_slot(),
      cap::user_information(session_.peer_reference ? state_.abort_reason()
                                                    : cap::AbortReason::missing_reference));
}

Instant SessionModel::next_timer() const {
  return std::min({state_.wake_at, state_.refresh_at, session_.close_at});
}

Instant SessionModel::overdue_at() const {
  const config::Calls& calls = generation().config->calls;
  const Instant quiet = quiet_since(any_waiting());
  if (!session_.entities[0].live) return quiet + calls.probe_after;
  Instant overdue = quiet + calls.session_probe_after;
  for (const Entity& entity : session_.entities) {
    if (!entity.seconds.pending) continue;
    overdue =
        std::min(overdue, std::max(quiet, entity.timed_from + entity.granted) + calls.probe_after);
  }
  return overdue;
}

// Only a dialogue that the node has begun may carry it.
bool SessionModel::probe() {
  if (any_waiting()) return false;
  close_dialogue();
  session_.probed_at = now();
  return static_cast<bool>(invoke(cap::ActivityTestGprs{}));
}

bool SessionModel::probe_before_stop() {
  const bool timed = std::ranges::any_of(session_.entities, [](const Entity& entity) {
    return entity.live && entity.seconds.pending;
  });
  return timed && probe();
}

Result SessionModel::cut(Outcome outcome) {
  unasked_ = true;
  return release(regular_deactivation, {}, outcome);
}

void SessionModel::do_without_dialogue() {
  session_.close_at = never;
  session_.sent = {};
  session_.release_unconfirmed = false;
  for (Entity& entity : session_.entities) {
    entity.octets.unconfirmed = entity.seconds.unconfirmed = false;
  }
}

// A volume may be used up at any time.
bool SessionModel::may_have_moved_on() const {
  const bool has_time = std::ranges::any_of(session_.entities, [this](const Entity& entity) {
    return entity.seconds.pending && now() < entity.timed_from + entity.granted;
  });
  return !has_time || session_.by_volume || any_waiting() || state_.wake_at <= now();
}

bool SessionModel::awaits_probe() const {
  return core_.tcap.dialogue(carrier_slot()).invocations.next_timeout() != never;
}

void SessionModel::close(Outcome outcome) {
  conclude(outcome);
  Record& record = state_.record;
  for (Entity& entity : session_.entities) {
    if (!entity.seconds.pending) continue;
    const auto since = std::chrono::floor<cap::Seconds>(
        std::min(session_.vouched_at, record.ended_at) - entity.timed_from);
    entity.seconds.used += std::clamp(since, cap::Seconds{}, entity.granted).count();
  }
  record.duration = time();
  if (session_.by_volume) record.octets = octets();
  for (const Entity& entity : session_.entities) fold(entity);
  record.duration_estimated = session_.estimated;
  drop_dialogue(true);
}

}  // namespace mehari::scf
