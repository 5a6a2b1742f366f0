#include "sim/switch/switch.h"

#include <utility>
#include <variant>

#include "cap/user_information.h"
#include "sim/switch/call/call.h"
#include "sim/switch/gprs.h"
#include "sim/switch/short_message.h"

namespace mehari::sim {
namespace {

// More are made as they are needed.
constexpr std::uint32_t first_seats = 1024;

constexpr cap::Context gprs_from_scp{cap::Phase::cap3, cap::Interface::scf_to_gprs_ssf};

}  // namespace

struct Switch::Seat {
  std::variant<std::monostate, Call, ShortMessage, Gprs> state;
  Session* session = nullptr;
};

struct Switch::Addressee : Exchange::Owner {};

Switch::Switch(const Settings& settings, sccp::Network& network, Observer& observer, Instant now)
    : exchange_(
          std::make_unique<Exchange>(settings, network, static_cast<tcap::User&>(*this), now)),
      observer_(observer),
      agenda_(std::min(settings.capacity, first_seats)) {
  for (std::uint32_t index = std::min(settings.capacity, first_seats); index-- > 0;) {
    seats_.push_back(std::make_unique<Seat>());
    vacant_.push_back(index);
  }
}

Switch::~Switch() = default;

bool Switch::dial(const CallPlan& plan, std::uint32_t tag, Instant due) {
  return start(plan, tag, due, Role::plain).has_value();
}

bool Switch::watch(const CallPlan& plan, std::uint32_t tag, Instant due) {
  return start(plan, tag, due, Role::watched).has_value();
}

bool Switch::may_gap(const CallPlan& plan) const { return exchange_->gaps.concern(plan, now()); }

std::optional<std::uint32_t> Switch::redial(const CallPlan& plan, std::uint32_t tag, Instant due,
                                            Instant at) {
  const Instant present = std::exchange(exchange_->now, at);
  const auto seat = start(plan, tag, due, Role::redialled);
  exchange_->now = present;
  return seat;
}

void Switch::wake_at(std::uint32_t seat, Instant at) {
  const Instant present = std::exchange(exchange_->now, at);
  run(*seats_[seat]->session, true);
  exchange_->now = present;
}

void Switch::receive_at(const sccp::Route& route, Bytes data, Instant at) {
  const Instant present = std::exchange(exchange_->now, at);
  exchange_->tcap.on_unitdata(route, data, at);
  exchange_->now = present;
}

std::optional<std::uint32_t> Switch::start(const CallPlan& plan, std::uint32_t tag, Instant due,
                                           Role role) {
  if (live_ == exchange_->settings.capacity) return std::nullopt;
  if (vacant_.empty()) {
    vacant_.push_back(static_cast<std::uint32_t>(seats_.size()));
    seats_.push_back(std::make_unique<Seat>());
  }
  const std::uint32_t index = vacant_.back();
  vacant_.pop_back();
  Seat& seat = *seats_[index];
  const Case kind = plan.script->kind;
  if (is_call(kind)) {
    seat.session = &seat.state.emplace<Call>(*exchange_, plan, index, tag, due);
  } else if (is_gprs(kind)) {
    seat.session = &seat.state.emplace<Gprs>(*exchange_, plan, index, tag, due);
  } else {
    seat.session = &seat.state.emplace<ShortMessage>(*exchange_, plan, index, tag, due);
  }
  Session& session = *seat.session;
  session.set_role(role);
  ++live_;
  if (session.tap().active()) ++tapped_;
  if (kind == Case::placed) expecting_.push_back(&session);
  if (!session.begin()) {
    session.interrupt();
    vacate(session);
    return std::nullopt;
  }
  run(session);
  return index;
}

void Switch::run(Session& session, bool by_timer) {
  const Instant next = session.run();
  if (session.role() == Role::watched) {
    observer_.on_turn(session.result(), session.end_turn(next, by_timer));
  }
  if (!session.over()) return agenda_.set(session.seat(), next);
  observer_.on_result(session.result());
  vacate(session);
}

void Switch::vacate(Session& session) {
  const std::uint32_t index = session.seat();
  if (session.script().kind == Case::placed) std::erase(expecting_, &session);
  if (session.tap().active()) --tapped_;
  --live_;
  agenda_.set(index, never);
  seats_[index]->session = nullptr;
  seats_[index]->state.emplace<std::monostate>();
  vacant_.push_back(index);
}

void Switch::abort_calls() {
  constexpr int batch = 16;
  for (int seen = 0; seen < batch; ++seen) {
    Session* session = seats_[next_to_abort_++ % seats_.size()]->session;
    if (session == nullptr) continue;
    session->interrupt();
    observer_.on_result(session->result());
    vacate(*session);
  }
}

Instant Switch::now() const { return exchange_->now; }

Instant Switch::next_due() const {
  return std::min(agenda_.next_due(), exchange_->line.next_due());
}

void Switch::tick(Instant now) {
  exchange_->now = now;
  exchange_->tcap.tick(now);
  while (exchange_->line.next_due() <= now) {
    if (const auto held = exchange_->line.release()) deliver(held->route, held->bytes, held->fate);
  }
  while (agenda_.next_due() <= now) {
    // A watched call takes its steps one by one, however late this tick is.
    const bool watched = seats_[agenda_.first()]->session->role() == Role::watched;
    wake_at(agenda_.first(), watched ? agenda_.next_due() : now);
  }
}

Session* Switch::expecting(cap::Phase phase) const {
  const auto found = std::ranges::find_if(
      expecting_, [&](const Session* session) { return session->script().phase == phase; });
  return found != expecting_.end() ? *found : nullptr;
}

// Whose a message is, before TCAP has seen it.
Switch::Addressee Switch::addressee_of(Bytes data) const {
  const tcap::Message message = tcap::read_message(data);
  if (message.type != tcap::MessageType::begin) {
    const auto place = exchange_->ids.locate(message.destination);
    if (!place || exchange_->tcap.dialogue(place->slot).local_id != message.destination) return {};
    return {exchange_->owners[place->slot]};
  }
  const auto portion = tcap::read_dialogue_portion(message.dialogue_portion);
  const auto context = portion ? cap::find_context(portion->context) : std::nullopt;
  if (!context) return {};
  if (context != gprs_from_scp) return {{expecting(context->phase)}};
  const auto reference = cap::find_gprs_reference(portion->user_information);
  const auto found = exchange_->references.find(reference ? reference->destination.value_or(0) : 0);
  return {{found != exchange_->references.end() ? found->second : nullptr}};
}

void Switch::on_unitdata(const sccp::Route& route, Bytes data, Instant now) {
  exchange_->now = now;
  // What was held until now is older.
  if (exchange_->line.next_due() <= now) tick(now);
  const Addressee to = tapped_ != 0 ? addressee_of(data) : Addressee{};
  if (to.session == nullptr) return exchange_->tcap.on_unitdata(route, data, now);
  const Tap::Verdict verdict = to.session->tap().judge(data, to.channel, true, now);
  if (verdict.due <= now) return deliver(route, data, verdict.fate);
  exchange_->line.hold(verdict.due, {route, {data.begin(), data.end()}, true, verdict.fate});
}

void Switch::deliver(const sccp::Route& route, Bytes data, Passage::Fate fate) {
  const Instant now = exchange_->now;
  if (const Addressee to = addressee_of(data); to.session != nullptr) {
    to.session->tap().note(data, to.channel, true, fate, now);
  }
  if (fate == Passage::Fate::lost) return;
  exchange_->tcap.on_unitdata(route, data, now);
  if (fate == Passage::Fate::duplicated) exchange_->tcap.on_unitdata(route, data, now);
}

void Switch::on_notice(const sccp::Route& route, Bytes data, sccp::ReturnCause cause, Instant now) {
  exchange_->now = now;
  exchange_->tcap.on_notice(route, data, cause, now);
}

tcap::Acceptance Switch::on_begin(Slot slot, Bytes context) {
  const auto known = cap::find_context(context);
  if (known == gprs_from_scp) {
    refusal_ = static_cast<std::uint8_t>(cap::AbortReason::missing_reference);
    return tcap::Acceptance::accept;
  }
  if (!known || known->interface != cap::Interface::scf_to_ssf) {
    return tcap::Acceptance::context_not_supported;
  }
  Session* session = expecting(known->phase);
  if (session == nullptr) return tcap::Acceptance::refuse;
  std::erase(expecting_, session);
  session->adopt(slot, *known);
  return tcap::Acceptance::accept;
}

void Switch::on_user_information(Slot slot, Bytes externals) {
  if (exchange_->owners[slot].session == nullptr) {
    const auto reference = cap::find_gprs_reference(externals);
    if (!reference || !reference->destination) return;
    const auto found = exchange_->references.find(*reference->destination);
    const bool known = found != exchange_->references.end();
    // TS 29.078 14.1.4.1: where two dialogues meet, the SCP's gives way.
    if (!known || static_cast<const Gprs*>(found->second)->in_dialogue()) {
      refusal_ = static_cast<std::uint8_t>(known ? cap::AbortReason::overlapping_dialogue
                                                 : cap::AbortReason::invalid_reference);
      return;
    }
    found->second->adopt(slot, gprs_from_scp);
  }
  exchange_->owners[slot].session->note_abort_reason(cap::find_abort_reason(externals));
  exchange_->owners[slot].session->on_user_information(externals);
}

void Switch::on_component(Slot slot, const tcap::Component& component, tcap::Code answered) {
  const auto [session, channel] = exchange_->owners[slot];
  if (session != nullptr) session->on_component(channel, component, answered);
}

void Switch::on_local_reject(Slot slot, tcap::Problem /*problem*/, tcap::Code /*answered*/) {
  if (Session* session = exchange_->owners[slot].session) session->on_local_reject();
}

void Switch::on_delimiter(Slot slot) {
  const auto [session, channel] = exchange_->owners[slot];
  if (session == nullptr) {
    exchange_->tcap.abort(slot, cap::user_information(cap::AbortReason{refusal_}));
    return exchange_->tcap.release(slot);
  }
  session->on_delimiter(channel);
  run(*session);
}

void Switch::on_close(Slot slot, const tcap::Closure& closure) {
  const auto [session, channel] = exchange_->owners[slot];
  session->on_close(channel, closure);
  run(*session);
}

}  // namespace mehari::sim
