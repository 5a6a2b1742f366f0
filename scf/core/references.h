// A number by which another dialogue names a call: an SRF's correlation id, or a GPRS reference.
//
//   reference = first + permute(incarnation * slots + slot) * cores + core
//
// As with a transaction id, a peer must not be able to guess it. In a cluster, each is half of one
// of its node's transaction ids.
#pragma once

#include "base/digits.h"
#include "config/config.h"
#include "tcap/id_plan.h"

namespace mehari::scf {

class References {
 public:
  References(const tcap::IdPlan& ids, const config::Config& config);

  // Below 2^31, and in a new incarnation each time.
  std::uint32_t make(tcap::IdPlan::Place place);
  // Only the call itself can say whether the reference is still its own.
  tcap::IdPlan::Place locate(std::uint32_t reference) const {
    const std::uint32_t offset = reference - first_;
    return {offset % cores_, is_own(reference) ? permutation_.invert(offset / cores_) % slots_ : 0};
  }
  // Also for one that an earlier run made.
  unsigned core_of(std::uint32_t reference) const { return (reference - first_) % cores_; }
  bool is_own(std::uint32_t reference) const {
    return (reference - first_) / cores_ < incarnations_ * slots_;
  }
  static std::uint32_t id_of(std::uint32_t reference) { return 2 * reference; }

 private:
  std::uint32_t first_;
  std::uint32_t cores_;
  std::uint32_t slots_;
  std::uint32_t incarnations_;
  std::uint32_t next_incarnation_;
  tcap::Permutation permutation_;
};

// Ten digits. The last is never 0, which an exchange may have added as filler.
Digits correlation_digits(std::uint32_t reference);

// From AssistRequestInstructions, in each form of EN 301 668-1 A.3: in all of them, the digits
// stand last.
std::optional<std::uint32_t> read_correlation(Bytes correlation_id);

}  // namespace mehari::scf
