#pragma once

#include "base/archive.h"
#include "scf/api/call.h"
#include "scf/api/session.h"
#include "scf/api/short_message.h"

namespace mehari::scf {

// Says what should happen to calls. Every call core uses the same object, so it never blocks, and
// keeps what it knows of a call in CallBase::memory().
//
// A switch that waits must be given an instruction, a prompt or a wait(). If it gets none after an
// event, the call goes on; if it gets none at any other time, the call fails.
class Service {
 public:
  virtual ~Service() = default;

  // Whether serving a call costs no more than turning it away. Delay then sheds none of its calls.
  virtual bool is_cheap() const { return false; }
  // The switch of any other kind gets missingCustomerRecord.
  virtual bool serves(Kind kind) const { return kind == Kind::call; }

  // Whether it looks each called number up in a table that outgrows the caches. It then hears of
  // most numbers some messages early, and can prefetch their entries.
  virtual bool has_large_table() const { return false; }
  virtual void expect(std::span<const Digits> /*called*/, unsigned /*core*/) const {}

  virtual void on_initial_dp(Call& call, const cap::InitialDp& request) const = 0;
  // The node has a new dialogue, with no leg yet: dial one.
  virtual void on_placed(Call& /*call*/) const {}
  virtual void on_event(Call& call, const Report& report) const {
    if (report.waiting) call.proceed(report.leg);
  }
  // A grant is used up, and the call goes on.
  virtual void on_period_over(Call& call) const {
    call.release(cap::CauseValue::normal_unspecified, Outcome::max_duration);
  }
  // The switch has answered Call::probe_time(), or has sent the final report of an attempt.
  virtual void on_vouched(Call& /*call*/) const {}
  virtual void on_wake(Call& /*call*/) const {}
  virtual void on_prompt_over(Call& /*call*/, const PromptResult& /*result*/) const {}
  virtual void on_information(Call& /*call*/, const cap::CallInformationReport& /*report*/) const {}
  virtual void on_change(Call& /*call*/, const Change& /*change*/) const {}
  virtual void on_failure(Call& call, const Failure& /*failure*/) const { call.fail(); }

  // An outside party has answered. It is for every kind: the handle is a Call, a ShortMessage or a
  // Session. By default, the OCS's answer for a Call goes on to on_credit().
  virtual void on_reply(CallBase& call, const Reply& reply) const {
    const auto* credit = std::get_if<const charging::CreditAnswer*>(&reply);
    if (credit != nullptr && call.record().kind == Kind::call)
      on_credit(static_cast<Call&>(call), **credit);
  }
  virtual void on_credit(Call& /*call*/, const charging::CreditAnswer& /*answer*/) const {}

  virtual void on_message(ShortMessage& /*message*/, const cap::InitialDpSms& /*request*/) const {}
  virtual void on_message_event(ShortMessage& /*message*/,
                                const cap::EventReportSms& /*event*/) const {}
  virtual void on_message_wake(ShortMessage& /*message*/) const {}

  virtual void on_session(Session& /*session*/, const cap::InitialDpGprs& /*request*/) const {}
  virtual void on_session_event(Session& /*session*/, const cap::EventReportGprs& /*event*/) const {
  }
  virtual void on_quota_used(Session& /*session*/, cap::PdpId /*context*/, Unit /*unit*/) const {}
  virtual void on_session_wake(Session& /*session*/) const {}

  // Whether it charges, and so has calls that must outlive the node. Such a service saves its
  // memory of a call of any kind, live or over, and resumes from that. It may then only set its
  // timer, and returns false if it cannot go on.
  virtual bool is_resumable() const { return false; }
  virtual bool asks_for_credit() const { return false; }
  virtual void save(Saver& /*saver*/, const CallBase& /*call*/) const {}
  virtual bool resume(Loader& loader, CallBase& /*call*/) const { return loader.empty(); }

  // For every kind, however it ended. If it gives false, the call keeps its slot and it is called
  // again.
  virtual bool on_end(Ended& /*call*/) const { return true; }
};

}  // namespace mehari::scf
