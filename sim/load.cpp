#include "sim/load.h"

namespace mehari::sim {
namespace {

constexpr std::size_t burst = 64;

}  // namespace

double LoadFigures::rate() const {
  const double seconds = std::chrono::duration<double>(elapsed).count();
  return seconds > 0 ? static_cast<double>(completed) / seconds : 0;
}

Load::Load(std::vector<PlannedCall> calls, Schedule schedule)
    : calls_(std::move(calls)),
      interval_ns_(1e9 / schedule.rate),
      count_(schedule.count),
      window_(schedule.window) {}

Instant Load::due_of(std::uint64_t call) const {
  return start_ + std::chrono::nanoseconds(
                      static_cast<std::int64_t>(static_cast<double>(call) * interval_ns_));
}

std::size_t Load::drive(Switch& msc, Instant now) {
  if (start_ == never) start_ = now;
  now_ = now;
  if (figures_.started < count_) figures_.elapsed = now - start_;
  std::size_t started = 0;
  for (; started < burst && next_due() <= now && msc.live_calls() < window_; ++started) {
    // Latency counts from the schedule, so a generator that falls behind hides nothing.
    const Instant due = next_due();
    const auto index = static_cast<std::uint32_t>(figures_.started++ % calls_.size());
    if (!msc.dial(calls_[index].plan, index, due)) {
      fail(figures_.lost, "the link or the switch was full");
    }
  }
  return started;
}

void Load::on_result(const CallResult& result) {
  if (result.status == CallResult::Status::wrong) return fail(figures_.wrong, result.fault);
  if (result.status != CallResult::Status::done) return fail(figures_.lost, result.fault);

  std::optional<Answer>& expected = calls_[result.tag].expected;
  if (!expected && result.answer.kind != Answer::Kind::error) expected = result.answer;
  if (result.answer != expected) {
    return fail(figures_.wrong, result.answer.kind == Answer::Kind::error
                                    ? "the SCP returned an error"
                                    : "another answer than the number should get");
  }
  ++figures_.completed;
  figures_.latency.add(result.latency);
  figures_.elapsed = now_ - start_;
}

void Load::fail(std::uint64_t& count, std::string_view fault) {
  ++count;
  if (figures_.first_fault.empty()) figures_.first_fault = fault;
}

}  // namespace mehari::sim
