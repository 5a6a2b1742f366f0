// Messages that the network would not take, and that their dialogues' user wants sent later.
#pragma once

#include <unordered_map>
#include <vector>

#include "base/arena.h"
#include "base/bytes.h"
#include "base/clock.h"
#include "base/slot_pool.h"

namespace mehari::tcap {

// Of one dialogue.
struct Held {
  static constexpr std::size_t max_size = 4096;

  explicit Held(Arena& arena) : messages(&arena) {}

  std::pmr::vector<std::uint8_t> messages;  // in order, each behind two octets of length
  Instant since;
  Instant retry_at;
  Instant until;
  bool is_sent = false;      // it is kept in case it comes back
  bool is_released = false;  // by the user, so the slot is free when these have gone
};

class HeldMessages {
 public:
  Held* find(Slot slot) {
    if (held_.empty()) [[likely]] {
      return nullptr;
    }
    const auto found = held_.find(slot);
    return found != held_.end() ? &found->second : nullptr;
  }
  bool has(Slot slot) const { return !held_.empty() && held_.contains(slot); }
  Held& add(Slot slot) { return held_.try_emplace(slot, arena_).first->second; }
  void remove(Slot slot) { held_.erase(slot); }

 private:
  Arena arena_{16 << 20};
  std::pmr::unordered_map<Slot, Held> held_{&arena_};
};

}  // namespace mehari::tcap
