// A circuit-switched call is made of parts, each with the rules for its own share of the Circuit:
// Legs, Arming, Supervision, UserInteraction, BeepProcedure and Resender. Call composes them into
// instructions, and CallModel into what follows from a message or a timer.
#pragma once

#include "scf/api/call_part.h"
#include "scf/core/switches.h"

namespace mehari::scf {

class CircuitPart : protected CallPart {
 public:
  CircuitPart(const CallPart& call, Circuit& circuit) : CallPart(call), circuit_(circuit) {}

  bool has_ended() const { return is_over() || circuit_.released || !circuit_.has_live_leg(); }
  std::optional<Refusal> lack_of(cap::Offer offer) const {
    if (has(feature::offers)) {
      return circuit_.offers.has(offer) ? std::nullopt : std::optional(Refusal::not_offered);
    }
    return feature::functions_of(phase()).has(offer) ? std::nullopt
                                                     : std::optional(Refusal::not_in_phase);
  }

 protected:
  template <typename Part>
  Part part() const {
    return {*this, circuit_};
  }
  const config::Switch& peer() const {
    return switch_at(*generation().config, core_.tcap.dialogue(slot_).route);
  }

  Circuit& circuit_;
};

}  // namespace mehari::scf
