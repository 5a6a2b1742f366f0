// The making and the retiring of generations, and changes to their number tables.
#include <bitset>
#include <set>

#include "config/changes.h"
#include "node/operator.h"
#include "services/services.h"

namespace mehari::node {

void Operator::reload() {
  // A reload that hangs on its disk must not gather all the API's workers behind it.
  constexpr unsigned most_under_way = 4;
  const auto leave = [](std::atomic<unsigned>* count) { --*count; };
  const std::unique_ptr<std::atomic<unsigned>, decltype(leave)> counted(&reloads_under_way_, leave);
  if (++reloads_under_way_ > most_under_way) {
    throw mgmt::Refusal(
        mgmt::Refusal::Kind::unavailable,
        "earlier reloads are still under way: one may hang on a file that it reads");
  }
  const std::scoped_lock one_at_a_time(reload_mutex_);
  const auto note_fault = [this](const std::exception& error) {
    const std::scoped_lock lock(standing_mutex_);
    ++standing_.reloads.refused;
    standing_.reloads.fault = error.what();
  };
  try {
    const auto wanted =
        std::make_shared<const config::Config>(config::load(config().file, services::readers()));
    config::refuse_keys_that_need_restart(config(), *wanted);
    mgmt::Credentials credentials(*wanted);
    const auto generation = std::make_shared<Generation>(wanted, services::load(*wanted));
    // Those that the node has open already have not been read again.
    std::set<numbers::Table*> verified;
    for (const numbers::NamedTable& each : generation->tables) {
      if (verified.insert(each.table.get()).second) each.table->verify();
    }

    const Turn turn = take_turn();
    node_.add_generation(generation);
    keyring_.replace(std::move(credentials));
    amend([](Standing& standing) {
      standing.reloads = {Clock::now(), standing.reloads.done + 1, standing.reloads.refused};
    });
  } catch (const mgmt::Refusal& refusal) {
    note_fault(refusal);
    throw;
  } catch (const std::exception& error) {
    note_fault(error);
    throw mgmt::Refusal(mgmt::Refusal::Kind::invalid_configuration, error.what());
  }
}

numbers::Store::Effect Operator::change_number(const numbers::NamedTable& table,
                                               const numbers::Range& entry) try {
  Membership* membership = node_.membership();
  if (membership == nullptr || !table.table->is_editable()) return table.table->change(entry);
  return membership->numbers().change(table.name, entry);
} catch (const cluster::NatsFault& fault) {
  throw mgmt::Refusal(mgmt::Refusal::Kind::unavailable, fault.what());
}

// A generation goes once no core uses it, and the control threads have taken all that named it.
void Operator::retire_generations(Instant collected_at) {
  // Closing a table waits for one that a reload is opening, and this thread must not hang with it.
  std::unique_lock no_reload(reload_mutex_, std::defer_lock);
  const std::vector<std::shared_ptr<Generation>> earlier = node_.generations().earlier();
  if (earlier.empty()) return;
  std::bitset<config::max_generations> used;
  for (Core* core : node_.call_cores()) {
    run_on(*core, [&](Instant) {
      for (const auto& generation : earlier) {
        if (core->calls->custody.uses(generation->id)) used.set(generation->id);
      }
    });
  }
  for (const auto& generation : earlier) {
    if (used[generation->id]) continue;
    generation->unused_since = std::min(generation->unused_since, Clock::now());
    if (generation->unused_since < std::min(collected_at, node_.caught_up_at()) &&
        (no_reload || no_reload.try_lock())) {
      node_.generations().retire(*generation);
    }
  }
}

}  // namespace mehari::node
