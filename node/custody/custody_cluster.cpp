// Carrying out the cluster's orders. Each walk over the calls takes a few in a poll.
#include "base/overloaded.h"
#include "node/custody/custody.h"

namespace mehari::node {
namespace {

namespace order = cluster::order;

constexpr std::size_t order_burst = 64;
constexpr std::size_t leaving_burst = 256;
// For the answers that are on their way at a hand-over, and then for its last records.
constexpr Duration patience_at_hand_over = 1s;

}  // namespace

std::size_t Custody::obey() {
  const Overloaded carry_out{[this](const order::Join& join) {
                               log_.join(join.run);
                               if (std::exchange(is_pinned_, false)) log_.unpin();
                               hold_credit(charging::Client::Hold::none);
                               task_ = Task::none;
                             },
                             [this](const order::Inherit& order) { inherit(*order.inheritance); },
                             [this](const order::HandOver&) { begin(Task::sharing_all); },
                             [this](const order::Lose&) { begin(Task::losing); },
                             [this](const order::Settle& order) {
                               if (remainders_.settle(order, now_))
                                 cluster_counters_.add(cluster::Counter::supplements);
                             }};
  std::size_t count = 0;
  while (task_ != Task::losing && count < order_burst && cluster_->take_order(carry_out)) ++count;
  if (task_ == Task::none && has_unshared_ && cluster_->is_open(log_.run())) {
    has_unshared_ = false;
    begin(Task::sharing);
  }
  if (task_ != Task::none && task_ != Task::left) return count + (advance() ? 1 : 0);
  return count + remainders_.offer_to(*cluster_);
}

void Custody::begin(Task task) {
  task_ = task;
  next_in_task_ = 0;
  has_walked_ = false;
  task_limit_ = now_ + patience_at_hand_over;
  if (task == Task::sharing) return;
  // The log that it leaves behind must keep the calls that it lets go.
  if (!std::exchange(is_pinned_, true)) log_.pin();
  for (Arrival& arrival : arrivals_)
    arrival.is_void = arrival.is_void || arrival.inheritance->is_shared;
}

// False if it only waits.
bool Custody::advance() {
  using Hold = charging::Client::Hold;
  switch (task_) {
    case Task::sharing:
    case Task::sharing_all:
      if (log_.is_crowded()) return false;
      if (!share_calls()) return true;
      if (task_ == Task::sharing) {
        task_ = Task::none;
      } else {
        hold_credit(Hold::shared);
        begin(Task::quiescing);
      }
      return true;
    // A successor would have to repeat a request whose answer is on its way.
    case Task::quiescing:
      if (credit_ && credit_->has_in_flight(Hold::shared) && now_ < task_limit_) return false;
      begin(Task::leaving);
      return true;
    case Task::leaving:
      if (!leave_calls()) return true;
      if (shared_calls_ != 0) return false;
      begin(Task::leaving_records);
      return true;
    case Task::leaving_records:
      if (records_.last_shared_at() > log_.cluster()->stored()) return false;
      if (!leave_records()) return true;
      // The successor deletes the log at once, so a start could not ask it whose the calls are.
      left_run_ = log_.run();
      log_.join(0);
      log_.ask_for_sync();
      left_at_ = log_.next();
      task_ = Task::disowning;
      return true;
    case Task::disowning:
      if (log_.is_synced(left_at_)) task_ = Task::left;
      return false;
    default:
      if (log_.is_crowded()) return false;
      if (lose_calls()) task_ = Task::left;
      return true;
  }
}

bool Custody::share_calls() {
  return walk(
      next_in_task_, [this](Slot slot) { return shared_at_[slot] == 0; },
      [this](Slot slot) { engine_.keep(slot); });
}

// The log may be claimed at any time, and what it lacked then would be with nobody. So a call stays
// until the log has all of it.
bool Custody::leave_calls() {
  const checkpoint::Commit stored = log_.cluster()->stored();
  return walk(
      next_in_task_,
      [&](Slot slot) { return shared_at_[slot] != 0 && stamps_[slot].commit <= stored; },
      [this](Slot slot) { let_go(slot); });
}

bool Custody::leave_records() {
  // A record that is not erased by then may be written by both nodes.
  if ((records_.shared() != 0 || records_.has_unerased_shared()) && now_ < task_limit_) {
    if (records_.shared() == 0) records_.hurry();
    return false;
  }
  for (std::size_t count = 0; count < leaving_burst; ++count) {
    auto held = records_.take_shared();
    if (!held) return !credit_ || credit_->surrender_rest(UINT64_MAX, leaving_burst);
    log_.forget(held->stamp);
  }
  return false;
}

// The successor has each call whose first shared commit is stored, as of the last that is.
bool Custody::lose_calls() {
  const checkpoint::Commit stored = log_.cluster()->stored();
  if (!has_walked_) {
    has_walked_ = walk(
        next_in_task_, [this](Slot slot) { return shared_at_[slot] != 0; },
        [&](Slot slot) {
          if (shared_at_[slot] <= stored)
            return stamps_[slot].commit > stored ? make_remainder(slot) : let_go(slot);
          set_shared_at(slot, 0);
          if (credit_) credit_->share(engine_.call_id_in(slot), 0);
          engine_.keep(slot);
        });
    return false;
  }
  for (std::size_t count = 0; count < leaving_burst; ++count) {
    auto held = records_.take_shared();
    if (!held) return !credit_ || credit_->surrender_rest(stored, leaving_burst);
    if (held->shared_at > stored) {
      held->shared_at = 0;
      if (credit_) credit_->share(held->record.call_id, 0);
      records_.add(*held);
      continue;
    }
    log_.forget(held->stamp);
    if (held->first > stored) add_remainder(held->record);
  }
  return false;
}

void Custody::let_go(Slot slot) {
  if (credit_) credit_->surrender(engine_.call_id_in(slot), nullptr);
  engine_.surrender(slot);
  log_.forget(stamps_[slot]);
  set_shared_at(slot, 0);
}

void Custody::make_remainder(Slot slot) {
  std::optional<records::Record> record;
  abandoned_ = &record;
  engine_.abandon(slot, now_);
  abandoned_ = nullptr;
  log_.forget(stamps_[slot]);
  set_shared_at(slot, 0);
  add_remainder(record.value());
}

void Custody::add_remainder(const records::Record& record) {
  cluster_counters_.add(cluster::Counter::remainders);
  remainders_.add(record, ++last_token_, now_);
}

void Custody::hold_credit(charging::Client::Hold hold) {
  if (credit_ && parting_ != Parting::restart) credit_->hold(hold);
}

}  // namespace mehari::node
