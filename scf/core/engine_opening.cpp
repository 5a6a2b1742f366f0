// A new dialogue, until it has a call of its own or belongs to another's.
#include "base/crc32c.h"
#include "cap/guess.h"
#include "scf/core/engine.h"
#include "scf/core/switches.h"
#include "scf/gprs/session_model.h"
#include "scf/sms/message_model.h"
#include "scf/voice/call_model.h"

namespace mehari::scf {

using cap::Interface;

namespace {

// An SRF's dialogue, or a later one of a data session, is no call.
bool adds_to_call(const tcap::Opening& opening, const std::optional<cap::Context>& known) {
  if (!opening.user_information.empty()) {
    const auto references = cap::find_gprs_reference(opening.user_information);
    if (references && references->destination) return true;
  }
  if (known)
    return known->interface == Interface::assist || known->interface == Interface::srf_to_scf;
  Reader in(opening.components);
  constexpr auto assist = static_cast<tcap::Code>(cap::Operation::assist_request_instructions);
  return !in.empty() && tcap::read_component(in).code == assist;
}

}  // namespace

void Engine::review_tables() {
  has_large_table_ =
      std::ranges::any_of(*core_.generations.current().services,
                          [](const KeyedService& each) { return each.service->has_large_table(); });
}

void Engine::expect(const Batch& messages) {
  if (core_.tcap.outgrows_caches()) core_.tcap.expect(messages);
  if (!has_large_table_) return;
  FixedVector<cap::Guess, Batch::capacity()> guesses;
  for (const Bytes message : messages) {
    if (!tcap::is_begin(message)) continue;
    Reader components(tcap::read_message(message).components);
    if (!cap::guess_initial_dp(tcap::read_component(components).parameter, guesses.emplace_back()))
      guesses.pop_back();
  }
  const Generation& generation = core_.generations.current();
  const auto plan = numbers::DialPlan::home(*generation.config);
  for (const KeyedService& each : *generation.services) {
    if (guesses.empty() || !each.service->has_large_table()) continue;
    FixedVector<Digits, Batch::capacity()> called;
    for (const cap::Guess& guess : guesses) {
      if (each.key == guess.service_key)
        called.push_back(plan.read(form_of(guess.called.nature), guess.called.digits).digits);
    }
    each.service->expect(called, core_.index);
  }
}

tcap::SlotKind Engine::on_opening(const tcap::Opening& opening) {
  incoming_.context = cap::find_context(opening.context);
  incoming_.adds_to_call = adds_to_call(opening, incoming_.context);
  return incoming_.adds_to_call ? tcap::SlotKind::spare : tcap::SlotKind::main;
}

tcap::Acceptance Engine::on_begin(Slot slot, Bytes context) {
  auto known = incoming_.context;
  const bool mapped = !known;
  if (mapped) {
    const auto phase = configured_phase(*core_.generations.current().config,
                                        core_.tcap.dialogue(slot).route, context);
    if (phase) known = cap::Context{*phase};
  }
  if (!known || known->interface == Interface::scf_to_ssf ||
      known->interface == Interface::scf_to_gprs_ssf) {
    return tcap::Acceptance::context_not_supported;
  }
  if (is_too_late_to_open() && (incoming_.adds_to_call || !passes_new_calls()))
    return tcap::Acceptance::refuse;
  core_.reset(slot, *known, core_.generations.current_id()).mapped = mapped;
  incoming_.peer_reference.reset();
  return tcap::Acceptance::accept;
}

bool Engine::is_too_late_to_open() const {
  return next_to_shut_ && !(keeps_calls_ && incoming_.adds_to_call);
}

void Engine::on_user_information(Slot slot, Bytes externals) {
  incoming_.abort_reason = cap::find_abort_reason(externals);
  if (core_.calls[slot].state != State::idle ||
      core_.tcap.dialogue(slot).state != tcap::State::initiation_received) {
    return;
  }
  const auto references = cap::find_gprs_reference(externals);
  if (!references) return;
  if (references->destination) return join_session(slot, *references);
  incoming_.peer_reference = references->origin;
}

void Engine::join_session(Slot slot, const cap::GprsReference& references) {
  if (pass_opening(slot, *references.destination)) return;
  const auto home = core_.calls.find_referenced(*references.destination);
  if (!home || !std::holds_alternative<DataSession>(core_.calls[*home].model) ||
      !SessionModel(core_, *home).take_dialogue(slot, references)) {
    return turn_away(slot, cap::AbortReason::invalid_reference);
  }
  core_.calls[slot].context = core_.calls[*home].context;
  core_.attach(slot, State::carrying, *home);
}

void Engine::turn_away(Slot slot, cap::AbortReason reason) {
  core_.counters.add(Counter::drop_unknown_reference);
  core_.tcap.abort(slot, cap::user_information(reason));
  core_.release(slot);
}

// A second dialogue for one call would make a second record, and a second reservation of credit.
bool Engine::repeats_an_open_dialogue(Slot slot, CallState& call, const tcap::Component& invoke) {
  const tcap::Dialogue& dialogue = core_.tcap.dialogue(slot);
  const std::uint32_t hash = crc32c(dialogue.peer_id);
  PeerSlot& other = place_for(hash);
  const tcap::Dialogue& earlier = core_.tcap.dialogue(other.slot);
  if (other.hash == hash && other.slot != slot && core_.tcap.is_open(other.slot) &&
      earlier.peer_id == dialogue.peer_id && earlier.route.remote == dialogue.route.remote &&
      core_.calls[other.slot].repeats.seen(invoke, core_.tcap.now())) {
    return true;
  }
  other = {hash, slot};
  call.repeats.begin(invoke, core_.tcap.now());
  return false;
}

// A private context may be for anything, so there the first operation tells what it is.
void Engine::open(Slot slot, const Input& input) {
  CallState& call = core_.calls[slot];
  const tcap::Component& invoke = *input.component;
  if (repeats_an_open_dialogue(slot, call, invoke)) [[unlikely]] {
    core_.counters.add(Counter::drop_repeated_opening);
    core_.tcap.end_prearranged(slot);
    return core_.release(slot);
  }
  if (pass_new_call(slot, input.operation)) return;
  if (is_too_late_to_open()) [[unlikely]] {
    return refuse_out_of_sequence(slot, invoke);
  }
  const bool is_assist = input.operation == cap::Operation::assist_request_instructions;
  if (slot >= capacity() && !is_assist) [[unlikely]] {
    return refuse_out_of_sequence(slot, invoke);
  }
  const bool mapped = std::exchange(call.mapped, false);
  switch (input.operation) {
    case cap::Operation::initial_dp: return CallModel(core_, slot).start(invoke);
    case cap::Operation::initial_dp_sms:
      call.context.interface = Interface::sms;
      call.model.emplace<Submission>();
      return MessageModel(core_, slot).start(invoke);
    case cap::Operation::initial_dp_gprs:
      call.context.interface = Interface::gprs_ssf_to_scf;
      call.model = DataSession{};
      new (&core_.calls.session(slot)) Relationship();
      return SessionModel(core_, slot).start(invoke, incoming_.peer_reference);
    case cap::Operation::assist_request_instructions:
      if (mapped) call.context.interface = Interface::srf_to_scf;
      return open_assist(slot, invoke);
    default: refuse_out_of_sequence(slot, invoke);
  }
}

void Engine::refuse_out_of_sequence(Slot slot, const tcap::Component& invoke) {
  core_.counters.add(Counter::drop_out_of_sequence);
  core_.calls[slot].fault = true;
  queue_refusal(core_.tcap, invoke, cap::Error::unexpected_component_sequence);
}

void Engine::open_assist(Slot slot, const tcap::Component& invoke) {
  CallState& call = core_.calls[slot];
  const auto request =
      cap::decode<cap::AssistRequestInstructions>(call.context.phase, invoke.parameter);
  const auto correlation = request ? read_correlation(request->correlation_id) : std::nullopt;
  if (correlation && pass_opening(slot, *correlation)) return;
  const auto home = correlation ? core_.calls.find_referenced(*correlation) : std::nullopt;
  if (home && std::holds_alternative<Circuit>(core_.calls[*home].model) &&
      CallModel(core_, *home).take_assist(slot)) {
    return core_.attach(slot, State::assisting, *home);
  }
  core_.counters.add(request ? Counter::drop_unknown_reference : Counter::drop_bad_argument);
  call.fault = true;
  queue_refusal(core_.tcap, invoke,
                request ? cap::Error::missing_customer_record : cap::error_for(request.error()));
}

void Engine::await_opening(Slot slot, const Input& input) {
  const CallState& call = core_.calls[slot];
  if (call.fault || is_too_late_to_open()) {
    if (core_.tcap.builder().has_queued()) core_.tcap.end(slot);
    return discard(slot, input);
  }
  if (core_.tcap.builder().has_queued() || !core_.tcap.dialogue(slot).id_sent)
    core_.tcap.send(slot);
  core_.tcap.set_timer(
      slot, call.record.started_at + core_.generation_of(slot).config->calls.probe_after);
}

void Engine::discard(Slot slot, const Input& /*input*/) {
  core_.counters.add(Counter::drop_no_initial_dp);
  CallState& call = core_.calls[slot];
  const bool overdue = !call.fault && !next_to_shut_;
  core_.tcap.abort(slot, cap::user_information(overdue ? cap::AbortReason::application_timer_expired
                                                       : call.abort_reason(),
                                               call.context.phase));
  // It leaves no record, but an operator will want to see what the switch sent.
  if (core_.tracer != nullptr) {
    call.record.ended_at = core_.tcap.now();
    core_.tracer->close(slot, call.trail, call.record, call.context.phase, core_.tcap.now());
  }
  core_.release(slot);
}

std::optional<Slot> Engine::prepare_placed(const sccp::Route& route, cap::Phase phase,
                                           config::GenerationId generation) {
  const cap::Context context{phase, Interface::scf_to_ssf};
  const auto slot = core_.tcap.open(route, cap::oid_of(context));
  if (!slot) return std::nullopt;
  CallState& call = core_.reset(*slot, context, generation);
  call.state = State::placing;
  return slot;
}

void Engine::call_back(Slot slot) {
  const CallState& call = core_.calls[slot];
  const auto delay = std::get<Circuit>(call.model).call_back;
  if (!delay || call.is_broken() || next_to_shut_) return;
  if (core_.restrictions.draining()) return core_.counters.add(Counter::drop_call_back);
  const auto placed =
      prepare_placed(core_.tcap.dialogue(slot).route, call.context.phase, call.record.generation);
  if (!placed) return core_.counters.add(Counter::drop_call_back);

  CallState& next = core_.calls[*placed];
  next.memory = call.memory;
  next.record.calling = call.record.calling;
  next.record.called = call.record.called;
  next.record.called_type = call.record.called_type;
  next.record.imsi = call.record.imsi;
  next.record.service_key = call.record.service_key;
  next.record.service = call.record.service;
  core_.tcap.set_timer(*placed, core_.tcap.now() + *delay);
}

}  // namespace mehari::scf
