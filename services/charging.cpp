#include "services/charging.h"

namespace mehari::services {
namespace {

// How long a call may outlive its talk time: it rings first, and its reports take time.
constexpr Duration allowance = 10min;

}  // namespace

void Charging::on_initial_dp(scf::Call& call, const cap::InitialDp& /*request*/) const {
  call.monitor(settings_.max_duration + allowance);
  grant_slice(call);
  call.proceed();
}

void Charging::on_period_over(scf::Call& call) const { grant_slice(call); }

void Charging::grant_slice(scf::Call& call) const {
  using std::chrono::floor;
  const auto left = floor<cap::Deciseconds>(settings_.max_duration - call.talk_time());
  const auto slice = floor<cap::Deciseconds>(settings_.slice);
  if (left > 0s) {
    call.grant(std::min(left, slice), left <= slice);
  } else {
    call.release(cap::CauseValue::normal_unspecified, scf::Outcome::max_duration);
  }
}

}  // namespace mehari::services
