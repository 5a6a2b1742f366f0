// Charges calls, short messages and data sessions against an OCS: docs/charging.md.
#pragma once

#include "scf/api/service.h"
#include "services/charging/prepaid/credit_session.h"
#include "services/charging/prepaid/policy.h"

namespace mehari::services {

// What the service's three parts share.
struct Terms {
  const ChargingSettings& limits;
  const PrepaidSettings& settings;
  const Digits& country_code;
  Policy policy;
};

// Each of these lives for one event of one call, and keeps its state in the call's memory.

class PrepaidCall {
 public:
  PrepaidCall(const Terms& terms, scf::Call& call);

  void start(const cap::InitialDp& request);
  void take_report(const scf::Report& report) { step(Event::report, {.report = &report}); }
  void take_credit(const charging::CreditAnswer& answer);
  void take_prompt(const scf::PromptResult& result) {
    step(Event::prompt_over, {.prompt = &result});
  }
  void take_change() { step(Event::change); }
  void take_period_over() { step(Event::period_over); }
  void take_vouched() { step(Event::vouched); }
  void wake();
  static bool end(const Terms& terms, scf::Ended& call);
  static void save(Saver& saver, const scf::CallBase& call);
  static bool resume(const Terms& terms, Loader& loader, scf::CallBase& call);

 private:
  struct Memory;
  enum class State : std::uint8_t;
  enum class Event : std::uint8_t {
    answer,  // the OCS's, or word that none is coming
    reauthorise,
    period_over,
    vouched,
    timer,
    report,  // of a detection point
    prompt_over,
    change,
  };
  // What an event brings with it.
  struct Input {
    const charging::CreditAnswer* answer;
    const scf::Report* report;
    const scf::PromptResult* prompt;
  };

  // In call_states.cpp.
  void step(Event event, const Input& input = {});
  bool close_session();

  void follow_on(const Digits& keys);  // this and start() are in destinations.cpp

  // In call_credit.cpp: the table's actions, and then their parts.
  void decide(const Input& input);
  void review(const Input& input);
  void reauthorise(const Input& input);
  void probe_again(const Input& input);
  void end_probing(const Input& input);

  void authorise(const Policy::Destination& destination, charging::Role role,
                 const std::optional<charging::Circumstances>& circumstances);
  void ask(charging::CreditRequest& request);
  void ask_for_more(charging::Reason reason);
  void send_update();
  void accept(const charging::CreditAnswer& answer);
  bool is_short(std::chrono::milliseconds granted) const;
  void do_without_credit(bool for_a_while);
  // Gives the switch its next period, asks for more credit, or ends the call: whichever is due.
  void supervise();
  Policy::Verdict last_verdict() const;
  void grant(std::chrono::milliseconds left);
  void advise();
  std::chrono::milliseconds talk() const;

  // In treatments.cpp, likewise.
  void end_greeting(const Input& input);
  void end_revoked_greeting(const Input& input);
  void take_report_in_call(const Input& input);
  void take_drop(const Input& input);
  void end_treatment(const Input& input);
  void join_new_party(const Input& input);
  void resume_call(const Input& input);
  void end_attempt(const Input& input);
  void announce_price(const Input& input);
  void end_farewell(const Input& input);
  void take_number(const Input& input);

  void greet();
  void route();
  bool can_treat_in_call(const Treatment& treatment) const;
  void treat(const Policy::Verdict& verdict);
  void announce_treatment();
  void conclude();
  void say_farewell(std::optional<std::uint32_t> cost);
  void offer_follow_on();
  bool play(const scf::Prompt& prompt);

  const Terms& terms_;
  const PrepaidSettings& settings_;
  scf::Call& call_;
  Memory& memory_;
};

class PrepaidMessage {
 public:
  PrepaidMessage(const Terms& terms, scf::ShortMessage& message);

  void start(const cap::InitialDpSms& request);
  void take_credit(const charging::CreditAnswer& answer);
  void wake();
  static bool end(const Terms& terms, scf::Ended& message);
  static void save(Saver& saver, const scf::CallBase& message);
  static bool resume(const Terms& terms, Loader& loader, scf::CallBase& message);

 private:
  struct Memory;

  Policy::Destination destination_of(const cap::InitialDpSms& request);  // in destinations.cpp
  void decide(const charging::CreditAnswer& answer);
  void refuse(std::uint8_t rp_cause, records::Outcome outcome);

