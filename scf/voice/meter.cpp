#include "scf/voice/meter.h"

#include <utility>

#include "base/fsm.h"

namespace mehari::scf {
namespace {

Meter::Time between(Instant from, Instant to) {
  return std::max(std::chrono::floor<Meter::Time>(to - from), 0ms);
}

// As a report would give it.
Meter::Time tenths_between(Instant from, Instant to) {
  return std::chrono::floor<cap::Deciseconds>(between(from, to));
}

}  // namespace

void Meter::step(Event event) {
  struct Transition {
    State from;
    Event event;
    State to;
  };
  using enum State;
  // TS 23.078 4.5.7: the gsmSSF's call period, as the gsmSCF can know it. Only roll() leads to
  // `carried`, and back to `unmetered`.
  // clang-format off
  static constexpr Transition transitions[] = {
      {unmetered,       Event::grant,          granted},

      {granted,         Event::period_over,    awaiting_grant},
      {granted,         Event::final_report,   closed},
      {granted,         Event::stop,           awaiting_report},
      {granted,         Event::cross,          crossed},
      {granted,         Event::fail,           unanswered},
      {granted,         Event::void_grant,     awaiting_grant},
      {granted,         Event::write_off,      overdue},

      {awaiting_grant,  Event::grant,          granted},
      {awaiting_grant,  Event::final_report,   closed},
      {awaiting_grant,  Event::stop,           ended},
      {awaiting_grant,  Event::fail,           closed},

      {overdue,         Event::grant,          granted},
      {overdue,         Event::period_over,    awaiting_grant},
      {overdue,         Event::final_report,   closed},
      {overdue,         Event::stop,           awaiting_report},
      {overdue,         Event::void_grant,     awaiting_grant},

      {carried,         Event::grant,          granted},
      {carried,         Event::period_over,    awaiting_grant},
      {carried,         Event::final_report,   closed},
      {carried,         Event::stop,           awaiting_report},
      {carried,         Event::fail,           unanswered},
      {carried,         Event::void_grant,     awaiting_grant},
      {carried,         Event::write_off,      overdue},

      {awaiting_report, Event::final_report,   closed},
      {awaiting_report, Event::period_over,    ended},
      {awaiting_report, Event::void_grant,     ended},
      {awaiting_report, Event::give_up_report, ended},

      {crossed,         Event::final_report,   closed},
      {crossed,         Event::period_over,    ended},
      {crossed,         Event::void_grant,     ended},
      {crossed,         Event::spend,          spent},
      {crossed,         Event::give_up_report, ended},

      {unanswered,      Event::final_report,   closed},
      {unanswered,      Event::period_over,    ended},
      {unanswered,      Event::void_grant,     closed},
      {unanswered,      Event::give_up_report, closed},

      {spent,           Event::void_grant,     ended},
      {spent,           Event::give_up_report, ended},

      {ended,           Event::final_report,   closed},
  };
  // clang-format on
  if (const Transition* found = find_transition(transitions, state(), event)) {
    attempt_.state = found->to;
  }
}

bool Meter::holds_period() const {
  using enum State;
  constexpr EnumSet without_period{unmetered, awaiting_grant, ended, closed};
  return !without_period.has(state());
}

void Meter::grant(Time period, bool last, bool by_node, Instant now) {
  if (state() == State::unmetered && started()) {
    attempt_.period_started_at = now;
    if (by_node) attempt_.reported = between(attempt_.answered_at, now);
  }
  attempt_.period_before = std::exchange(attempt_.period, unreported(now) + period);
  attempt_.granted_at = now;
  attempt_.granted = period;
  attempt_.by_node = by_node;
  attempt_.last_period = last;
  step(Event::grant);
}

void Meter::start(Instant answered_at) {
  if (started()) return;
  attempt_.answered_at = attempt_.period_started_at = answered_at;
  vouch(answered_at);
}

void Meter::start_in_doubt(Instant answered_by) {
  start(answered_by);
  // A switch that times the call will report the whole of it.
  in_doubt_ = in_doubt_ || by_node();
}

void Meter::postpone(Instant stale, Instant now) {
  if (attempt_.answered_at == stale) {
    attempt_.answered_at = never;
    start_in_doubt(now);
  } else if (attempt_.period_started_at == stale) {
    attempt_.period_started_at = now;
  }
}

void Meter::end_attempt(Instant when, Instant now, bool failed) {
  attempt_.stopped_at = when;
  step(failed && !started() ? Event::fail : crosses_grant(now) ? Event::cross : Event::stop);
  if (by_node()) step(Event::give_up_report);
}

void Meter::stop(Instant now, bool failed) {
  if (stopped()) return;
  const Instant end = started() ? std::min(attempt_.vouched_at, now) : now;
  in_doubt_ = in_doubt_ || (by_node() && now - end >= resolution);
  end_attempt(end, now, failed);
}

void Meter::cut(Instant now, bool failed, bool behind) {
  if (stopped()) return;
  if (state() != State::awaiting_grant || !started()) return end_attempt(now, now, failed);
  // The report may have been slow to come, too.
  const Instant period_over =
      std::min(attempt_.period_started_at, attempt_.answered_at + attempt_.reported);
  stop(now, false);
  if (!by_node() && !behind && now - period_over < resolution) step(Event::final_report);
}

void Meter::forget_grant() {
  attempt_.period = attempt_.period_before;
  // If the attempt is over, it was so before the grant came.
  if (stopped() && attempt_.reported > 0s) {
    attempt_.stopped_at = std::min(attempt_.stopped_at, attempt_.granted_at);
  }
  step(Event::void_grant);
}

void Meter::withdraw(Instant now) {
  stop(now, true);
  step(Event::give_up_report);
}

// Only an extension can cross, and then the switch has no report to send before the event.
bool Meter::crosses_grant(Instant now) const {
  return has_grant() && attempt_.reported > 0s && now - attempt_.granted_at <= clock_slack;
}

void Meter::roll() {
  const Total all = total();
  const bool crossed = state() == State::crossed;
  const bool correctable = holds_period() && !crossed;
  const bool of_talk = correctable && state() == State::awaiting_report;
  const Attempt old = std::exchange(attempt_, {});
  in_doubt_ = in_doubt_ || (owed_ && owed_->of_talk) || (all.estimated && !of_talk);
  owed_.reset();
  if (correctable) owed_ = {all.time - earlier_, old.reported, old.old_tariffs, of_talk};
  earlier_ = all.time;
  if (!crossed) {
    tariff_switches_ = {never, never};
    return;
  }
  attempt_.period = old.granted;
  attempt_.last_period = old.last_period;
  attempt_.state = State::carried;
}

// A report counts from the answer or the last tariff switch, never from the last report.
Meter::Time Meter::time_in(const cap::ApplyChargingReport& report, Instant now) {
  if (!report.tariff_switched) return report.elapsed;
  attempt_.old_tariffs += report.tariff_switch_interval.value_or(cap::Deciseconds{});
  attempt_.switch_reported = attempt_.switch_reported || report.tariff_switch_interval;
  // It tells of one tariff before its own. Of one whose report was lost, or of the first of two in
  // a period, only the node's clock can tell.
  const auto* last = std::ranges::find_if(tariff_switches_, [&](Instant when) {
    return when <= now && report.elapsed <= now - when + clock_slack;
  });
  if (last != tariff_switches_.end() && started() &&
      between(attempt_.answered_at, *last) > attempt_.old_tariffs + clock_slack) {
    attempt_.old_tariffs = between(attempt_.answered_at, *last);
    in_doubt_ = true;
  }
  return attempt_.old_tariffs + report.elapsed;
}

void Meter::take_belated(const cap::ApplyChargingReport& report) {
  const Owed owed = *std::exchange(owed_, std::nullopt);
  if (!owed.of_talk) return;
  const Time time =
      report.elapsed +
      (report.tariff_switched
           ? owed.old_tariffs + report.tariff_switch_interval.value_or(cap::Deciseconds{})
           : 0ms);
  if (time > 0s && time >= owed.reported) {
    earlier_ += time - owed.counted;
  } else {
    in_doubt_ = true;
  }
}

Meter::Reading Meter::take(const cap::ApplyChargingReport& report, Instant now) {
  if (owed_ && !started() && !report.call_active) {
    take_belated(report);
    return Reading::belated;
  }
  if (state() == State::spent) {
    step(Event::void_grant);
    return Reading::belated;
  }
  // A repeat that tells of a tariff switch would count the old tariff again.
  const Time interval = report.tariff_switch_interval.value_or(cap::Deciseconds{});
  const bool same = report.elapsed == attempt_.last_elapsed && interval == attempt_.last_interval;
  if (state() == State::unmetered || state() == State::closed ||
      (same && report.call_active && interval != 0s)) {
    return Reading::repeated;
  }
  const Time time = same && interval != 0s ? attempt_.reported : time_in(report, now);
  if (report.call_active && time <= attempt_.reported) return Reading::repeated;

  const bool period_used = time >= attempt_.reported + attempt_.period;
  attempt_.last_elapsed = report.elapsed;
  attempt_.last_interval = interval;
  // Less than is known: it answers a grant that reached the switch after the call had ended.
  const bool talked =
      started() && std::min(attempt_.stopped_at, now) - attempt_.answered_at > clock_slack;
  if (time < attempt_.reported || (time == 0s && talked)) {
    forget_grant();
    return Reading::last_report;
  }

  attempt_.reported = time;
  attempt_.written_off = false;
  if (time > 0s) start(now - time);
  attempt_.period_started_at = attempt_.vouched_at = now;
  if (report.call_active) {
    attempt_.period = longest_wait;
    step(Event::period_over);
    return Reading::period_over;
  }
  attempt_.stopped_at = std::min(attempt_.stopped_at, now);
  step(Event::final_report);
  return report.released_at_expiry || (attempt_.last_period && period_used) ? Reading::limit
                                                                            : Reading::last_report;
}

Meter::Reading Meter::end_period() {
  attempt_.reported += attempt_.period;
  attempt_.period_started_at += attempt_.period;
  step(Event::period_over);
  return attempt_.last_period ? Reading::limit : Reading::period_over;
}

bool Meter::write_off_period(Instant probed_at) {
  if (by_node() || probed_at <= period_end()) return false;
  attempt_.period = between(attempt_.period_started_at, probed_at);
  attempt_.written_off = true;
  step(Event::write_off);
  return true;
}

std::optional<Meter::Time> Meter::tariff_change(Instant announced, Instant now) const {
  if (attempt_.switch_reported) return earlier_ + attempt_.old_tariffs;
  if (announced > now) return std::nullopt;
  return earlier_ + (started() ? between(attempt_.answered_at, announced) : 0ms);
}

Instant Meter::period_end() const {
  const bool running = holds_period() && started() && !stopped();
  return running ? attempt_.period_started_at + attempt_.period : never;
}

Meter::Time Meter::unreported(Instant now) const {
  return holds_period() && started() ? between(attempt_.period_started_at, now) : 0ms;
}

Meter::Total Meter::total() const {
  using enum State;
  const Time known = earlier_ + attempt_.reported;
  const bool doubt = in_doubt_ || (owed_ && owed_->of_talk);
  if (EnumSet{unmetered, unanswered, closed}.has(state())) return {known, doubt};
  if (!started()) return {known, true};
  const Instant end = std::min(attempt_.vouched_at, attempt_.stopped_at);
  if (by_node()) {
    return {earlier_ + tenths_between(attempt_.answered_at, end),
            doubt || !stopped() || attempt_.stopped_at - end >= resolution};
  }
  const Instant limit = std::max(attempt_.period_started_at + attempt_.period, attempt_.granted_at);
  return {known + tenths_between(attempt_.period_started_at, std::min(end, limit)), true};
}

}  // namespace mehari::scf
