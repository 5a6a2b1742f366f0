// A simulated switch: the gsmSSF, gsmSRF, smsSSF and gprsSSF, for many calls at once. It does no
// I/O and reads no clock. `network` must not call back into it from send().
#pragma once

#include <deque>
#include <memory>

#include "sim/switch/agenda.h"
#include "sim/switch/result.h"
#include "sim/switch/settings.h"
#include "tcap/user.h"

namespace mehari::sim {

struct Exchange;
class Session;

enum class Role : std::uint8_t;

// Where a load starts its calls.
class Dialler {
 public:
  virtual ~Dialler() = default;

  // Starts a call at the time of the last tick. `plan` outlives it. False, and no result, if the
  // switch is full or the network did not take the first message.
  virtual bool dial(const CallPlan& plan, std::uint32_t tag, Instant due) = 0;
  virtual std::uint32_t live_calls() const = 0;
};

class Switch final : public Dialler, private tcap::User, private sccp::User {
 public:
  Switch(const Settings& settings, sccp::Network& network, Observer& observer, Instant now);
  ~Switch() override;

  bool dial(const CallPlan& plan, std::uint32_t tag, Instant due) override;
  // Dials a call whose every turn the observer is told of.
  bool watch(const CallPlan& plan, std::uint32_t tag, Instant due);
  bool may_gap(const CallPlan& plan) const;

  // These three go through the past of a call that has been played elsewhere until now. It is not
  // gapped. redial() gives its seat.
  std::optional<std::uint32_t> redial(const CallPlan& plan, std::uint32_t tag, Instant due,
                                      Instant at);
  void wake_at(std::uint32_t seat, Instant at);
  void receive_at(const sccp::Route& route, Bytes data, Instant at);

  // Aborts a batch of the live calls, which count as lost.
  void abort_calls();

  sccp::User& input() { return *this; }
  void tick(Instant now);
  // When tick() next has work; `never` if only a message can give it any.
  Instant next_due() const;
  Instant now() const;
  std::uint32_t live_calls() const override { return live_; }
  // No call is live, and no message is held.
  bool idle() const { return live_ == 0 && next_due() == never; }

 private:
  struct Seat;
  struct Addressee;

  void on_unitdata(const sccp::Route& route, Bytes data, Instant now) override;
  using tcap::User::on_notice;
  void on_notice(const sccp::Route& route, Bytes data, sccp::ReturnCause cause,
                 Instant now) override;
  Addressee addressee_of(Bytes data) const;
  void deliver(const sccp::Route& route, Bytes data, Passage::Fate fate);

  tcap::Acceptance on_begin(Slot slot, Bytes context) override;
  void on_user_information(Slot slot, Bytes externals) override;
  void on_component(Slot slot, const tcap::Component& component, tcap::Code answered) override;
  void on_local_reject(Slot slot, tcap::Problem problem, tcap::Code answered) override;
  void on_delimiter(Slot slot) override;
  void on_close(Slot slot, const tcap::Closure& closure) override;
  void on_invoke_timeout(Slot /*slot*/, tcap::Code /*operation*/) override {}
  void on_timer(Slot /*slot*/) override {}

  Session* expecting(cap::Phase phase) const;
  std::optional<std::uint32_t> start(const CallPlan& plan, std::uint32_t tag, Instant due,
                                     Role role);
  void run(Session& session, bool by_timer = false);
  void vacate(Session& session);

  std::unique_ptr<Exchange> exchange_;
  Observer& observer_;
  std::vector<std::unique_ptr<Seat>> seats_;
  std::vector<std::uint32_t> vacant_;  // the last is used first, while it is in the cache
  std::deque<Session*> expecting_;     // a dialogue that the SCP begins
  Agenda agenda_;
  std::uint32_t live_ = 0;
  std::uint32_t tapped_ = 0;
  std::uint32_t next_to_abort_ = 0;
  std::uint8_t refusal_ = 0;  // the cap::AbortReason for a GPRS dialogue that finds no session
};

}  // namespace mehari::sim
