#include "scf/core/engine.h"

#include "base/crc32c.h"
#include "base/fsm.h"
#include "diameter/codes.h"
#include "scf/core/with_model.h"

namespace mehari::scf {
namespace {

using cap::Operation;

constexpr Duration record_retry = 2ms;
constexpr int shutdown_batch = 64;
// For the answers to the probes of a stop.
constexpr Duration shutdown_wait = 500ms;
constexpr Duration late_end_wait = 15s;

// How long an END may take to come back, and how many calls wait for that at a time while none has
// come back for `calm_after`. So a core under load holds only a sample.
struct ReturnPath {
  Duration wait;
  std::uint32_t most_in_calm = 0;
};
constexpr ReturnPath from_network{1s, 2048};
constexpr ReturnPath from_io_core{20ms, 128};
constexpr Duration calm_after = 10s;

}  // namespace

Engine::Engine(const Setup& setup, Instant now)
    : core_{setup.core,
            tcap::Endpoint(setup.ids, setup.core, setup.network, *this, now),
            CallStore(setup.ids, setup.core, setup.config, setup.origin, setup.started_at),
            GenerationTable({&setup.config, &setup.services, setup.tallies}),
            Parking<Prompt>(setup.ids.main_slots()),
            SentMessages(setup.ids.main_slots()),
            Overload(setup.config.overload, setup.ids.cores(), setup.ids.main_slots()),
            {setup.credit, setup.http},
            setup.tracer},
      records_(setup.records),
      cluster_(setup.cluster),
      checkpoints_(setup.checkpoints) {
  set_utc(now, setup.started_at);
  review_tables();
}

void Engine::step(Slot slot, Event event, const Input& input) {
  struct Transition {
    State from;
    Event event;
    State to;
    void (Engine::*action)(Slot, const Input&);
  };
  // An action may also end the call, which leads to `recording`. From `idle`, a first operation
  // leads to `serving` or `assisting`, and a session's reference to `carrying`, whose events are
  // those of its session.
  // clang-format off
  static constexpr Transition transitions[] = {
      {State::idle,      Event::invoke,         State::idle,      &Engine::open},
      {State::serving,   Event::message_over,   State::serving,   &Engine::take_message},
      {State::serving,   Event::invoke,         State::serving,   &Engine::take_invoke},
      {State::serving,   Event::answer,         State::serving,   &Engine::take_answer},
      {State::serving,   Event::closed,         State::serving,   &Engine::take_ending},
      {State::serving,   Event::timer,          State::serving,   &Engine::take_timer},
      {State::serving,   Event::invoke_timeout, State::serving,   &Engine::take_timeout},
      {State::serving,   Event::overdue,        State::probing,   &Engine::probe},
      {State::probing,   Event::message_over,   State::serving,   &Engine::take_message},
      {State::probing,   Event::invoke,         State::serving,   &Engine::take_invoke},
      {State::probing,   Event::answer,         State::serving,   &Engine::take_answer},
      {State::probing,   Event::closed,         State::probing,   &Engine::take_ending},
      {State::probing,   Event::timer,          State::probing,   &Engine::take_timer},
      {State::probing,   Event::overdue,        State::probing,   &Engine::probe},
      {State::probing,   Event::invoke_timeout, State::probing,   &Engine::take_timeout},
      {State::assisting, Event::invoke,         State::assisting, &Engine::take_from_srf},
      {State::assisting, Event::answer,         State::assisting, &Engine::take_from_srf},
      {State::assisting, Event::message_over,   State::assisting, &Engine::answer_srf},
      {State::assisting, Event::closed,         State::assisting, &Engine::lose_srf},
      {State::idle,      Event::message_over,   State::idle,      &Engine::await_opening},
      {State::idle,      Event::closed,         State::idle,      &Engine::discard},
      {State::idle,      Event::timer,          State::idle,      &Engine::discard},
      {State::placing,   Event::timer,          State::serving,   &Engine::place},
      {State::recording, Event::timer,          State::recording, &Engine::store_record},
      {State::closing,   Event::invoke,         State::closing,   &Engine::take_invoke},
      {State::closing,   Event::message_over,   State::closing,   &Engine::close_resumed},
      {State::closing,   Event::closed,         State::closing,   &Engine::close_resumed},
      {State::closing,   Event::timer,          State::closing,   &Engine::close_resumed},
  };
  // clang-format on
  CallState& own = core_.calls[slot];
  CallState& call = owner_of(own);
  if (own.state == State::carrying) slot = own.home();
  const Transition* transition = find_transition(transitions, call.state, event);
  if (transition == nullptr) return;
  if (call.inheritance.is_unheard && event <= Event::closed) [[unlikely]] {
    hear_switch(call);
    if (event != Event::closed && call.is_live()) call.inheritance.repeats_request = false;
  }
  call.state = transition->to;
  (this->*transition->action)(slot, input);
}

CallState& Engine::owner_of(CallState& dialogue) {
  return dialogue.state == State::carrying ? core_.calls[dialogue.home()] : dialogue;
}

void Engine::on_component(Slot slot, const tcap::Component& component, tcap::Code answered) {
  CallState& own = core_.calls[slot];
  CallState& call = owner_of(own);
  // EN 301 668-1 4.4.2: no result comes in parts.
  if (component.type == tcap::ComponentType::result_not_last) [[unlikely]] {
    core_.counters.add(Counter::drop_bad_argument);
    core_.tcap.builder().reject(component, tcap::Problem::mistyped_result);
    call.fault = true;
    return;
  }
  if (component.type != tcap::ComponentType::invoke) {
    if (answered != tcap::foreign_code) {
      return step(slot, Event::answer, {&component, static_cast<Operation>(answered)});
    }
    // A general problem names no operation, but it may be the grant that failed.
    if (!is_general_problem(component.problem)) return;
    core_.counters.add(Counter::refused_by_switch);
    call.fault = true;
    return;
  }
  const cap::OperationInfo* info = cap::find_operation(call.context.phase, component.code);
  if (info != nullptr && info->invoker == cap::Side::ssf &&
      (call.mapped || info->in(own.context))) {
    return step(slot, Event::invoke, {&component, info->code});
  }
  core_.counters.add(Counter::drop_unknown_operation);
  core_.tcap.builder().reject(component, tcap::Problem::unrecognized_operation);
  call.fault = true;
}

void Engine::on_local_reject(Slot slot, tcap::Problem /*problem*/, tcap::Code /*answered*/) {
  owner_of(core_.calls[slot]).fault = true;
}

void Engine::on_delimiter(Slot slot) { step(slot, Event::message_over, {}); }

void Engine::on_close(Slot slot, const tcap::Closure& closure) {
  step(slot, Event::closed,
       {.ending = {closure.kind, closure.cause == tcap::AbortCause::unrecognized_transaction_id,
                   std::exchange(incoming_.abort_reason, std::nullopt)}});
}

// A call's switch is probed when it is overdue, but a short message has no probe.
void Engine::on_notice(Slot slot, sccp::ReturnCause /*cause*/) {
  const CallState& call = core_.calls[slot];
  if (!call.is_live() || !std::holds_alternative<Submission>(call.model)) return;
  MessageModel model(core_, slot);
  model.take_return();
  serve(slot, model);
}

// That the switch has its instruction is all that such a record says, so it waits for as long as
// the END may come back. A busy core cannot spare the slot.
void Engine::await_return(Slot slot) {
  CallState& call = core_.calls[slot];
  const Outcome outcome = call.record.outcome;
  const tcap::Dialogue& dialogue = core_.tcap.dialogue(slot);
  const bool asked = dialogue.route.return_on_error;
  if (!asked && !core_.tcap.expects_returns()) return;
  const ReturnPath& path = asked ? from_network : from_io_core;
  if ((awaiting_return_ >= path.most_in_calm && calm_from_ <= core_.tcap.now()) ||
      (outcome != Outcome::connected && outcome != Outcome::continued) || !call.invoked ||
      core_.tcap.in_use() > core_.tcap.capacity() / 4) {
    return;
  }
  ++awaiting_return_;
  call.awaits_return = true;
  call.expires_at = core_.tcap.now() + path.wait;
  const std::uint32_t hash = crc32c(dialogue.peer_id);
  place_for(hash) = {hash, slot};
}

void Engine::on_returned_end(const sccp::Route& route, const tcap::TransactionId& peer) {
  calm_from_ = core_.tcap.now() + calm_after;
  const Slot slot = place_for(crc32c(peer)).slot;
  const tcap::Dialogue& dialogue = core_.tcap.dialogue(slot);
  if (dialogue.state != tcap::State::closed || dialogue.peer_id != peer ||
      dialogue.route.remote != route.remote || !core_.calls[slot].awaits_return) {
    return;
  }
  core_.counters.add(Counter::ends_returned);
  core_.calls[slot].record.outcome = Outcome::failed;
  core_.calls[slot].expires_at = {};
  core_.calls[slot].end_is_kept = false;
  store_record(slot, {});
}

void Engine::on_message(Slot slot, Bytes message, bool sent) {
  const tcap::Dialogue& dialogue = core_.tcap.dialogue(slot);
  CallState& call = core_.calls[slot];
  if (!sent) incoming_.message = message;
  if (sent && dialogue.state == tcap::State::initiation_received) {
    const Duration waited = core_.tcap.now() - call.record.started_at;
    if (waited == Duration{}) {
      ++prompt_answers_;
    } else {
      latencies_.add(waited);
    }
  }
  if (core_.tracer == nullptr) return;
  const bool of_srf = call.state == State::assisting;
  const bool is_attached = of_srf || call.state == State::carrying;
  const Slot home = is_attached ? call.home() : slot;
  CallState& traced = is_attached ? core_.calls[home] : call;
  core_.tracer->note(home, traced.trail,
                     {core_.tcap.now(), dialogue.route, sent, of_srf, traced.state}, message);
}

void Engine::on_invoke_timeout(Slot slot, tcap::Code operation) {
  step(slot, Event::invoke_timeout, {.operation = static_cast<Operation>(operation)});
}

void Engine::on_timer(Slot slot) { step(slot, Event::timer, {}); }

void Engine::deliver(const charging::CreditAnswer& answer, Instant now) {
  core_.tcap.set_now(now);
  const auto slot = core_.calls.find(answer.session);
  if (!slot) return;
  take_charge(*slot, answer);
  dispatch_reply(*slot, &answer);
}

void Engine::deliver(const HttpAnswer& answer, Instant now) {
  core_.tcap.set_now(now);
  if (const auto slot = core_.calls.find(answer.ticket)) dispatch_reply(*slot, &answer);
}

void Engine::dispatch_reply(Slot slot, Reply reply) {
  if (!core_.calls[slot].is_live()) return;
  assert(core_.pending.empty());
  core_.pending.push_back(reply);
  with_model(slot, [&](auto& model) { serve(slot, model); });
}

void Engine::take_charge(Slot slot, const charging::CreditAnswer& answer) {
  using Kind = charging::CreditAnswer::Kind;
  CallState& call = core_.calls[slot];
  if (!call.last_request || call.last_request->number != answer.number ||
      call.last_request->serial != answer.session.serial ||
      (answer.kind != Kind::answer && answer.kind != Kind::unavailable)) {
    return;
  }
  call.last_request.reset();
  call.record.add_charge(answer.charge);
  if (answer.kind == Kind::answer && answer.charge == charging::Charge::refused &&
      !diameter::result::is_success(answer.result)) {
    call.record.ocs_result = answer.result;
  }
  call.end_is_kept = false;
  if (call.state == State::recording) store_record(slot, {});
}

void Engine::postpone(Slot slot, Instant stale, Instant now) {
  if (!core_.calls.is_live(slot)) return;
  if (auto* circuit = std::get_if<Circuit>(&core_.calls[slot].model)) {
    circuit->meter.postpone(stale, now);
  }
}

void Engine::place(Slot slot, const Input& /*input*/) {
  core_.calls[slot].record.started_at = core_.calls[slot].heard_at = core_.tcap.now();
  CallModel model(core_, slot);
  model.start_placed();
  serve(slot, model);
}

void Engine::take_invoke(Slot slot, const Input& input) {
  CallState& call = core_.calls[slot];
  if (!call.record.service && call.state != State::closing) return;
  if (call.repeats.seen(*input.component, core_.tcap.now())) {
    return core_.counters.add(Counter::drop_repeated_report);
  }
  with_model(slot, [&](auto& model) { model.take_invoke(input.operation, *input.component); });
}

void Engine::take_answer(Slot slot, const Input& input) {
  with_model(slot, [&](auto& model) { model.take_answer(input.operation, *input.component); });
}

void Engine::take_message(Slot slot, const Input& /*input*/) {
  core_.calls[slot].heard_at = core_.tcap.now();
  with_model(slot, [&](auto& model) { serve(slot, model); });
}

// The switch no longer knows a call that was not overdue. It has ended the call, and its END, with
// the final report, may still be on its way.
bool Engine::awaits_late_end(Slot slot, const Ending& ending) {
  CallState& call = core_.calls[slot];
  Circuit* circuit = std::get_if<Circuit>(&call.model);
  if (!ending.forgotten || call.state == State::probing || circuit == nullptr ||
      !circuit->meter.started() || !circuit->meter.owes_report()) {
    return false;
  }
  core_.tcap.listen_on(slot);
  // From here on, only that report can add to its time.
  circuit->meter.stop(core_.tcap.now(), false);
  call.cut = call.cut.value_or(Outcome::lost);
  call.expires_at = std::min(call.expires_at, core_.tcap.now() + late_end_wait);
  return true;
}

void Engine::take_ending(Slot slot, const Input& input) {
  const bool awaits_end = awaits_late_end(slot, input.ending);
  with_model(slot, [&](auto& model) {
    CallState& call = core_.calls[slot];
    if (awaits_end) return serve(slot, model);
    const auto outcome = model.take_ending(input.ending);
    if (!outcome) {
      call.state = State::serving;
      return take_message(slot, input);
    }
    if (outcome == Outcome::lost) core_.counters.add(Counter::calls_lost);
    model.dispatch();
    finish(slot, model, call.record.service ? *outcome : Outcome::unknown_service);
  });
}

void Engine::take_timer(Slot slot, const Input& input) {
  with_model(slot, [&](auto& model) {
    CallState& call = core_.calls[slot];
    const Instant now = core_.tcap.now();
    if (call.expires_at <= now) {
      if (call.cut) {
        if (call.cut == Outcome::lost) core_.counters.add(Counter::calls_lost);
        model.end();
        return finish(slot, model, *call.cut);
      }
      // A node that only monitors can do no more than leave.
      model.cut(Outcome::max_duration).refusal();
      await_last_reports(slot, Outcome::max_duration);
      return serve(slot, model);
    }
    if (model.next_timer() > now && call.state == State::serving && model.overdue_at() <= now) {
      return step(slot, Event::overdue, input);
    }
    model.take_timer();
    serve(slot, model);
  });
}

Engine::Cut Engine::cut_off(Slot slot, bool or_leave, Instant now) {
  core_.tcap.set_now(now);
  Cut result = Cut::released;
  if (core_.calls[slot].cut) return result;
  with_model(slot, [&](auto& model) {
    const std::optional<Refusal> refusal = model.cut(Outcome::cut_off).refusal();
    if (!refusal || refusal == Refusal::over) {
      await_last_reports(slot, Outcome::cut_off);
    } else if (refusal == Refusal::pending || refusal == Refusal::no_room) {
      result = Cut::not_now;
    } else {
      result = Cut::only_monitored;
    }
    if (result != Cut::only_monitored || !or_leave) return serve(slot, model);
    core_.counters.add(Counter::calls_cut_off);
    model.end();
    finish(slot, model, Outcome::cut_off);
  });
  return result;
}

void Engine::await_last_reports(Slot slot, Outcome reason) {
  core_.counters.add(reason == Outcome::cut_off ? Counter::calls_cut_off : Counter::calls_expired);
  core_.calls[slot].cut = reason;
  core_.calls[slot].expires_at =
      core_.tcap.now() + core_.generation_of(slot).config->calls.probe_timeout;
}

void Engine::take_timeout(Slot slot, const Input& input) {
  with_model(slot, [&](auto& model) {
    const bool of_probe = input.operation == Operation::activity_test ||
                          input.operation == Operation::activity_test_gprs;
    const CallState& call = core_.calls[slot];
    if (of_probe && call.inheritance.is_unheard) {
      const bool is_awaited = core_.tcap.now() < call.inheritance.awaited_until;
      if (is_awaited) return step(slot, Event::overdue, input);
      if (call.inheritance.has_rival) return give_up(slot, model);
    }
    if (of_probe && call.state == State::probing) return give_up(slot, model);
    model.take_timeout(input.operation);
    serve(slot, model);
  });
}

void Engine::probe(Slot slot, const Input& /*input*/) {
  with_model(slot, [&](auto& model) {
    if (!model.probe()) return give_up(slot, model);
    core_.counters.add(Counter::probes);
    // A call that is resumed without this probe sends another. A session's has a new dialogue.
    serve(slot, model, core_.calls[slot].record.kind == Kind::data);
  });
}

void Engine::take_from_srf(Slot slot, const Input& input) {
  CallModel model(core_, core_.calls[slot].home());
  if (input.component->type != tcap::ComponentType::invoke) {
    if (input.operation != Operation::cancel) {
      model.take_resource_answer(input.operation, *input.component);
    }
  } else if (input.operation == Operation::specialized_resource_report) {
    model.take_resource_report(*input.component);
  } else {
    refuse_out_of_sequence(slot, *input.component);
  }
}

// A fault of the SRF's costs its prompt, and not the call.
void Engine::answer_srf(Slot slot, const Input& input) {
  if (core_.calls[slot].fault) {
    core_.tcap.end(slot);
    return lose_srf(slot, input);
  }
  const Slot home = core_.calls[slot].home();
  CallModel model(core_, home);
  serve(home, model);
}

void Engine::lose_srf(Slot slot, const Input& /*input*/) {
  const Slot home = core_.calls[slot].home();
  CallModel model(core_, home);
  model.take_end_of_assist();
  serve(home, model);
}

template <Model M>
void Engine::serve(Slot slot, M& model, bool has_changed) {
  CallState& call = core_.calls[slot];
  assert(call.is_live());
  model.dispatch();
  if (call.fault || call.is_broken()) return end_on_fault(slot, model);
  if (!model.expects_more()) {
    if (!model.end()) return finish(slot, model, Outcome::failed);
    await_return(slot);
    return finish(slot, model, call.record.outcome);
  }
  if (!model.flush()) return end_on_fault(slot, model);
  if (core_.tracer != nullptr && core_.tracer->watches_any()) [[unlikely]] {
    core_.tracer->consider(slot, call.trail, call.record, call.context.phase);
  }
  if (checkpoints_ != nullptr && has_changed) write_checkpoint(slot);
  set_timer(slot, model);
}

// TS 29.078 14.1.1.2: an error or a reject leaves in an END; with none to send, abort. No
// instruction leaves with it, since the node would not be there for what follows from one.
template <Model M>
void Engine::end_on_fault(Slot slot, M& model) {
  const CallState& call = core_.calls[slot];
  if (core_.tcap.builder().has_queued() && !call.invoked && !call.is_broken()) {
    model.end();
  } else {
    abort(slot, model);
  }
  finish(slot, model, call.record.service ? Outcome::failed : Outcome::unknown_service);
}

template <Model M>
void Engine::give_up(Slot slot, M& model) {
  core_.counters.add(Counter::calls_lost);
  abort(slot, model);
  finish(slot, model, Outcome::lost);
}

template <Model M>
void Engine::finish(Slot slot, M& model, Outcome outcome) {
  close(slot, model, outcome);
  if constexpr (std::same_as<M, CallModel>) call_back(slot);
  store_record(slot, {});
}

void Engine::end_service(Slot slot, CallState& call) {
  if (call.service_done) return;
  Ended ended(core_, slot);
  call.service_done = !call.record.service || core_.service_of(call).on_end(ended);
  call.wake_at = core_.tcap.now() + charge_wait;
  if (call.service_done) call.end_is_kept = false;
}

void Engine::store_record(Slot slot, const Input& /*input*/) {
  CallState& call = core_.calls[slot];
  assert(call.state == State::recording);
  end_service(slot, call);
  if (call.service_done && call.last_request) {
    if (core_.tcap.now() < call.wake_at) return wait_to_record(slot, call.wake_at);
    call.last_request.reset();
    call.record.add_charge(charging::Charge::owed);
    call.end_is_kept = false;
  }
  if (call.service_done && call.awaits_return) {
    if (core_.tcap.now() < call.expires_at) return wait_to_record(slot, call.expires_at);
    call.awaits_return = false;
    --awaiting_return_;
  }
  if (call.service_done &&
      (checkpoints_ != nullptr
           ? checkpoints_->conclude(slot, call.record, call.inheritance.is_contested)
           : records_.offer(call.record))) {
    count_and_trace(slot, call);
    return release_call(slot);
  }
  core_.counters.add(Counter::record_waits);
  wait_to_record(slot, core_.tcap.now() + record_retry);
}

void Engine::wait_to_record(Slot slot, Instant until) {
  CallState& call = core_.calls[slot];
  core_.tcap.set_timer(slot, until);
  if (checkpoints_ == nullptr || std::exchange(call.end_is_kept, true)) return;
  write_checkpoint(slot);
  if (!is_charged(slot) && !std::exchange(call.delays_stop, true)) ++delaying_stop_;
}

void Engine::release_call(Slot slot) {
  if (core_.calls[slot].delays_stop) --delaying_stop_;
  core_.release(slot);
}

void Engine::count_and_trace(Slot slot, CallState& call) {
  const Record& record = call.record;
  core_.counters.add(Counter::calls_recorded);
  if (const std::span<Tally> tallies = core_.generations[record.generation].tallies;
      !tallies.empty()) {
    Tally& tally =
        tallies[std::min<std::size_t>(record.service.value_or(UINT16_MAX), tallies.size() - 1)];
    tally.calls[static_cast<std::size_t>(record.outcome)].add();
    tally.talk_ms.add(record.duration.count());
  }
  if (core_.tracer == nullptr) return;
  core_.tracer->close(slot, call.trail, record, call.context.phase, core_.tcap.now());
}

bool Engine::shut_down(bool keeps_calls) {
  keeps_calls = keeps_calls && checkpoints_ != nullptr;
  if (std::exchange(keeps_calls_, keeps_calls) != keeps_calls || !next_to_shut_) {
    next_to_shut_ = 0;
    abort_from_.reset();
  }
  if (!abort_from_) probe_before_stop();
  if (abort_from_ && *abort_from_ <= core_.tcap.now()) abort_for_stop();
  if (!keeps_calls) return live_calls() == 0 && spare_slots_in_use() == 0;
  return abort_from_ && *next_to_shut_ == capacity() + core_.tcap.spare_slots().capacity() &&
         delaying_stop_ == 0;
}

void Engine::probe_before_stop() {
  Slot& slot = *next_to_shut_;
  for (int probed = 0; slot < core_.tcap.capacity() && probed < shutdown_batch; ++slot) {
    if (!core_.calls.is_live(slot)) continue;
    ++probed;
    if (outlives_stop(slot)) continue;
    with_model(slot, [&](auto& model) {
      if (!model.probe_before_stop()) return;
      probed_for_stop_ = true;
      serve(slot, model);
    });
  }
  if (slot < core_.tcap.capacity()) return;
  slot = 0;
  abort_from_ = core_.tcap.now() + (probed_for_stop_ ? shutdown_wait : 0s);
}

void Engine::abort_for_stop() {
  Slot& slot = *next_to_shut_;
  const Slot end = capacity() + core_.tcap.spare_slots().capacity();
  for (int aborted = 0; slot < end && aborted < shutdown_batch; ++slot) {
    if (!keeps_calls_) core_.tcap.drop_held(slot);
    if (core_.calls.is_vacant(slot)) continue;
    const State state = core_.calls[slot].state;
    if (state == State::closing) {
      close_resumed(slot, {});
      ++aborted;
    } else if (core_.calls[slot].is_live()) {
      ++aborted;
      if (outlives_stop(slot)) continue;
      with_model(slot, [&](auto& model) {
        abort(slot, model);
        finish(slot, model, core_.calls[slot].cut.value_or(Outcome::shutdown));
      });
    } else if (state == State::placing || (state == State::idle && core_.tcap.is_open(slot))) {
      discard(slot, {});
      ++aborted;
    }
  }
}

}  // namespace mehari::scf
