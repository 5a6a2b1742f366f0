#include "tcap/id_plan.h"

#include <fmt/core.h>

#include "base/errors.h"

namespace mehari::tcap {

IdPlan::IdPlan(Range range, unsigned cores, std::uint32_t slots, std::uint32_t seed)
    : first_(range.first), cores_(cores), slots_(slots), stride_(cores * slots) {
  const std::uint64_t ids = std::uint64_t{range.last} - range.first + 1;
  const std::uint64_t dialogues = std::uint64_t{cores} * slots;
  if (range.last < range.first || dialogues == 0 || ids < 2 * dialogues) {
    throw UsageError(fmt::format(
        "transaction ids {:#x} to {:#x} are too few for {} calls: it takes two ids for each call",
        range.first, range.last, dialogues));
  }
  const std::uint64_t generations = ids / stride_;
  size_ = generations * stride_;
  origin_ = seed % generations * stride_;
}

TransactionId IdPlan::first_id(Place place) const {
  return id_at(origin_ + std::uint64_t{place.slot} * cores_ + place.core);
}

TransactionId IdPlan::next_id(const TransactionId& id) const {
  const std::uint64_t next = std::uint64_t{offset_of(id)} + stride_;
  return id_at(next < size_ ? next : next - size_);
}

std::optional<IdPlan::Place> IdPlan::locate(Bytes id) const {
  if (id.size() != TransactionId::capacity() || offset_of(id) >= size_) return std::nullopt;
  const std::uint32_t index = offset_of(id) % stride_;
  return Place{index % cores_, index / cores_};
}

std::optional<unsigned> IdPlan::core_for(Bytes message) const {
  constexpr std::uint8_t begin_identifier = 0x62;
  if (message.empty() || message[0] == begin_identifier) return std::nullopt;
  if (cores_ == 1) return 0;
  return core_of(read_message(message).destination);
}

std::optional<unsigned> IdPlan::core_for_returned(Bytes message) const {
  return core_of(read_message(message).origin);
}

std::optional<unsigned> IdPlan::core_of(const TransactionId& id) const {
  return id.full() ? std::optional(core_of(Reader(id).u32())) : std::nullopt;
}

TransactionId IdPlan::id_at(std::uint64_t offset) const {
  std::array<std::uint8_t, TransactionId::capacity()> bytes;
  Writer(bytes).u32(static_cast<std::uint32_t>(first_ + offset));
  TransactionId id;
  id.assign(bytes);
  return id;
}

}  // namespace mehari::tcap
