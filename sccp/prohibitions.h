#pragma once

#include <vector>

#include "m3ua/transfer.h"
#include "sccp/address.h"
#include "sccp/counters.h"

namespace mehari::sccp {

// The remote subsystems and point codes that are out of service (Q.714 5.2 and 5.3). Subsystem 1
// stands for the whole of its point code.
//
// The word that one is back may be lost, or reach another core. So a prohibition lapses unless it
// is repeated, and if it still holds, the next message sent draws a new one.
class Prohibitions {
 public:
  static constexpr std::size_t capacity = 1024;
  static constexpr std::uint8_t intervals_to_lapse = 6;

  enum class Test : bool { no, yes };

  Prohibitions(Duration test_interval, Counters& counters);

  bool empty() const { return entries_.empty(); }
  bool has(PointCode point_code, std::uint8_t ssn) const;

  // `path` leads to the point code.
  void add(const m3ua::Path& path, std::uint8_t ssn, Test test, Instant now);
  void remove(PointCode point_code, std::uint8_t ssn);
  void remove_all(PointCode point_code);

  // Calls `send_test(path, ssn)` for each status test that is due (5.3.4).
  template <typename SendTest>
  void tick(Instant now, const SendTest& send_test) {
    if (now < next_due_) return;
    next_due_ = never;
    for (std::size_t i = entries_.size(); i-- > 0;) {
      if (const auto due = advance(i, now)) send_test(due->path, due->ssn);
    }
  }

 private:
  struct Entry {
    std::pair<PointCode, std::uint8_t> key() const { return {path.remote, ssn}; }

    m3ua::Path path;
    std::uint8_t ssn;
    Test test;
    std::uint8_t intervals_left;
    Instant due;
  };

  std::vector<Entry>::iterator position(PointCode point_code, std::uint8_t ssn);
  // Runs one entry's timer, and gives the entry if it is to be tested.
  std::optional<Entry> advance(std::size_t index, Instant now);

  Duration test_interval_;
  Counters& counters_;
  std::vector<Entry> entries_;  // in the order of their keys
  Instant next_due_ = never;
};

}  // namespace mehari::sccp
