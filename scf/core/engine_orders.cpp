// What an operator can ask of a call core.
#include "scf/core/engine.h"

namespace mehari::scf {

void Engine::adopt(config::GenerationId id, const Generation& generation, HttpPort* http) {
  if (id == core_.generations.current_id()) return;
  core_.generations.adopt(id, generation);
  core_.overload.reconfigure(generation.config->overload);
  core_.outside.http = http;
}

std::optional<Record> Engine::live_record(Slot slot) const {
  if (core_.calls.is_vacant(slot)) return std::nullopt;
  const CallState call = core_.calls.read(slot);
  return call.is_live() ? std::optional(call.record) : std::nullopt;
}

Engine::LiveCall Engine::look_at(Slot slot, Instant now) const {
  const CallState call = core_.calls.read(slot);
  LiveCall live{call.record, call.context.phase};
  live.record.ended_at = never;
  if (const Circuit* circuit = std::get_if<Circuit>(&call.model)) {
    live.record.duration = circuit->meter.so_far(now);
  }
  return live;
}

bool Engine::drain(Slot slot, bool overdue, bool handing_over, Instant now) {
  if (core_.calls.is_vacant(slot)) return false;
  const CallState& call = core_.calls[slot];
  if (call.state == State::placing) {
    core_.counters.add(Counter::drop_call_back);
    core_.release(slot);
  }
  if (!overdue || !call.is_live() || call.emergency || call.cut) return false;
  if (handing_over && is_shared(slot)) return false;
  cut_off(slot, true, now);
  return true;
}

std::optional<std::uint64_t> Engine::place_call(const Placement& placement, Instant now) {
  core_.tcap.set_now(now);
  const auto slot =
      prepare_placed(placement.route, placement.phase, core_.generations.current_id());
  if (!slot) return std::nullopt;
  Record& record = core_.calls[*slot].record;
  record.calling = placement.calling;
  record.called = placement.called;
  record.service = placement.service;
  record.service_key = core_.generation_of(*slot).services->at(placement.service).key.value_or(0);
  step(*slot, Event::timer, {});
  return record.call_id;
}

}  // namespace mehari::scf
