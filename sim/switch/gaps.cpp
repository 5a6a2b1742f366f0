#include "sim/switch/gaps.h"

#include <tuple>

namespace mehari::sim {
namespace {

bool meets(const cap::GapCriteria& criteria, const CallPlan& plan) {
  const Script& script = *plan.script;
  const Digits& calling = script.kind == Case::forwarded ? script.redirecting : plan.calling;
  return criteria.service_key.value_or(script.service_key) == script.service_key &&
         (!criteria.called || plan.called.starts_with(criteria.called->number.digits)) &&
         (!criteria.calling || calling.starts_with(criteria.calling->number.digits));
}

std::size_t prefix_size(const std::optional<cap::GenericNumber>& prefix) {
  return prefix ? prefix->number.digits.size() : 0;
}

}  // namespace

void Gaps::set(const cap::CallGap& order, Instant now) {
  const bool manual = order.control == cap::GapControl::manual;
  Gap* same = std::ranges::find_if(gaps_, [&](const Gap& gap) {
    return gap.criteria == order.criteria && gap.manual == manual;
  });
  if (same != gaps_.end()) gaps_.erase(same);
  if (order.duration == cap::CallGap::remove) return;
  if (gaps_.full()) gaps_.erase(gaps_.begin());

  Instant until = never;
  if (order.duration > 0s) until = now + order.duration;
  if (order.duration == cap::CallGap::switch_decides) until = now + own_duration;
  const bool shut = order.interval == cap::CallGap::admit_none;
  gaps_.push_back({order.criteria, manual, until, shut ? never : now + order.interval,
                   order.interval, order.cause, order.information.has_value()});
}

bool Gaps::concern(const CallPlan& plan, Instant now) const {
  return std::ranges::any_of(
      gaps_, [&](const Gap& gap) { return gap.until > now && meets(gap.criteria, plan); });
}

Gaps::Verdict Gaps::admit(const CallPlan& plan, Instant now) {
  // A manual gap goes before an automatic one, and then the narrowest.
  const auto rank = [](const Gap& gap) {
    return std::tuple(gap.manual, prefix_size(gap.criteria.called),
                      prefix_size(gap.criteria.calling), gap.criteria.service_key.has_value());
  };
  Gap* chosen = nullptr;
  for (Gap* gap = gaps_.begin(); gap != gaps_.end();) {
    if (gap->until <= now) {
      gaps_.erase(gap);
      continue;
    }
    if (meets(gap->criteria, plan) && (chosen == nullptr || rank(*gap) > rank(*chosen))) {
      chosen = gap;
    }
    ++gap;
  }
  if (chosen == nullptr) return {};
  if (now < chosen->next_admission) return {false, {}, chosen->cause, chosen->announces};
  chosen->next_admission = now + chosen->interval;
  return {.met = chosen->manual ? cap::GapEncountered::manual : cap::GapEncountered::overload};
}

}  // namespace mehari::sim
