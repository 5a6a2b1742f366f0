#include "sim/load/load.h"

#include <cmath>
#include <utility>

#include "sim/scenario/verdict.h"

namespace mehari::sim {
namespace {

constexpr std::size_t burst = 64;

}  // namespace

double LoadFigures::rate() const {
  const double seconds = std::chrono::duration<double>(elapsed).count();
  return seconds > 0 ? static_cast<double>(completed) / seconds : 0;
}

void LoadFigures::add(const LoadFigures& other) {
  using Figures = LoadFigures;
  for (const auto count : {&Figures::started, &Figures::completed, &Figures::lost, &Figures::wrong,
                           &Figures::gapped, &Figures::turned_away, &Figures::dropped,
                           &Figures::objections, &Figures::excused, &Figures::replayed}) {
    this->*count += other.*count;
  }
  if (first_fault.empty()) first_fault = other.first_fault;
  lag = std::max(lag, other.lag);
  lag_before_fault = std::max(lag_before_fault, other.lag_before_fault);
  overrun = std::max(overrun, other.overrun);
  elapsed = std::max(elapsed, other.elapsed);
  latency.add(other.latency);
}

Load::Load(std::vector<PlannedCall> calls, Schedule schedule)
    : calls_(std::move(calls)),
      interval_ns_(1e9 / schedule.rate),
      ramp_ns_(static_cast<double>(schedule.ramp / 1ns)),
      count_((schedule.count + schedule.shares - 1 - schedule.share) / schedule.shares),
      window_(schedule.window),
      share_(schedule.share),
      shares_(schedule.shares),
      // Each share plays the whole mix, from a place of its own.
      next_plan_(static_cast<std::uint32_t>(calls_.size() * share_ / shares_)) {}

Instant Load::due_of(std::uint64_t call) const {
  const double steady = static_cast<double>(call * shares_ + share_) * interval_ns_;
  // A ramp starts half the calls that its time would at the full rate.
  const double due =
      steady < ramp_ns_ / 2 ? std::sqrt(2 * steady * ramp_ns_) : steady + ramp_ns_ / 2;
  return start_ + std::chrono::nanoseconds(static_cast<std::int64_t>(due));
}

std::size_t Load::drive(Dialler& msc, Instant now) {
  if (start_ == never) {
    start_ = now;
    next_due_ = due_of(0);
    end_ = due_of(count_);
  }
  now_ = now;
  if (figures_.started < count_) figures_.elapsed = now - start_;
  std::size_t started = 0;
  for (; started < burst && next_due() <= now && msc.live_calls() < window_; ++started) {
    // Latency counts from the schedule, so a generator that falls behind hides nothing.
    const Instant due = std::exchange(next_due_, due_of(++figures_.started));
    const std::uint32_t index = next_plan_;
    if (++next_plan_ == calls_.size()) next_plan_ = 0;
    if (!msc.dial(calls_[index].plan, index, due)) {
      fail(figures_.lost, "the link or the switch was full");
    }
  }
  return started;
}

void Load::note_lag(Instant now, bool congested) {
  if (congested_since_ != never) held_ += now - congested_since_;
  congested_since_ = congested ? now : never;
  const Duration lag = start_ != never && next_due() < now ? now - next_due() : Duration::zero();
  held_ = std::min(held_, lag);
  figures_.lag = std::max(figures_.lag, lag - held_);
  if (figures_.lost + figures_.wrong + figures_.gapped == 0)
    figures_.lag_before_fault = figures_.lag;
}

void Load::on_result(CallResult& result) {
  using Status = CallResult::Status;
  figures_.objections += result.objected;
  figures_.excused += result.excused;
  figures_.replayed += result.replayed ? 1 : 0;
  if (result.status == Status::gapped) {
    ++figures_.gapped;
    return;
  }
  if (result.status == Status::wrong) return fail(figures_.wrong, result.fault);
  const PlannedCall& call = calls_[result.tag];
  const bool provoked = result.status == Status::aborted && call.expect != nullptr &&
                        call.expect->aborted.value_or(!call.plan.script->mishaps.empty());
  if (result.status == Status::done || provoked) return judge(result);
  if (result.taken_on) {
    ++figures_.dropped;
  } else if (result.status == Status::aborted) {
    ++figures_.turned_away;
  }
  fail(figures_.lost, result.fault);
}

void Load::judge(const CallResult& result) {
  PlannedCall& call = calls_[result.tag];
  const bool refused = result.answer.kind == Answer::Kind::error;
  if (call.expect == nullptr && !call.expected && !refused) call.expected = result.answer;
  const bool right = call.expect != nullptr
                         ? (!refused || call.expect->ended_by == Ender::default_handling) &&
                               differences(*call.expect, result, !call.plan.talk).empty()
                         : result.answer == call.expected;
  if (!right) {
    // An SCP that sheds a call lets it continue, releases it or refuses it.
    if (!result.taken_on && result.answer.kind != Answer::Kind::connect) ++figures_.turned_away;
    return fail(figures_.wrong, refused ? "the SCP returned an error"
                                : call.expect != nullptr
                                    ? "another outcome than its scenario expects"
                                    : "another answer than the number should get");
  }
  ++figures_.completed;
  figures_.latency.add(result.latency);
  figures_.overrun = std::max(figures_.overrun, result.due + result.latency - end_);
  figures_.elapsed = now_ - start_;
}

void Load::fail(std::uint64_t& count, std::string_view fault) {
  ++count;
  if (figures_.first_fault.empty()) figures_.first_fault = fault;
}

}  // namespace mehari::sim
