// The calls of one core, and the numbers by which others name them.
#pragma once

#include "base/ticket.h"
#include "scf/core/call_state.h"
#include "scf/core/references.h"
#include "tcap/adoptions.h"

namespace mehari::scf {

// It is indexed by TCAP's slots. A call has a main one. A spare one holds only what is known of a
// dialogue that adds to a call: an SRF's, or a later one of a data session.
class CallStore : public CallStates {
 public:
  // For `origin`, see Record.
  CallStore(const tcap::IdPlan& ids, unsigned core, const config::Config& config,
            std::uint64_t origin, Utc now);

  // Of the data session in the slot.
  Relationship& session(Slot slot) { return sessions_[slot].values[0]; }
  bool is_live(Slot slot) { return !is_vacant(slot) && (*this)[slot].is_live(); }
  // Gives a new call its id.
  void identify(Record& record) {
    record.call_id = last_call_id_ += cores_;
    record.origin = origin_;
  }

  // Of the core and the slot, for a Ticket.
  std::uint32_t address_of(Slot slot) const { return slot * cores_ + core_; }
  // The call may be over, and waiting to be recorded.
  template <typename Serial>
  std::optional<Slot> find(const Ticket<Serial>& ticket) {
    // A credit session may name a slot of an earlier run, which may have had more.
    const Slot slot = ticket.reference / cores_;
    const bool found = slot < sessions_.size() && !is_vacant(slot) &&
                       (*this)[slot].record.call_id == ticket.call_id;
    return found ? std::optional(slot) : std::nullopt;
  }

  // For a peer, as References has them.
  std::uint32_t make_reference(Slot slot);
  bool is_own_reference(std::uint32_t reference) const {
    return references_.is_own(reference) || adopted_.find(reference) != nullptr;
  }
  // Gives the call one of an earlier run's. False if another call has it.
  bool adopt_reference(Slot slot, std::uint32_t reference);
  void drop_adopted_reference(CallState& call) {
    if (std::exchange(call.inheritance.has_reference, false)) adopted_.remove(*call.reference);
  }
  // Nothing unless a live call of this core has the reference.
  std::optional<Slot> find_referenced(std::uint32_t reference);

 private:
  unsigned core_;
  unsigned cores_;
  std::uint64_t origin_;
  std::uint64_t last_call_id_;
  References references_;
  tcap::Adoptions adopted_;                           // references
  std::vector<Untouched<Relationship, 1>> sessions_;  // each takes no memory until it is used
};

}  // namespace mehari::scf
