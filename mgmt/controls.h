// What an operator can do to a node. Any control thread may call these, and each may throw Refusal.
#pragma once

#include <functional>

#include "charging/charge_list.h"
#include "mgmt/metrics/snapshot.h"
#include "mgmt/refusal.h"
#include "mgmt/trace/traces.h"
#include "numbers/table.h"

namespace mehari::mgmt {

// What is absent matches any call.
struct CallFilter {
  std::optional<std::uint64_t> call_id;
  std::optional<Digits> number;
};

struct CallOrder {
  Digits calling;
  Digits called;
  PointCode point_code{};
  Digits global_title;
  std::uint8_t ssn = 0;
  cap::Phase phase{};
  std::optional<std::string> service;
};

enum class ChargeAction : std::uint8_t { resend, write_off };

// Checks that the node can start again, and has it do so. It returns before the node stops.
using Restart = std::function<void()>;

class Controls {
 public:
  virtual ~Controls() = default;

  // As the node began with it: a reload changes nothing outside services and call handling.
  virtual const config::Config& config() const = 0;
  // It never waits for a core.
  virtual Snapshot snapshot() = 0;
  // Does what falls due with time. One thread calls it, several times a second.
  virtual void tick() = 0;

  // Without `force`, a link with no stand-in stays while calls are live.
  virtual void set_blocked(config::LinkId link, bool blocked, bool force) = 0;
  // The oldest ones.
  virtual std::vector<ShownCall> find_calls(const CallFilter& filter, std::size_t limit) = 0;
  // The call as it was, or nothing if it is not live.
  virtual std::optional<ShownCall> release_call(std::uint64_t call_id) = 0;
  virtual std::uint64_t place_call(const CallOrder& order) = 0;

  // As charging::ChargeList::list().
  virtual std::vector<charging::ListedCharge> find_charges(
      std::optional<charging::Charge> state, std::size_t limit,
      std::optional<charging::ChargeId> after) = 0;
  // The charge as it was, or nothing if it is not listed.
  virtual std::optional<charging::ListedCharge> change_charge(const charging::ChargeId& id,
                                                              ChargeAction action) = 0;

  // The gap is given its id.
  virtual scf::ManualGap add_gap(scf::ManualGap gap) = 0;
  virtual std::optional<scf::ManualGap> remove_gap(std::uint32_t id) = 0;
  virtual std::vector<numbers::NamedTable> tables() = 0;
  // In a cluster, on every node. It may throw UsageError too.
  virtual numbers::Store::Effect change_number(const numbers::NamedTable& table,
                                               const numbers::Range& entry) = 0;

  virtual Traces& traces() = 0;
  // Sends Traces::suspects() to the cores now, and not at the next tick.
  virtual void publish_suspects() = 0;

  virtual void reload() = 0;
  // With `hand_over`, other nodes take the answered calls, and `limit` is for the rest.
  virtual void drain(std::optional<Duration> limit, bool hand_over) = 0;
  virtual void resume() = 0;
};

}  // namespace mehari::mgmt
