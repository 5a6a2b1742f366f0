#include "base/timer_wheel.h"

#include <algorithm>
#include <bit>

namespace mehari {

TimerWheel::TimerWheel(std::uint32_t slots, Instant now)
    : slots_(slots), nodes_(due_list() + 1), origin_(now), next_tick_(now + tick) {
  for (std::uint32_t head = slots_; head <= due_list(); ++head) {
    nodes_[head].next = nodes_[head].previous = head;
  }
}

void TimerWheel::arm(Slot slot, Instant when) {
  cancel(slot);
  nodes_[slot].due_tick = when <= origin_ ? 0 : (when - origin_ - 1ns) / tick + 1;
  link(slot);
}

std::uint32_t TimerWheel::bucket(unsigned level, std::uint64_t at_tick) const {
  const auto index = static_cast<std::uint32_t>(at_tick >> level * level_bits) % buckets_per_level;
  return slots_ + level * buckets_per_level + index;
}

// The highest digit in which the two ticks differ picks the level. A timer beyond the top level
// comes round early, and is linked again.
void TimerWheel::link(Slot slot) {
  Node& node = nodes_[slot];
  std::uint32_t head = due_list();
  if (node.due_tick > current_tick_) {
    const auto top_bit = static_cast<unsigned>(std::bit_width(node.due_tick ^ current_tick_) - 1);
    head = bucket(std::min(top_bit / level_bits, levels - 1), node.due_tick);
  }
  node.next = head;
  node.previous = nodes_[head].previous;
  nodes_[node.previous].next = nodes_[head].previous = slot;
  ++size_;
}

void TimerWheel::unlink(Slot slot) {
  Node& node = nodes_[slot];
  nodes_[node.previous].next = node.next;
  nodes_[node.next].previous = node.previous;
  node.next = unlinked;
  --size_;
}

void TimerWheel::move_to_due(std::uint32_t head) {
  if (list_empty(head)) return;
  Node& from = nodes_[head];
  Node& due = nodes_[due_list()];
  nodes_[due.previous].next = from.next;
  nodes_[from.next].previous = due.previous;
  nodes_[from.previous].next = due_list();
  due.previous = from.previous;
  from.next = from.previous = head;
}

void TimerWheel::turn_to(Instant now) {
  if (now < next_tick_) return;
  const std::uint64_t target = (now - origin_) / tick;
  if (size_ == 0) current_tick_ = target;
  while (current_tick_ < target) {
    ++current_tick_;
    const auto wrapped = static_cast<unsigned>(std::countr_zero(current_tick_)) / level_bits;
    for (unsigned level = 0; level <= std::min(wrapped, levels - 1); ++level) {
      move_to_due(bucket(level, current_tick_));
    }
  }
  next_tick_ = origin_ + tick * static_cast<Duration::rep>(current_tick_ + 1);
}

// The first timer of the due list, or nothing if it only had to move to a finer level.
std::optional<Slot> TimerWheel::take_due() {
  const Slot slot = nodes_[due_list()].next;
  unlink(slot);
  if (nodes_[slot].due_tick <= current_tick_) return slot;
  link(slot);
  return std::nullopt;
}

}  // namespace mehari
