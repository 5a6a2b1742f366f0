#include "services/portability.h"

namespace mehari::services {

void Portability::on_initial_dp(scf::Call& call, const cap::InitialDp& request) const {
  const auto route = table_.find(call.called());
  if (!route) {
    call.proceed();
    return;
  }
  // A number of another country has no national form, and goes out whole.
  const Digits number =
      cap::national(*request.called_party(), country_code_).value_or(call.called());
  // The table's limits leave room for both parts.
  call.connect({.digits = *route->followed_by(number), .nature = cap::Nature::national});
}

}  // namespace mehari::services
