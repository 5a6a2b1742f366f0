#include "scf/core/overload.h"

namespace mehari::scf {
namespace {

// How much of the configured rate may come at once.
constexpr Duration burst = 100ms;

constexpr std::size_t max_gaps = 64;
constexpr Duration gap_period = 1s;
constexpr cap::Seconds gap_duration = 5s;
// Enough calls still come to carry the next CallGap.
constexpr Duration longest_interval = 2s;

cap::GapCriteria criteria_for(std::uint32_t key, cap::Number called, std::size_t digits) {
  called = {.digits = *Digits::parse(called.digits.text().substr(0, digits)),
            .nature = called.nature,
            .plan = called.plan};
  return {key, cap::GenericNumber{called, cap::NumberQualifier::additional_called}};
}

}  // namespace

bool is_emergency(const config::Overload& settings, const Digits& dialled) {
  return std::ranges::any_of(settings.emergency_numbers, [&](const Digits& number) {
    return number.size() == dialled.size() && number == dialled;
  });
}

Overload::Overload(const config::Overload& settings, unsigned cores, std::uint32_t slots)
    : cores_(cores), slots_(slots) {
  reconfigure(settings);
  gaps_.reserve(max_gaps);
}

void Overload::reconfigure(const config::Overload& settings) {
  settings_ = &settings;
  max_in_use_ = static_cast<std::uint32_t>((std::uint64_t{slots_} * settings.max_use + 99) / 100);
  spacing_ = settings.max_rate ? Duration(1s) * cores_ / *settings.max_rate : Duration{};
}

bool Overload::admit(bool cheap, std::uint32_t in_use, Instant now) {
  // A call that another node has passed on comes with the time of its arrival there.
  now = latest_offer_ = std::max(latest_offer_, now);
  const bool late = backlog_age_ > settings_->max_delay;
  if ((late && !cheap) || in_use > max_in_use_ ||
      rate_used_until_ > now + std::max(burst, spacing_)) [[unlikely]] {
    return false;
  }
  rate_used_until_ = std::max(rate_used_until_, now) + spacing_;
  return true;
}

// The shortest start of the number that is the start of no emergency number.
std::optional<Digits> Overload::prefix_of(const Digits& dialled) const {
  for (std::size_t size = 1; size <= dialled.size(); ++size) {
    const Digits prefix = *Digits::parse(dialled.text().substr(0, size));
    const auto is_under = [&](const Digits& number) { return number.starts_with(prefix); };
    if (std::ranges::none_of(settings_->emergency_numbers, is_under)) return prefix;
  }
  return std::nullopt;
}

Overload::Gap* Overload::find_gap(const Source& source, bool make, Instant now) {
  std::erase_if(gaps_, [now](const Gap& gap) { return now - gap.counted_from > gap_duration; });
  const auto found = std::ranges::find(gaps_, source, &Gap::source);
  if (found != gaps_.end()) return &*found;
  if (!make || gaps_.size() == max_gaps) return nullptr;
  return &gaps_.emplace_back(Gap{source, now});
}

// The aim is to be offered a tenth more than is admitted. The node then stays full, and goes on
// shedding a little, so the gap does not lift while the load is there. What a switch makes of an
// interval depends on its traffic, so the interval is corrected by the error that is seen.
void Overload::adjust(Gap& gap, Instant now) const {
  const Duration elapsed = (now - gap.counted_from) / cores_;
  if (gap.shed != 0) {
    const Duration wanted = elapsed * 10 / (11 * std::max(gap.offered - gap.shed, 1U));
    gap.interval += std::max(wanted - elapsed / gap.offered, Duration{});
    gap.interval = std::min({gap.interval, wanted, longest_interval});
    gap.calm = 0;
  } else {
    gap.interval = ++gap.calm < 3 ? gap.interval * 9 / 10 : gap.interval / 2;
  }
  gap.counted_from = now;
  gap.offered = gap.shed = 0;
}

std::optional<cap::CallGap> Overload::gap_for(const sccp::Route& route, std::uint32_t key,
                                              const cap::Number& called, bool shed, Instant now) {
  const auto prefix = settings_->gap ? prefix_of(called.digits) : std::nullopt;
  Gap* gap =
      prefix ? find_gap({route.remote, route.path.remote, key, *prefix}, shed, now) : nullptr;
  if (gap == nullptr) return std::nullopt;
  ++gap->offered;
  gap->shed += shed ? 1 : 0;
  if (shed || gap->in_force) gapping_until_ = now + gap_duration;
  if (now - gap->counted_from < gap_period) return std::nullopt;

  adjust(*gap, now);
  // An interval is in milliseconds, so no gap can let more than a thousand calls a second through.
  const auto interval = std::chrono::floor<std::chrono::milliseconds>(gap->interval);
  const bool was_in_force = std::exchange(gap->in_force, interval > 0ms);
  if (!gap->in_force && !was_in_force) return std::nullopt;
  return cap::CallGap{.criteria = criteria_for(key, called, prefix->size()),
                      .duration = gap->in_force ? gap_duration : cap::CallGap::remove,
                      .interval = interval,
                      .control = cap::GapControl::overload};
}

// It lasts only a few seconds, and the next call that gets through renews it. So a gap that is
// lifted needs no word to the switch, which may have no dialogue to hear it in.
std::optional<cap::CallGap> Overload::order_for(const ManualGap& gap, const Record& call,
                                                const cap::Number& called, Instant now) const {
  const auto least = prefix_of(called.digits);
  if (!least) return std::nullopt;
  // The operator's prefix is international, and the switch's is as it was dialled.
  const std::size_t beyond = std::min(call.called.size() - gap.called.size(), called.digits.size());
  return cap::CallGap{
      .criteria = criteria_for(call.service_key, called,
                               std::max(called.digits.size() - beyond, least->size())),
      .duration =
          std::chrono::ceil<cap::Seconds>(std::min<Duration>(gap_duration, gap.until - now)),
      .interval = gap.interval.value_or(cap::CallGap::admit_none),
      .control = cap::GapControl::manual};
}

}  // namespace mehari::scf
