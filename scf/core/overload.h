// Which new calls one core takes on, and how it asks switches to offer fewer.
#pragma once

#include <utility>
#include <vector>

#include "cap/model/gap.h"
#include "config/config.h"
#include "sccp/unitdata.h"
#include "scf/core/restrictions.h"

namespace mehari::scf {

bool is_emergency(const config::Overload& settings, const Digits& dialled);
// The number may be listed as it is dialled, or as a dial plan reads it.
inline bool is_emergency(const config::Overload& settings, const Digits& dialled,
                         const Digits& meant) {
  return is_emergency(settings, dialled) || (meant != dialled && is_emergency(settings, meant));
}

class Overload {
 public:
  // `slots` is this core's share.
  Overload(const config::Overload& settings, unsigned cores, std::uint32_t slots);
  void reconfigure(const config::Overload& settings);

  // After each poll, with the time when it began: whether it left messages in the queue. None that
  // is handled has waited for longer than such a backlog has stood. A poll counts for a quarter of
  // the limit at most, so that one stall of the host sheds nothing.
  void note_backlog(bool standing, Instant now) {
    const Duration poll = std::min(now - std::exchange(polled_at_, now), settings_->max_delay / 4);
    backlog_age_ = standing ? backlog_age_ + poll : Duration{};
  }

  // `in_use` counts the call's own slot.
  bool admit(bool cheap, std::uint32_t in_use, Instant now);

  // While this holds, gap_for() must see the calls that were admitted too.
  bool is_gapping(Instant now) const { return now < gapping_until_; }
  // What to send with the answer to this call: once a second, for each switch, key and prefix.
  std::optional<cap::CallGap> gap_for(const sccp::Route& route, std::uint32_t key,
                                      const cap::Number& called, bool shed, Instant now);
  // The same for a call that an operator's gap covers.
  std::optional<cap::CallGap> order_for(const ManualGap& gap, const Record& call,
                                        const cap::Number& called, Instant now) const;

 private:
  struct Source {
    sccp::PackedAddress address;
    PointCode point_code{};
    std::uint32_t key = 0;
    Digits prefix;

    bool operator==(const Source&) const = default;
  };
  struct Gap {
    Source source;
    Instant counted_from;
    std::uint32_t offered = 0;
    std::uint32_t shed = 0;
    unsigned calm = 0;  // periods in a row with none shed
    Duration interval{};
    bool in_force = false;
  };

  std::optional<Digits> prefix_of(const Digits& dialled) const;
  Gap* find_gap(const Source& source, bool make, Instant now);
  void adjust(Gap& gap, Instant now) const;

  const config::Overload* settings_ = nullptr;
  unsigned cores_;
  std::uint32_t slots_;
  std::uint32_t max_in_use_ = 0;
  Duration spacing_{};  // between calls at the configured rate
  Instant rate_used_until_;
  Instant latest_offer_;
  Instant polled_at_;
  Duration backlog_age_{};
  Instant gapping_until_;
  std::vector<Gap> gaps_;
};

}  // namespace mehari::scf
