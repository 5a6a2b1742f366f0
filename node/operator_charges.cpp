// Listing, resending and writing off charges. Each call core has those of its own sessions.
#include "node/operator.h"

namespace mehari::node {

std::vector<charging::ListedCharge> Operator::find_charges(
    std::optional<charging::Charge> state, std::size_t limit,
    std::optional<charging::ChargeId> after) {
  constexpr std::size_t charges_at_once = 256;
  std::vector<charging::ListedCharge> found;
  if (config().ocs_peers.empty()) return found;
  const Turn turn = take_turn();
  for (Core* core : node_.call_cores()) {
    std::optional<charging::ChargeId> last = after;
    for (std::size_t left = limit; left != 0;) {
      const std::size_t wanted = std::min(left, charges_at_once);
      std::vector<charging::ListedCharge> part;
      run_on(*core, [&](Instant) {
        part = core->calls->custody.credit()->charges().list(state, wanted, last);
      });
      found.insert(found.end(), part.begin(), part.end());
      if (part.size() < wanted) break;
      last = part.back().id;
      left -= wanted;
    }
  }
  std::ranges::sort(found, {}, &charging::ListedCharge::id);
  found.resize(std::min(found.size(), limit));
  return found;
}

std::optional<charging::ListedCharge> Operator::change_charge(const charging::ChargeId& id,
                                                              mgmt::ChargeAction action) {
  std::optional<charging::ListedCharge> charge;
  if (config().ocs_peers.empty()) return charge;
  const Turn turn = take_turn();
  for (Core* core : node_.call_cores()) {
    bool is_changed = false;
    run_on(*core, [&](Instant now) {
      charging::Client& client = *core->calls->custody.credit();
      charge = client.charges().find(id);
      is_changed = charge && (action == mgmt::ChargeAction::resend ? client.resend(id, now)
                                                                   : client.write_off(id, now));
    });
    if (is_changed) return charge;
    if (charge) {
      throw mgmt::Refusal(
          mgmt::Refusal::Kind::conflict,
          "the charge cannot be changed now: the OCS may still answer it; try again later");
    }
  }
  return charge;
}

}  // namespace mehari::node
