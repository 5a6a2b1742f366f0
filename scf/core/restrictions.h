// Which new calls one core has been told to turn away: all, the charged ones, or those of some
// gaps.
#pragma once

#include <atomic>

#include "scf/api/record.h"

namespace mehari::scf {

struct ManualGap {
  bool covers(const Record& call, Instant now) const {
    return now < until && service_key.value_or(call.service_key) == call.service_key &&
           call.called.starts_with(called);
  }

  // A call may be half an interval early, since a switch that gaps it too has a clock of its own.
  bool lets_pass(Instant now) const {
    if (!interval) return false;
    Instant seen = used_until->load(std::memory_order_relaxed);
    return seen <= now + *interval / 2 &&
           used_until->compare_exchange_strong(seen, std::max(seen, now) + *interval);
  }

  std::uint32_t id = 0;
  std::optional<std::uint32_t> service_key;
  Digits called;  // a prefix
  std::optional<std::chrono::milliseconds>
      interval;  // between the calls that pass; absent: none do
  Instant until = never;
  std::atomic<Instant>* used_until = nullptr;  // all cores share it
};

using ManualGaps = FixedVector<ManualGap, 32>;

class Restrictions {
 public:
  void set_draining(bool draining) { draining_ = draining; }
  void set_unable_to_store(bool unable) { unable_to_store_ = unable; }
  void set_gaps(const ManualGaps& gaps) { gaps_ = gaps; }

  bool any() const { return draining_ || unable_to_store_ || !gaps_.empty(); }
  bool draining() const { return draining_; }
  bool unable_to_store() const { return unable_to_store_; }

  // The one with the longest prefix, or null.
  const ManualGap* gap_for(const Record& call, Instant now) const {
    const ManualGap* found = nullptr;
    for (const ManualGap& gap : gaps_) {
      if (gap.covers(call, now) &&
          (found == nullptr || gap.called.size() >= found->called.size())) {
        found = &gap;
      }
    }
    return found;
  }

 private:
  bool draining_ = false;
  bool unable_to_store_ = false;
  ManualGaps gaps_;
};

}  // namespace mehari::scf
