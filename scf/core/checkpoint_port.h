#pragma once

#include "base/bytes.h"
#include "base/slot_pool.h"
#include "scf/api/record.h"

namespace mehari::scf {

// A call, a short message or a data session, as Engine::resume() can take it up.
struct Checkpoint {
  Slot slot = 0;
  std::uint64_t call_id = 0;
  bool is_charged = false;  // its service is a charging one, so it can go on
  bool may_move = false;    // a charged voice call, which a cluster shares once it is answered
  bool is_answered = false;
  Bytes state;  // complete in itself, and valid during keep()
};

// Where a call core leaves what must outlive it.
class CheckpointPort {
 public:
  virtual ~CheckpointPort() = default;

  // The slot will soon be used.
  virtual void prefetch_slot(Slot /*slot*/) const {}
  // After each change to a call that stays in its slot, and so after any credit request that it
  // made, in the same poll. A call that leaves its slot at once gets only conclude().
  virtual void keep(const Checkpoint& checkpoint) = 0;
  // Takes every record, in place of the RecordSink. False if there is no room now. A call
  // `is_contested` if it was ever resumed while another node may have been serving it.
  virtual bool conclude(Slot slot, const Record& record, bool is_contested) = 0;
};

}  // namespace mehari::scf