  const Terms& terms_;
  scf::ShortMessage& message_;
  Memory& memory_;
};

class PrepaidSession {
 public:
  PrepaidSession(const Terms& terms, scf::Session& session);

  void start(const cap::InitialDpGprs& request);
  void take_event(const cap::EventReportGprs& event);
  void take_quota_used(scf::Unit unit);
  void take_credit(const charging::CreditAnswer& answer);
  void wake();
  static bool end(const Terms& terms, scf::Ended& session);
  static void save(Saver& saver, const scf::CallBase& session);
  static bool resume(const Terms& terms, Loader& loader, scf::CallBase& session);

 private:
  struct Memory;

  void ask(charging::CreditRequest& request);
  void ask_for_more(charging::Reason reason);
  void decide(const charging::CreditAnswer& answer);
  void grant(const charging::Units& units);

  const Terms& terms_;
  scf::Session& session_;
  Memory& memory_;
};

class Prepaid final : public scf::Service {
 public:
  // Both outlive it.
  Prepaid(const ChargingSettings& settings, const config::Config& config)
      : terms_{settings, *settings.prepaid, config.node.country_code, {*settings.prepaid, config}} {
  }

  bool serves(records::Kind /*kind*/) const override { return true; }

  void on_initial_dp(scf::Call& call, const cap::InitialDp& request) const override {
    PrepaidCall(terms_, call).start(request);
  }
  void on_event(scf::Call& call, const scf::Report& report) const override {
    PrepaidCall(terms_, call).take_report(report);
  }
  void on_period_over(scf::Call& call) const override {
    PrepaidCall(terms_, call).take_period_over();
  }
  void on_vouched(scf::Call& call) const override { PrepaidCall(terms_, call).take_vouched(); }
  void on_wake(scf::Call& call) const override { PrepaidCall(terms_, call).wake(); }
  void on_prompt_over(scf::Call& call, const scf::PromptResult& result) const override {
    PrepaidCall(terms_, call).take_prompt(result);
  }
  void on_change(scf::Call& call, const scf::Change& /*change*/) const override {
    PrepaidCall(terms_, call).take_change();
  }
  // A call can do without its advice, and without its note in the switch's record.
  void on_failure(scf::Call& call, const scf::Failure& failure) const override {
    if (failure.operation != cap::Operation::send_charging_information &&
        failure.operation != cap::Operation::furnish_charging_information) {
      call.fail();
    }
  }
  void on_reply(scf::CallBase& call, const scf::Reply& reply) const override {
    const auto* answer = std::get_if<const charging::CreditAnswer*>(&reply);
    // A script that had the call before may have left a request of its own.
    if (answer == nullptr) return;
    switch (call.record().kind) {
      case records::Kind::sms:
        return PrepaidMessage(terms_, static_cast<scf::ShortMessage&>(call)).take_credit(**answer);
      case records::Kind::data:
        return PrepaidSession(terms_, static_cast<scf::Session&>(call)).take_credit(**answer);
      default: return PrepaidCall(terms_, static_cast<scf::Call&>(call)).take_credit(**answer);
    }
  }

  bool is_resumable() const override { return true; }
  bool asks_for_credit() const override { return true; }
  void save(Saver& saver, const scf::CallBase& call) const override;
  bool resume(Loader& loader, scf::CallBase& call) const override;

  void on_message(scf::ShortMessage& message, const cap::InitialDpSms& request) const override {
    PrepaidMessage(terms_, message).start(request);
  }
  void on_message_wake(scf::ShortMessage& message) const override {
    PrepaidMessage(terms_, message).wake();
  }

  void on_session(scf::Session& session, const cap::InitialDpGprs& request) const override {
    PrepaidSession(terms_, session).start(request);
  }
  void on_session_event(scf::Session& session, const cap::EventReportGprs& event) const override {
    PrepaidSession(terms_, session).take_event(event);
  }
  void on_quota_used(scf::Session& session, cap::PdpId /*context*/, scf::Unit unit) const override {
    PrepaidSession(terms_, session).take_quota_used(unit);
  }
  void on_session_wake(scf::Session& session) const override {
    PrepaidSession(terms_, session).wake();
  }

  bool on_end(scf::Ended& call) const override {
    switch (call.record().kind) {
      case records::Kind::sms: return PrepaidMessage::end(terms_, call);
      case records::Kind::data: return PrepaidSession::end(terms_, call);
      default: return PrepaidCall::end(terms_, call);
    }
  }

 private:
  Terms terms_;
};

}  // namespace mehari::services
