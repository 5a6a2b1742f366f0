// The talk time of a call. It counts only time that the switch has vouched for: by a report, by an
// event, or by answering an ActivityTest. Plain data.
#pragma once

#include "base/clock.h"
#include "cap/model/charging.h"

namespace mehari::scf {

class Meter {
 public:
  using Time = std::chrono::milliseconds;

  // A report gives time in these units, and so does the meter.
  static constexpr cap::Deciseconds resolution{1};
  // How far the node's idea of a moment may be from the switch's.
  static constexpr Duration clock_slack = 1s;
  // Tccd at its most: a call goes on for so long while its switch awaits the next grant.
  static constexpr Time longest_wait = 20s;

  // Of the attempt at hand. meter.cpp has the transitions.
  enum class State : std::uint8_t {
    unmetered,        // it has had no grant
    granted,          // a period runs, or will from the answer
    awaiting_grant,   // the period is over, and the call goes on
    overdue,          // the switch is there, but the period's report or its grant was lost
    carried,          // the switch keeps a grant that crossed the end of the attempt before
    awaiting_report,  // the attempt is over, and its final report is owed
    crossed,          // it ended as its last grant went out, so the switch may have no report
    unanswered,       // it failed, so its report will be empty
    spent,            // it is over, and an SRF's connection uses up the grant that crossed its end
    ended,            // it is over, and no report is to come
    closed,           // it is over, and its time is exact
  };

  // A phase without ApplyCharging's times has its periods timed `by_node`.
  void grant(Time period, bool last, bool by_node, Instant now);
  void expect_tariff_switch(Instant when) {
    tariff_switches_ = {when, tariff_switches_[0]};
    attempt_.switch_reported = false;
  }
  void start(Instant answered_at);
  // For an answer that may have been earlier.
  void start_in_doubt(Instant answered_by);
  // What was taken at `stale` may have come at any time until `now`.
  void postpone(Instant stale, Instant now);
  // The switch has shown that the call lasted until then.
  void vouch(Instant when) { attempt_.vouched_at = std::max(attempt_.vouched_at, when); }
  // The switch has ended the attempt. It has `failed` if it is known never to have been answered.
  void stop(Instant now, bool failed);
  // The node ends the attempt. A wait for the next grant that ends so is not talk time. The node is
  // `behind` if what it last heard may have waited through a pause.
  void cut(Instant now, bool failed, bool behind);
  // The switch has refused the last grant.
  void forget_grant();
  // The node has given up the report.
  void withdraw(Instant now);
  // Puts the attempt's time by, and makes ready for a follow-on call.
  void roll();
  // Takes the grant that the switch has `carried` in place of a new one.
  void adopt_grant() { step(Event::grant); }
  // The next connection is to an SRF, so the report of a grant that crossed will not be of talk.
  void spend_crossed_grant() { step(Event::spend); }

  enum class Reading : std::uint8_t {
    repeated,     // it says nothing new
    belated,      // it ends an attempt before this one
    period_over,  // and the call goes on
    last_report,
    limit,  // the last, because the call is released when its period ends
  };
  Reading take(const cap::ApplyChargingReport& report, Instant now);
  // What the node does in place of a report, once the switch has vouched for period_end(). Gives
  // period_over or limit.
  Reading end_period();
  // The switch was there at that time. True if its report was overdue by then: that or the grant
  // was lost, and the next report will tell the whole time.
  bool write_off_period(Instant probed_at);

  State state() const { return attempt_.state; }
  bool ever_charged() const { return state() != State::unmetered || owed_ || earlier_ != Time{}; }
  bool has_written_off() const { return attempt_.written_off; }
  bool by_node() const { return attempt_.by_node; }
  bool started() const { return attempt_.answered_at != never; }
  bool stopped() const { return attempt_.stopped_at != never; }
  bool has_grant() const { return state() == State::granted; }
  bool owes_report() const { return holds_period() && !by_node() && state() != State::unanswered; }
  // Whether the time of an attempt that is over may yet change.
  bool expects_last_report() const { return state() == State::awaiting_report; }
  bool tariff_switch_pending(Instant now) const {
    return tariff_switches_[0] != never && now < tariff_switches_[0];
  }
  Instant answered_at() const { return attempt_.answered_at; }
  Instant granted_at() const { return attempt_.granted_at; }
  Instant vouched_at() const { return attempt_.vouched_at; }
  // Whether a period has run for a while with no word from the switch.
  bool has_unvouched_time(Instant now) const {
    return period_end() != never && now - attempt_.vouched_at >= resolution;
  }
  // Never, unless a period is running.
  Instant period_end() const;
  // Whether it has no period, or one that may be over. An answer may have gone unseen.
  bool may_need_grant(Instant now) const {
    return !has_grant() ||
           (started() ? period_end() : attempt_.granted_at + attempt_.period) <= now;
  }
  // For supervision, and not for a charge: it runs on by the node's clock while a period does.
  Time so_far(Instant now) const {
    return stopped() ? total().time : earlier_ + attempt_.reported + unreported(now);
  }
  // The talk time at which the tariff changed, if it has: as reported, or else by the clock.
  std::optional<Time> tariff_change(Instant announced, Instant now) const;

  struct Total {
    Time time{};
    bool estimated = false;  // the call may have been longer
  };
  // What the switch has vouched for. An event does not take it beyond what was granted.
  Total total() const;

  bool is_sound() const { return state() <= State::closed; }

 private:
  friend void fields(auto& io, Meter& meter);  // for a checkpoint

  enum class Event : std::uint8_t {
    grant,
    period_over,
    final_report,
    void_grant,  // the switch refused it, or it came after the end
    write_off,
    stop,
    cross,
    fail,
    spend,
    give_up_report,
  };

  struct Attempt {
    Instant answered_at = never;
    Instant period_started_at = never;  // the answer, or the last report
    Instant stopped_at = never;
    Instant granted_at;
    Instant vouched_at;
    Time granted{};
    Time period{};  // what is granted from `period_started_at` on
    Time period_before{};
    Time reported{};
    Time old_tariffs{};  // talk time before the last tariff switch
    Time last_elapsed{-1};
    Time last_interval{};
    State state = State::unmetered;
    bool by_node = false;
    bool last_period = false;
    bool switch_reported = false;  // of the tariff
    bool written_off = false;      // a period has been, since the last report
  };
  // An earlier attempt whose last report has not come.
  struct Owed {
    Time counted{};  // in `earlier_`
    Time reported{};
    Time old_tariffs{};
    bool of_talk = false;
  };

  // An event that the state has no transition for changes nothing.
  void step(Event event);
  void end_attempt(Instant when, Instant now, bool failed);
  // Whether the switch has a period to report on, or the node one to time.
  bool holds_period() const;
  bool crosses_grant(Instant now) const;
  void take_belated(const cap::ApplyChargingReport& report);
  Time unreported(Instant now) const;
  Time time_in(const cap::ApplyChargingReport& report, Instant now);

  Attempt attempt_;
  Time earlier_{};  // of the attempts before this one
  std::optional<Owed> owed_;
  std::array<Instant, 2> tariff_switches_{never, never};  // the last two asked for, latest first
  bool in_doubt_ = false;                                 // some time may be missing
};

}  // namespace mehari::scf
