// A call as a service sees it: what is known of it, and what can be done to it.
#pragma once

#include "cap/codec.h"
#include "scf/call_state.h"
#include "tcap/endpoint.h"

namespace mehari::scf {

// Lives for one message. An instruction that cannot be sent returns false, and the call then ends
// with the outcome `failed`.
class Call {
 public:
  Call(tcap::Endpoint& tcap, Slot slot, CallState& state)
      : tcap_(tcap), slot_(slot), state_(state) {}

  // International where they can be made so, and empty where the call has none.
  const Digits& calling() const { return state_.record.calling; }
  const Digits& called() const { return state_.record.called; }
  // As the switch has reported it, and by the node's clock while a report is missing.
  std::chrono::milliseconds talk_time() const { return state_.record.duration + unreported(); }

  // Each of these answers a switch that waits for instructions.
  bool proceed();
  bool connect(const cap::Number& destination);
  bool release(cap::CauseValue cause, Outcome outcome = Outcome::released);

  // Asks to be told of the answer and of every way in which the call can end. The node ends the
  // call itself if it lasts beyond `lifetime`.
  bool monitor(Duration lifetime);

  // Allows more talk time. After the `last` period the switch releases the call.
  bool grant(cap::Deciseconds period, bool last);

 private:
  template <typename Argument>
  bool invoke(const Argument& argument);
  bool invoke(cap::Operation operation, tcap::OperationClass reports, Bytes argument);
  void instructed();
  std::chrono::milliseconds unreported() const;

  tcap::Endpoint& tcap_;
  Slot slot_;
  CallState& state_;
};

}  // namespace mehari::scf
