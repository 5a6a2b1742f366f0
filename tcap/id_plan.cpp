#include "tcap/id_plan.h"

#include <fmt/core.h>

#include "base/errors.h"

namespace mehari::tcap {
namespace {

std::uint64_t size_of(IdPlan::Range range) { return std::uint64_t{range.last} - range.first + 1; }

std::uint32_t slots_in(IdPlan::Range range, unsigned cores, std::uint32_t slots,
                       std::uint32_t spare) {
  const std::uint64_t ids = size_of(range);
  const std::uint64_t dialogues = std::uint64_t{cores} * slots;
  if (range.last < range.first || dialogues == 0 || ids < 2 * dialogues) {
    throw UsageError(fmt::format(
        "transaction ids {:#x} to {:#x} are too few for {} calls: it takes two ids for each call",
        range.first, range.last, dialogues));
  }
  return static_cast<std::uint32_t>(std::min<std::uint64_t>(slots + spare, ids / 2 / cores));
}

}  // namespace

IdPlan::IdPlan(Range range, unsigned cores, std::uint32_t slots, std::uint32_t seed,
               const std::optional<Permutation::Key>& key, std::uint32_t spare)
    : first_(range.first),
      cores_(cores),
      main_slots_(slots),
      slots_(slots_in(range, cores, slots, spare)),
      indexes_(size_of(range) / cores / slots_ * slots_),
      origin_(std::uint64_t{seed} * slots_ % indexes_),
      permutation_(indexes_, key) {}

TransactionId IdPlan::first_id(Place place) const {
  return id_at(origin_ + place.slot, place.core);
}

TransactionId IdPlan::next_id(const TransactionId& id) const {
  const std::uint32_t offset = offset_of(id);
  const std::uint64_t next = std::uint64_t{permutation_.invert(offset / cores_)} + slots_;
  return id_at(next < indexes_ ? next : next - indexes_, offset % cores_);
}

std::optional<IdPlan::Place> IdPlan::locate(Bytes id) const {
  if (id.size() != TransactionId::capacity()) return std::nullopt;
  const std::uint32_t offset = offset_of(id);
  if (offset / cores_ >= indexes_) return std::nullopt;
  return Place{offset % cores_, permutation_.invert(offset / cores_) % slots_};
}

std::optional<unsigned> IdPlan::core_for(Bytes message) const {
  if (message.empty() || is_begin(message)) return std::nullopt;
  if (cores_ == 1) return 0;
  return core_of(read_message(message).destination);
}

std::optional<unsigned> IdPlan::core_for_returned(Bytes message) const {
  return core_of(read_message(message).origin);
}

std::optional<unsigned> IdPlan::core_of(const TransactionId& id) const {
  return id.full() ? std::optional(core_of(Reader(id).u32())) : std::nullopt;
}

TransactionId IdPlan::id_at(std::uint64_t index, unsigned core) const {
  return id_of(first_ + permutation_.apply(static_cast<std::uint32_t>(index)) * cores_ + core);
}

}  // namespace mehari::tcap
