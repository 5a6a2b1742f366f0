// The gsmSCF's picture of a circuit-switched call, kept true from what the switch says.
#pragma once

#include "scf/api/call.h"
#include "scf/core/model.h"
#include "scf/voice/resender.h"

namespace mehari::scf {

class CallModel final : public Call {
 public:
  CallModel(CoreContext& core, Slot slot) : Call(core, slot) {}

  // In call_model.cpp.
  void start(const tcap::Component& initial_dp);
  void start_placed();
  void dispatch();
  bool expects_more() const;
  bool flush();
  bool end() { return outgoing().end(); }
  void abort();
  void close(Outcome outcome);

  // In call_reports.cpp.
  void take_invoke(cap::Operation operation, const tcap::Component& invoke);
  void take_answer(cap::Operation operation, const tcap::Component& answer);
  void take_timeout(cap::Operation operation);
  std::optional<Outcome> take_ending(const Ending& ending);

  // In call_timers.cpp.
  void take_timer();
  Instant next_timer() const { return supervision().next_timer(); }
  Instant overdue_at() const { return supervision().overdue_at(); }
  bool probe();
  bool probe_before_stop();
  Result cut(Outcome outcome);
  static bool resume() { return true; }
  bool may_have_moved_on() const {
    return waiting() || state_.wake_at <= now() || circuit_.meter.may_need_grant(now());
  }
  bool awaits_probe() const {
    return core_.tcap.dialogue(slot_).invocations.next_timeout() != never;
  }

  // What an SRF says, through the switch or in its own dialogue.
  // False if the call awaits no SRF.
  bool take_assist(Slot assist) { return user_interaction().take_assist(assist); }
  void take_resource_report(const tcap::Component& invoke) {
    user_interaction().take_resource_report(invoke);
  }
  void take_resource_answer(cap::Operation operation, const tcap::Component& answer) {
    user_interaction().take_resource_answer(operation, answer);
  }
  void take_end_of_assist() { user_interaction().take_end_of_assist(); }

 private:
  Resender resender() const { return {*this, circuit_}; }

  void note_start(const cap::InitialDp& request);
  void offer_gap(const cap::InitialDp& request, const KeyedService& service, bool shed);
  bool is_attended() const;
  void dispatch(const Report& report);

  void take_event(const tcap::Component& invoke);
  void take_report(const tcap::Component& invoke);
  void take_information(const tcap::Component& invoke);
  void take_loss(const tcap::Component& invoke);
  void take_result(cap::Operation operation, const tcap::Component& result);
  void take_failure(Failure failure, std::optional<tcap::InvokeId> id);
  void happen(LegState& leg, Report report);

  void take_sign_of_life();
  void take_probe_timeout();
  void end_period();
  void infer_answer();
  void reset_timers();
};

}  // namespace mehari::scf
