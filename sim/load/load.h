// An open-loop load: calls start on a fixed schedule, whatever the SCP does.
#pragma once

#include <vector>

#include "base/histogram.h"
#include "sim/scenario/scenario.h"
#include "sim/switch/switch.h"

namespace mehari::sim {

struct PlannedCall {
  CallPlan plan;
  // If it is not known, the first answer that is no error sets it for this plan.
  std::optional<Answer> expected;
  const Expectation* expect = nullptr;  // a scenario's, in place of the answer
};

struct LoadFigures {
  std::uint64_t started = 0;
  std::uint64_t completed = 0;
  std::uint64_t lost = 0;  // not sent, not answered, or aborted
  std::uint64_t wrong = 0;
  std::uint64_t gapped = 0;  // with the three above, every call that has ended

  // Of those that were lost or wrong.
  std::uint64_t turned_away = 0;  // by the first answer
  std::uint64_t dropped = 0;      // lost after the SCP had taken them on

  std::uint64_t objections = 0;
  std::uint64_t excused = 0;
  std::uint64_t replayed = 0;  // calls that needed no more than a recording
  // The furthest that the generator fell behind its schedule, less its waits for a congested link.
  Duration lag{};
  // Until a call first failed or was gapped. Such calls cost more, and may cause a lag of their
  // own.
  Duration lag_before_fault{};
  std::string_view first_fault;
  Duration elapsed{};  // until the last call has started or completed
  Duration overrun{};  // of the last first answer, past the end of the schedule
  Histogram latency;

  double rate() const;  // completed calls a second
  // Of another core, in the same time.
  void add(const LoadFigures& other);
};

class Load final : public Observer {
 public:
  struct Schedule {
    double rate = 1;
    std::uint64_t count = 0;
    std::uint32_t window = UINT32_MAX;  // a limit on live calls closes the loop
    Duration ramp{};                    // in which the rate climbs from nothing
    // Several loads can share one schedule, whose calls they start in turn.
    std::uint32_t share = 0;
    std::uint32_t shares = 1;
  };

  // The calls are taken in turn.
  Load(std::vector<PlannedCall> calls, Schedule schedule);

  // Starts the calls that are due, a burst at most. Returns how many.
  std::size_t drive(Dialler& msc, Instant now);
  // In each poll, for the figure `lag`. `congested` holds until the next.
  void note_lag(Instant now, bool congested);
  Instant next_due() const { return figures_.started < count_ ? next_due_ : never; }
  bool finished() const {
    return figures_.completed + figures_.lost + figures_.wrong + figures_.gapped == count_;
  }
  // Starts no more calls.
  void cut_short() { count_ = figures_.started; }

  const LoadFigures& figures() const { return figures_; }
  void on_result(CallResult& result) override;

 private:
  Instant due_of(std::uint64_t call) const;
  void judge(const CallResult& result);
  void fail(std::uint64_t& count, std::string_view fault);

  std::vector<PlannedCall> calls_;
  double interval_ns_;
  double ramp_ns_;
  std::uint64_t count_;
  std::uint32_t window_;
  std::uint32_t share_;
  std::uint32_t shares_;
  std::uint32_t next_plan_;
  Instant start_ = never;
  Instant next_due_{};
  Instant end_;  // of the schedule
  Instant now_;
  Instant congested_since_ = never;
  Duration held_{};  // the part of the present lag that is the link's
  LoadFigures figures_;
};

}  // namespace mehari::sim
