// Messages that reach the wrong node of a cluster.
#include "scf/core/engine.h"

namespace mehari::scf {
namespace {

// Of the message at hand.
Instant arrival_in(const CoreContext& core) {
  return core.pauses.has_backlog(core.tcap.now()) ? never : core.tcap.now();
}

}  // namespace

void Engine::take_passed(const sccp::Route& route, Bytes message, bool is_last, Instant arrived_at,
                         Instant now) {
  incoming_.is_passed = is_last;
  // A post gives its message's age as of when it was sent, and may have waited here since.
  if (core_.pauses.has_backlog(now)) arrived_at = never;
  // A call that has ended meanwhile must not be charged for the wait.
  const Duration lateness = std::max(now - arrived_at, Duration{});
  const auto take = [&] { core_.tcap.on_unitdata(route, message, now - lateness); };
  arrived_at == never ? core_.pauses.while_behind(take) : core_.clock.while_late(lateness, take);
  core_.tcap.set_now(now);
  incoming_.is_passed = false;
}

bool Engine::on_unknown_id(const sccp::Route& route, const tcap::TransactionId& id, Bytes message) {
  if (cluster_ == nullptr || incoming_.is_passed || !id.full()) return false;
  cluster_->pass(route, message, Reader(id).u32(), arrival_in(core_));
  return true;
}

bool Engine::pass_opening(Slot slot, std::uint32_t reference) {
  if (cluster_ == nullptr || incoming_.is_passed || core_.calls.is_own_reference(reference))
    return false;
  pass_dialogue(slot, References::id_of(reference));
  return true;
}

bool Engine::passes_new_calls() const {
  return cluster_ != nullptr && !incoming_.is_passed && core_.restrictions.draining();
}

bool Engine::pass_new_call(Slot slot, cap::Operation operation) {
  using enum cap::Operation;
  // Only a BEGIN can start anew elsewhere.
  if (!passes_new_calls() || core_.tcap.dialogue(slot).id_sent ||
      (operation != initial_dp && operation != initial_dp_sms && operation != initial_dp_gprs)) {
    return false;
  }
  pass_dialogue(slot, std::nullopt);
  return true;
}

void Engine::pass_dialogue(Slot slot, std::optional<std::uint32_t> id) {
  cluster_->pass(core_.tcap.dialogue(slot).route, incoming_.message, id, arrival_in(core_));
  core_.tcap.end_prearranged(slot);
  core_.release(slot);
}

}  // namespace mehari::scf
