// The talk time of a call: what was granted, what was reported, and what can be told without a
// report. Plain data.
#pragma once

#include "base/clock.h"
#include "cap/model/charging.h"

namespace mehari::scf {

class Meter {
 public:
  using Time = std::chrono::milliseconds;

  // A phase without ApplyCharging's times has its periods timed `by_node`.
  void grant(Time period, bool last, bool by_node, Instant now);
  void expect_tariff_switch(Instant when) {
    tariff_switches_ = {when, tariff_switches_[0]};
    attempt_.switch_reported = false;
  }
  void start(Instant answered_at);
  // For an answer that the switch never told of.
  void start_in_doubt(Instant answered_at) {
    start(answered_at);
    estimated_ = estimated_ || charged_;
  }
  // The attempt is over. It is `silent` if it is known never to have been answered.
  void stop(Instant when, bool silent);
  // The switch has refused the last grant.
  void forget_grant() {
    attempt_.pending = false;
    attempt_.period = attempt_.period_before;
  }
  // The node has given up the report.
  void withdraw(Instant now);
  // Puts the attempt's time by, and makes ready for a follow-on call.
  void roll();
  // A grant that crossed the end of its attempt stays in the switch, for the next connection.
  bool carries_grant() const { return attempt_.carried; }
  void adopt_grant() { attempt_.carried = false; }
  // That connection is to an SRF, so the grant's report will not be of talk.
  void spend_crossed_grant() { attempt_.spent = attempt_.spent || grant_crossed(); }

  enum class Reading : std::uint8_t {
    repeated,     // it says nothing new
    belated,      // it ends an attempt before this one
    period_over,  // and the call goes on
    last_report,
    limit,  // the last, because the switch has released the call
  };
  Reading take(const cap::ApplyChargingReport& report, Instant now);
  // What the node does in place of a report, at period_end(). Gives period_over or limit.
  Reading end_period();
  // The switch is there. True if its report is overdue: then that or the grant was lost, and the
  // next report will tell the whole time.
  bool write_off_period(Instant now);

  bool charged() const { return charged_; }
  bool ever_charged() const { return charged_ || owed_ || earlier_ != Time{}; }
  bool by_node() const { return attempt_.by_node; }
  bool started() const { return attempt_.answered_at != never; }
  bool stopped() const { return attempt_.stopped_at != never; }
  bool written_off() const { return attempt_.written_off; }
  bool has_grant() const {
    return attempt_.pending && !attempt_.written_off && !attempt_.carried && !stopped();
  }
  bool owes_report() const { return attempt_.pending && !attempt_.by_node && !attempt_.silent; }
  bool tariff_switch_pending(Instant now) const {
    return tariff_switches_[0] != never && now < tariff_switches_[0];
  }
  Instant answered_at() const { return attempt_.answered_at; }
  // Never, unless a period is running.
  Instant period_end() const;
  // As reported, and by the node's clock while a report is missing.
  Time so_far(Instant now) const {
    return stopped() ? total(now).time : earlier_ + attempt_.reported + unreported(now);
  }
  // The talk time at which the tariff changed, if it has: as reported, or else by the clock.
  std::optional<Time> tariff_change(Instant announced, Instant now) const;

  struct Total {
    Time time{};
    bool estimated = false;
  };
  // Without a last report, the time runs to `alive_at`, but not beyond what was granted or
  // the wait for a grant.
  Total total(Instant alive_at) const;

  void fields(auto& io) { io(attempt_, earlier_, owed_, tariff_switches_, charged_, estimated_); }

 private:
  struct Attempt {
    Instant answered_at = never;
    Instant period_started_at = never;  // the answer, or the last report
    Instant stopped_at = never;
    Instant granted_at;
    Time granted{};
    Time period{};  // what is granted from then on
    Time period_before{};
    Time reported{};
    Time old_tariffs{};  // talk time before the last tariff switch
    Time last_elapsed{-1};
    Time last_interval{};
    bool by_node = false;
    bool pending = false;
    bool written_off = false;
    bool last_period = false;
    bool complete = false;  // `reported` is the whole of it
    bool silent = false;
    bool switch_reported = false;
    bool carried = false;
    bool spent = false;

    void fields(auto& io) {
      io(answered_at, period_started_at, stopped_at, granted_at, granted, period, period_before,
         reported, old_tariffs, last_elapsed, last_interval, by_node, pending, written_off,
         last_period, complete, silent, switch_reported, carried, spent);
    }
  };
  // An earlier attempt whose last report has not come.
  struct Owed {
    Time counted{};  // in `earlier_`
    Time reported{};
    Time old_tariffs{};
    bool of_talk = false;

    void fields(auto& io) { io(counted, reported, old_tariffs, of_talk); }
  };

  bool grant_crossed() const;
  void take_belated(const cap::ApplyChargingReport& report);

  Time unreported(Instant now) const;
  Time time_in(const cap::ApplyChargingReport& report, Instant now);

  Attempt attempt_;
  Time earlier_{};  // of the attempts before this one
  std::optional<Owed> owed_;
  std::array<Instant, 2> tariff_switches_{never, never};  // the last two asked for, latest first
  bool charged_ = false;
  bool estimated_ = false;
};

}  // namespace mehari::scf
