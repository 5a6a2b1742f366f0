#include "sccp/prohibitions.h"

namespace mehari::sccp {

Prohibitions::Prohibitions(Duration test_interval, Counters& counters)
    : test_interval_(test_interval), counters_(counters) {
  entries_.reserve(capacity);
}

std::vector<Prohibitions::Entry>::iterator Prohibitions::position(PointCode point_code,
                                                                  std::uint8_t ssn) {
  return std::ranges::lower_bound(entries_, std::pair(point_code, ssn), {}, &Entry::key);
}

bool Prohibitions::has(PointCode point_code, std::uint8_t ssn) const {
  return std::ranges::binary_search(entries_, std::pair(point_code, ssn), {}, &Entry::key);
}

void Prohibitions::add(const m3ua::Path& path, std::uint8_t ssn, Test test, Instant now) {
  const auto at = position(path.remote, ssn);
  if (has(path.remote, ssn)) {
    at->test = test;
    at->intervals_left = intervals_to_lapse;
    return;
  }
  if (entries_.size() == capacity) return counters_.add(Counter::drop_prohibition);
  entries_.insert(at, {path, ssn, test, intervals_to_lapse, now + test_interval_});
  next_due_ = std::min(next_due_, now + test_interval_);
  counters_.add(Counter::prohibitions);
}

void Prohibitions::remove(PointCode point_code, std::uint8_t ssn) {
  if (has(point_code, ssn)) entries_.erase(position(point_code, ssn));
}

void Prohibitions::remove_all(PointCode point_code) {
  std::erase_if(entries_, [&](const Entry& entry) { return entry.path.remote == point_code; });
}

std::optional<Prohibitions::Entry> Prohibitions::advance(std::size_t index, Instant now) {
  Entry& entry = entries_[index];
  const bool due = now >= entry.due;
  if (due && --entry.intervals_left == 0) {
    entries_.erase(entries_.begin() + static_cast<std::ptrdiff_t>(index));
    counters_.add(Counter::prohibitions_lapsed);
    return std::nullopt;
  }
  if (due) entry.due = now + test_interval_;
  next_due_ = std::min(next_due_, entry.due);
  if (!due || entry.test == Test::no) return std::nullopt;
  // 5.2.2: a subsystem is not tested while its whole point code is out of reach.
  if (entry.ssn != management_ssn && has(entry.path.remote, management_ssn)) return std::nullopt;
  // Successive tests take different links.
  entry.path.sls = entry.intervals_left;
  return entry;
}

}  // namespace mehari::sccp
