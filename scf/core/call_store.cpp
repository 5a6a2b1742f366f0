#include "scf/core/call_store.h"

namespace mehari::scf {
namespace {

// Ids start at the time in nanoseconds and rise more slowly, so those of a later run are higher.
// The nodes of a cluster may start at once, so their transaction ids set them days or years apart.
std::uint64_t first_call_id(const config::Config& config, Utc now) {
  const std::uint64_t time = now.time_since_epoch() / 1ns;
  return time + (std::uint64_t{config.calls.first_transaction_id} << 32);
}

// Calls are packed against one that has yet to be routed.
const CallState& usual_call() {
  static const CallState usual{};
  return usual;
}

}  // namespace

// The calls that are left open stay in the cache.
CallStore::CallStore(const tcap::IdPlan& ids, unsigned core, const config::Config& config,
                     std::uint64_t origin, Utc now)
    : CallStates(ids.slots(), std::min(ids.main_slots() / 64, 256U), usual_call()),
      core_(core),
      cores_(ids.cores()),
      origin_(origin),
      last_call_id_(first_call_id(config, now) / cores_ * cores_ + core),
      references_(ids, config),
      adopted_(ids.main_slots()),
      sessions_(ids.main_slots()) {}

std::uint32_t CallStore::make_reference(Slot slot) {
  // A slot has only so many, and in a narrow range all may be adopted.
  constexpr int most_tries = 64;
  std::uint32_t reference = references_.make({core_, slot});
  for (int tried = 1; adopted_.find(reference) != nullptr && tried < most_tries; ++tried) {
    reference = references_.make({core_, slot});
  }
  return reference;
}

bool CallStore::adopt_reference(Slot slot, std::uint32_t reference) {
  if (adopted_.find(reference) != nullptr || find_referenced(reference)) return false;
  adopted_.add({.id = reference, .slot = slot});
  (*this)[slot].reference = reference;
  return (*this)[slot].inheritance.has_reference = true;
}

std::optional<Slot> CallStore::find_referenced(std::uint32_t reference) {
  if (const auto* adoption = adopted_.find(reference)) {
    return is_live(adoption->slot) ? std::optional(adoption->slot) : std::nullopt;
  }
  const auto [core, slot] = references_.locate(reference);
  const bool found = core == core_ && is_live(slot) && (*this)[slot].reference == reference;
  return found ? std::optional(slot) : std::nullopt;
}

}  // namespace mehari::scf
