// The gsmSCF of one call core: it runs each dialogue's state machine, and calls the services.
#pragma once

#include "config/config.h"
#include "scf/counters.h"
#include "scf/service.h"

namespace mehari::scf {

class Engine final : private tcap::User {
 public:
  // All of these outlive the engine.
  struct Setup {
    const config::Config& config;
    const Services& services;
    const tcap::IdPlan& ids;
    unsigned core;  // among the call cores
    sccp::Network& network;
    RecordSink& records;
  };

  Engine(const Setup& setup, Instant now);

  // Where this core's messages go.
  sccp::User& input() { return tcap_; }
  // Fires timers. False if more are due.
  bool tick(Instant now) { return tcap_.tick(now); }

  // Refuses new calls from now on, and aborts and records a batch of the live ones. Call it
  // between polls until it returns true: every call is then recorded.
  bool shut_down();

  std::uint32_t live_calls() const { return tcap_.in_use(); }
  const Counters& counters() const { return counters_; }
  const tcap::Counters& tcap_counters() const { return tcap_.counters(); }

 private:
  enum class Event : std::uint8_t {
    initial_dp,
    event_report,
    charging_report,
    message_over,
    timer,
    probe_timeout,
  };

  tcap::Acceptance on_begin(Slot slot, Bytes context) override;
  void on_component(Slot slot, const tcap::Component& component, tcap::Code answered) override;
  void on_local_reject(Slot slot, tcap::Problem problem, tcap::Code answered) override;
  void on_delimiter(Slot slot) override;
  void on_close(Slot slot, const tcap::Closure& closure) override;
  void on_invoke_timeout(Slot slot, tcap::Code operation) override;
  void on_timer(Slot slot) override;

  // False if the table has no row.
  bool step(Slot slot, Event event, const tcap::Component& invoke = {});
  void on_invoke(Slot slot, const tcap::Component& invoke);

  // The table's actions.
  void start(Slot slot, const tcap::Component& invoke);
  void take_event(Slot slot, const tcap::Component& invoke);
  void take_report(Slot slot, const tcap::Component& invoke);
  void await_initial_dp(Slot slot, const tcap::Component& none);
  void answer(Slot slot, const tcap::Component& none);
  void probe(Slot slot, const tcap::Component& none);
  void give_up(Slot slot, const tcap::Component& none);
  void store_record(Slot slot, const tcap::Component& none);

  template <typename Argument>
  Expected<Argument, cap::DecodeError> decode(Slot slot, const tcap::Component& invoke);
  void refuse(Slot slot, const tcap::Component& invoke, std::optional<cap::Error> error);
  void end_on_fault(Slot slot);
  void expire(Slot slot);
  void finish(Slot slot, Outcome outcome, Instant talked_until);
  Instant alive_at(Slot slot) const;

  Call call_at(Slot slot) { return {tcap_, slot, calls_[slot]}; }
  const Service* service_of(const CallState& call) const;

  const config::Config& config_;
  const Services& services_;
  RecordSink& records_;
  tcap::Endpoint tcap_;
  std::vector<CallState> calls_;
  Counters counters_;
  std::optional<Slot> next_to_shut_;
};

}  // namespace mehari::scf
