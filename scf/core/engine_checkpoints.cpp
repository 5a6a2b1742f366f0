// Calls that outlive this engine, and those that it takes up from another.
#include "records/plan_outline.h"
#include "scf/core/checkpoint_fields.h"
#include "scf/core/engine.h"
#include "scf/core/stored_forms.h"
#include "scf/core/with_model.h"

namespace mehari::scf {
namespace {

// About twice what the largest data session needs, with every member at its longest.
constexpr std::size_t max_checkpoint = 8192;

// How long a resumed call waits to hear from its switch. A rival may keep the switch's links.
constexpr Duration link_wait = 2min;
constexpr Duration link_wait_with_rival = 15min;

// The configuration that it was written under may have had other plans.
void drop_unknown_plan_path(Record& record, const config::Config& config) {
  if (!record.plan_path) return;
  const PlanPath& path = *record.plan_path;
  const records::PlanOutline* plan = find_plan(config, path);
  const bool known =
      plan != nullptr && !path.steps.empty() && std::ranges::max(path.steps) < plan->steps.size();
  if (!known) record.plan_path.reset();
}

Loader& load_model(Loader& loader, CallState& call, Kind kind) {
  if (kind == Kind::sms) call.model.emplace<Submission>();
  if (kind == Kind::data) call.model.emplace<DataSession>();
  return loader(checkpoint_tag::call, call);
}

}  // namespace

bool Engine::is_charged(const CallState& call) const {
  return call.record.service && !call.inheritance.lacks_service &&
         core_.service_of(call).is_resumable();
}

bool Engine::is_shared(Slot slot) {
  const Record& record = core_.calls[slot].record;
  return record.kind == Kind::call && record.answered_at != never && is_charged(slot);
}

std::uint64_t Engine::call_id_in(Slot slot) {
  return holds_call(slot) ? core_.calls[slot].record.call_id : 0;
}

bool Engine::holds_call(Slot slot) {
  if (core_.calls.is_vacant(slot)) return false;
  const CallState& call = core_.calls[slot];
  return call.is_live() || call.state == State::closing || call.state == State::recording;
}

std::string_view Engine::service_name(const Record& record) const {
  const auto& named = core_.generations[record.generation].config->services;
  if (!record.service || *record.service >= named.size()) return {};
  return named[*record.service].name;
}

void Engine::localise(Record& record, std::string_view service) const {
  const config::Config& config = *core_.generations.current().config;
  const auto found = std::ranges::find(config.services, service, &config::Service::name);
  record.generation = core_.generations.current_id();
  record.service.reset();
  if (found != config.services.end()) record.service = found - config.services.begin();
  drop_unknown_plan_path(record, config);
}

void Engine::keep(Slot slot) {
  if (checkpoints_ != nullptr && holds_call(slot)) write_checkpoint(slot);
}

void Engine::write_checkpoint(Slot slot) {
  const CallState& call = core_.calls[slot];
  const Record& record = call.record;
  const bool charged = is_charged(call);
  const tcap::Dialogue& dialogue = core_.tcap.dialogue(slot);
  const std::uint32_t id = Reader(dialogue.local_id).u32();
  const bool is_session = record.kind == Kind::data;
  core_.tcap.forget_expired(slot);

  std::array<std::uint8_t, max_checkpoint> buffer;
  Writer head(buffer);
  write_state_header(head, {record.kind, charged, is_session ? call.reference.value_or(id) : id,
                            service_name(record)});
  Saver::Buffer out = Saver::buffer_in(MutableBytes(buffer).subspan(head.written().size()));
  Saver saver(out, core_.moment());
  saver.base(checkpoint_tag::base);
  saver(checkpoint_tag::call, call)(checkpoint_tag::dialogue, dialogue);
  if (charged && !call.service_done) {
    saver.part(checkpoint_tag::service,
               [&](Saver& memory) { core_.service_of(call).save(memory, Ended(core_, slot)); });
  }
  if (is_session) [[unlikely]] {
    const Relationship& session = core_.calls.session(slot);
    saver(checkpoint_tag::session, session)(checkpoint_tag::own_id, id);
    if (session.carrier && session.carrier != slot) {
      const tcap::Dialogue& carrier = core_.tcap.dialogue(*session.carrier);
      saver(checkpoint_tag::carrier, carrier);
      saver(checkpoint_tag::carrier_id, Reader(carrier.local_id).u32());
      saver(checkpoint_tag::carrier_interface, core_.calls[*session.carrier].context.interface);
    }
  }
  // These two tell whether the switch can have said anything unseen.
  saver(checkpoint_tag::written_at, core_.tcap.now());
  saver(checkpoint_tag::is_blind, core_.tcap.now() < call.inheritance.blind_until);
  checkpoints_->keep({slot, record.call_id, charged, charged && record.kind == Kind::call,
                      record.answered_at != never,
                      Bytes(buffer).first(head.written().size() + Saver::bytes_in(out).size())});
}

std::optional<unsigned> Engine::core_for(Bytes state, const tcap::IdPlan& ids,
                                         const References& references) {
  Reader in(state);
  const auto header = read_state_header(in);
  if (!header) return std::nullopt;
  return header->kind == Kind::data ? references.core_of(header->id) : ids.core_of(header->id);
}

Expected<Slot, Engine::Unfit> Engine::resume(Bytes state, Resumption how, Instant now) {
  core_.tcap.set_now(now);
  compact();
  Reader in(state);
  const auto header = read_state_header(in);
  if (!header) return failure(Unfit::unreadable);
  Loader loader(in.rest(), core_.moment());
  loader.base(checkpoint_tag::base);

  const bool is_session = header->kind == Kind::data;
  std::uint32_t id = header->id;
  if (is_session) loader(checkpoint_tag::own_id, id);
  tcap::Dialogue dialogue;
  loader(checkpoint_tag::dialogue, dialogue);
  if (!loader.ok() || !is_sound(dialogue)) return failure(Unfit::unreadable);
  // With another number of cores, a session and its dialogue may no longer belong to the same one.
  if (is_session && !core_.tcap.gets_messages_for(id)) dialogue.state = tcap::State::closed;
  const auto slot = take_in(dialogue, id, tcap::SlotKind::main);
  if (!slot) return failure(Unfit::no_room);

  CallState& call = core_.reset(*slot, {}, core_.generations.current_id());
  const auto refuse = [&](Unfit why) {
    core_.tcap.end_prearranged(*slot);
    core_.release(*slot);
    return failure(why);
  };
  if (!load_model(loader, call, header->kind).ok() || !is_sound(call) ||
      call.record.kind != header->kind) {
    return refuse(Unfit::unreadable);
  }
  const State stored = std::exchange(call.state, State::serving);
  bool numbers_are_home = false;
  bool was_blind = false;
  Instant written_at;
  loader(checkpoint_tag::numbers_are_home, numbers_are_home);
  loader(checkpoint_tag::written_at, written_at)(checkpoint_tag::is_blind, was_blind);
  Loader memory = loader.part(checkpoint_tag::service);
  if (!loader.ok()) return refuse(Unfit::unreadable);
  if (is_session) {
    if (const auto unfit = resume_session(*slot, loader, header->id)) return refuse(*unfit);
  }

  localise(call.record, header->service);
  if (numbers_are_home) {
    call.record.dial_country =
        config::country_code_of(core_.generations.current().config->node.country_code);
  }
  call.inherited = true;
  call.reports_in_doubt = Supervision::reports_to_doubt;
  Inheritance& inheritance = call.inheritance;
  inheritance.is_resumed = inheritance.is_unheard = true;
  inheritance.has_rival = inheritance.has_rival || how.has_rival;
  inheritance.is_contested = inheritance.is_contested || how.has_rival;
  inheritance.awaited_until = now + (inheritance.has_rival ? link_wait_with_rival : link_wait);
  if (was_blind || written_at != now) inheritance.blind_until = never;
  ++core_.adopted_calls;
  core_.counters.add(Counter::calls_resumed);

  const auto ending = resume_service(*slot, header->is_charged, memory, how.is_in_doubt);
  if (stored == State::recording) {
    // If it waits for the OCS, its last request is about to be sent again.
    call.state = State::recording;
    call.wake_at = now + charge_wait;
    core_.tcap.set_timer(*slot, call.service_done && call.last_request ? call.wake_at : now);
  } else if (ending || stored == State::closing) {
    call.state = State::closing;
    call.cut = stored == State::closing ? call.cut.value_or(Outcome::lost) : ending;
    core_.tcap.set_timer(*slot, now);
  } else {
    with_model(*slot, [&](auto& model) {
      if (stored == State::probing && model.awaits_probe()) call.state = State::probing;
      set_timer(*slot, model);
    });
  }
  return *slot;
}

std::optional<Slot> Engine::take_in(tcap::Dialogue& dialogue, std::uint32_t id,
                                    tcap::SlotKind kind) {
  if (next_to_shut_) return std::nullopt;
  dialogue.local_id = tcap::id_of(id);
  dialogue.route.path.local = core_.generations.current().config->node.point_code;
  return core_.tcap.take_in(dialogue, kind);
}

std::optional<Engine::Unfit> Engine::resume_session(Slot slot, Loader& loader,
                                                    std::uint32_t reference) {
  Relationship& session = *new (&core_.calls.session(slot)) Relationship();
  std::optional<tcap::Dialogue> dialogue;
  std::uint32_t id = 0;
  cap::Context context = core_.calls[slot].context;
  loader(checkpoint_tag::session, session)(checkpoint_tag::carrier, dialogue);
  loader(checkpoint_tag::carrier_id, id)(checkpoint_tag::carrier_interface, context.interface);
  if (!loader.ok() || !is_sound(session, core_.calls[slot].record) ||
      (dialogue && !is_sound(*dialogue)) || context.interface > cap::Interface::scf_to_gprs_ssf) {
    return Unfit::unreadable;
  }
  if (!core_.calls.adopt_reference(slot, reference)) return Unfit::no_room;

  if (core_.tcap.is_open(slot)) {
    session.carrier = slot;
  } else if (dialogue && core_.tcap.gets_messages_for(id)) {
    session.carrier = take_in(*dialogue, id, tcap::SlotKind::spare);
    if (session.carrier) {
      core_.reset(*session.carrier, context, core_.generations.current_id());
      core_.attach(*session.carrier, State::carrying, slot);
    }
  }
  if (!session.carrier) SessionModel(core_, slot).do_without_dialogue();
  return std::nullopt;
}

std::optional<Outcome> Engine::resume_service(Slot slot, bool was_charged, Loader& memory,
                                              bool is_in_doubt) {
  CallState& call = core_.calls[slot];
  const bool charged = was_charged && is_charged(slot);
  if (charged && call.service_done) return std::nullopt;
  // Even a call that has not moved on may have ended, until its switch says otherwise.
  const bool may_have_asked = is_in_doubt && charged && core_.service_of(call).asks_for_credit();
  call.inheritance.repeats_request = call.inheritance.repeats_request || may_have_asked;
  bool goes_on = true;
  // Before the service sets its timer anew.
  with_model(slot, [&](auto& model) {
    const bool has_moved_on = may_have_asked && model.may_have_moved_on();
    goes_on = model.resume() && !has_moved_on;
  });
  Ended stored(core_, slot);
  const Loader unread = memory;
  if (charged && core_.service_of(call).resume(memory, stored) && memory.ok()) {
    return goes_on ? std::nullopt : std::optional(Outcome::lost);
  }
  // The service that now has the name knows nothing of the call.
  if (!was_charged || call.service_done || !find_closing_service(slot, unread))
    call.inheritance.lacks_service = call.service_done = true;
  if (!was_charged) return Outcome::lost;
  call.inheritance.repeats_request = is_in_doubt;
  core_.counters.add(Counter::services_failed);
  return Outcome::failed;
}

// Any service that asks for credit can send the last report of another's session.
bool Engine::find_closing_service(Slot slot, const Loader& memory) {
  const Services& services = *core_.generation_of(slot).services;
  const auto found = std::ranges::find_if(
      services, [](const KeyedService& each) { return each.service->asks_for_credit(); });
  if (found == services.end()) return false;
  Loader loader = memory;
  Ended stored(core_, slot);
  if (!found->service->resume(loader, stored) || !loader.ok()) return false;
  core_.calls[slot].record.service = found - services.begin();
  return true;
}

// What the switch has said meanwhile counts for the record, and the service does not hear of it.
void Engine::close_resumed(Slot slot, const Input& /*input*/) {
  CallState& call = core_.calls[slot];
  call.inheritance.awaited_until = core_.tcap.now() + link_wait;
  if (call.cut == Outcome::lost) core_.counters.add(Counter::calls_lost);
  with_model(slot, [&](auto& model) {
    abort(slot, model);
    close(slot, model, *call.cut);
  });
  store_record(slot, {});
}

void Engine::hear_switch(CallState& call) const {
  Inheritance& inheritance = call.inheritance;
  inheritance.is_unheard = inheritance.has_rival = false;
  inheritance.blind_until = std::min(inheritance.blind_until,
                                     core_.tcap.now() + Meter::longest_wait + Meter::clock_slack);
}

Instant Engine::holds_until(Slot slot) {
  const CallState& call = owner_of(core_.calls[slot]);
  const bool holds = call.inheritance.is_unheard || call.state == State::closing;
  return holds && (!next_to_shut_ || keeps_calls_) ? call.inheritance.awaited_until : Instant{};
}

void Engine::leave_silently(Slot slot, Outcome outcome) {
  CallState& call = core_.calls[slot];
  if (call.state != State::recording) {
    core_.tcap.end_prearranged(slot);
    with_model(slot, [&](auto& model) { close(slot, model, outcome); });
  }
  core_.tcap.drop_held(slot);
  if (std::exchange(call.awaits_return, false)) --awaiting_return_;
}

void Engine::surrender(Slot slot) {
  if (!holds_call(slot)) return;
  leave_silently(slot, Outcome::lost);
  // Only a charging service's end has effects outside. The others free what they hold.
  if (!is_charged(slot)) end_service(slot, core_.calls[slot]);
  core_.counters.add(Counter::calls_surrendered);
  release_call(slot);
}

void Engine::abandon(Slot slot, Instant now) {
  if (!holds_call(slot)) return;
  core_.tcap.set_now(now);
  CallState& call = core_.calls[slot];
  leave_silently(slot, Outcome::lost);
  end_service(slot, call);
  if (call.last_request) call.record.add_charge(charging::Charge::owed);
  checkpoints_->conclude(slot, call.record, call.inheritance.is_contested);
  // The node that has it now counts its outcome.
  core_.counters.add(Counter::calls_surrendered);
  release_call(slot);
}

}  // namespace mehari::scf
