// How local transaction ids are made, so that an id alone names its dialogue's core and slot:
//
//   id = first + permute(incarnation * slots + slot) * cores + core
//
// A slot moves to its next incarnation whenever a peer has seen its id. The incarnations take
// whatever room the range leaves. An END or an ABORT has nothing but the id, so the permutation is
// secret. The core stays outside it, since other nodes of a cluster must find that too.
#pragma once

#include <cstdint>
#include <optional>

#include "base/slot_pool.h"
#include "tcap/message.h"
#include "tcap/permutation.h"

namespace mehari::tcap {

class IdPlan {
 public:
  struct Range {
    std::uint32_t first = 0;
    std::uint32_t last = UINT32_MAX;
  };
  struct Place {
    unsigned core;
    Slot slot;
  };

  // `slots` is for each core. `seed` picks the first incarnation, so that a node that restarts
  // does not mistake its old dialogues for new ones. Throws if the range cannot hold two
  // incarnations. With no `key`, as for a simulated switch, the ids are in order. Each core
  // gets `spare` further slots, or as many as the range has room for.
  IdPlan(Range range, unsigned cores, std::uint32_t slots, std::uint32_t seed,
         const std::optional<Permutation::Key>& key = {}, std::uint32_t spare = 0);

  TransactionId first_id(Place place) const;
  TransactionId next_id(const TransactionId& id) const;

  // Nothing if this plan never makes the id.
  std::optional<Place> locate(Bytes id) const;

  // The core that must have this message; nothing if any core can answer it.
  std::optional<unsigned> core_for(Bytes message) const;
  // The same for a message of ours that has come back.
  std::optional<unsigned> core_for_returned(Bytes message) const;

  // Also for another node's id, whose dialogue this one may have taken in.
  unsigned core_of(std::uint32_t id) const { return (id - first_) % cores_; }

  std::uint32_t lowest_id() const { return first_; }
  unsigned cores() const { return cores_; }
  // Of each core. The main ones come first (see SlotKind).
  std::uint32_t slots() const { return slots_; }
  std::uint32_t main_slots() const { return main_slots_; }
  const std::optional<Permutation::Key>& key() const { return permutation_.key(); }

 private:
  std::optional<unsigned> core_of(const TransactionId& id) const;
  // An index is incarnation * slots + slot.
  TransactionId id_at(std::uint64_t index, unsigned core) const;
  std::uint32_t offset_of(Bytes id) const { return Reader(id).u32() - first_; }

  std::uint32_t first_;
  unsigned cores_;
  std::uint32_t main_slots_;
  std::uint32_t slots_;
  std::uint64_t indexes_;  // in all incarnations
  std::uint64_t origin_;   // where the first incarnation starts
  Permutation permutation_;
};

}  // namespace mehari::tcap
