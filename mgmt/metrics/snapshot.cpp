#include "mgmt/metrics/snapshot.h"

#include <fmt/core.h>

namespace mehari::mgmt {

void Snapshot::add(const CounterView& view) {
  for (std::size_t i = 0; i < view.info.size(); ++i) {
    Count& sum = counters[fmt::format("{}.{}", view.layer, view.info[i].name)];
    sum = {view.layer, view.info[i], sum.value + view.values[i].get()};
  }
}

std::uint64_t Snapshot::count(const std::string& layer_and_name) const {
  const auto found = counters.find(layer_and_name);
  return found != counters.end() ? found->second.value : 0;
}

std::uint64_t Snapshot::failed_calls() const {
  std::uint64_t sum = 0;
  for (const auto& [name, tally] : services) {
    for (std::size_t i = 0; i < tally.calls.size(); ++i) {
      if (is_failure(static_cast<records::Outcome>(i))) sum += tally.calls[i];
    }
  }
  return sum;
}

std::uint64_t Snapshot::journal_backlog() const {
  const std::uint64_t entered = count("diameter.journalled") + count("diameter.recovered");
  return entered - std::min(entered, count("diameter.journal_cleared"));
}

std::optional<std::string> Snapshot::Storage::fault() const {
  if (!checkpoints_fault.empty()) return checkpoints_fault;
  if (!records_fault.empty()) return records_fault;
  if (is_backlog_full) return "the backlog of charges for the OCS is full";
  return std::nullopt;
}

bool Snapshot::is_reporting() const {
  const auto requests = std::ranges::find(pools, "credit_requests", &Pool::kind);
  return std::ranges::any_of(peers, &Peer::open) && (requests->used != 0 || journal_backlog() != 0);
}

std::optional<std::string> Snapshot::health_fault() const {
  const auto stalled = std::ranges::find(cores, true, &Core::stalled);
  if (stalled == cores.end()) return std::nullopt;
  return fmt::format("core {} is stalled", stalled->id);
}

std::optional<std::string> Snapshot::readiness_fault() const {
  if (auto fault = health_fault()) return fault;
  if (state != NodeState::running) return fmt::format("the node is {}", to_string(state));
  if (std::ranges::none_of(links, &Link::active)) return "no link is active";
  if (const auto fault = storage.fault()) return "the node cannot store what it owes: " + *fault;
  return std::nullopt;
}

}  // namespace mehari::mgmt
