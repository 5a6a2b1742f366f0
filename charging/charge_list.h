// The charges that no OCS has accepted, as an operator sees them.
#pragma once

#include <array>
#include <map>
#include <memory_resource>
#include <string>
#include <vector>

#include "charging/ro/session_id.h"

namespace mehari::charging {

// Names the request that first reported a charge.
struct ChargeId {
  std::uint64_t call_id = 0;
  std::uint8_t serial = 0;
  std::uint32_t number = 0;

  SessionName session() const { return {call_id, serial}; }
  auto operator<=>(const ChargeId&) const = default;
};

// `high-low-serial-number`, with the halves of the call's id. A shell and a URL take it as it is.
std::string to_string(const ChargeId& id);
std::optional<ChargeId> parse_charge_id(std::string_view text);

struct ListedCharge {
  ChargeId id;
  Charge state = Charge::owed;
  RequestType type = RequestType::update;
  std::uint32_t result = 0;  // the last that an OCS gave it; 0 if there is none
  Digits subscriber;
  Units units;
  Utc at;  // when it was reported
};

// "charge 7-1-0-2 (refused): 34 s of 999555020001, result 5002"
std::string describe(const ListedCharge& charge);

class ChargeList {
 public:
  static constexpr Charge states[] = {Charge::owed, Charge::in_doubt, Charge::refused};

  explicit ChargeList(std::pmr::memory_resource* memory) : by_state_(4, memory) {}

  void add(const ListedCharge& charge);
  void remove(SessionName session);

  // Any thread may ask, and learns how it stood at the last publish().
  std::size_t count(Charge state) const { return counts_[static_cast<std::size_t>(state)].get(); }
  void publish();
  std::optional<ListedCharge> find(const ChargeId& id) const;
  // In the order of their ids, and in any state if none is given.
  std::vector<ListedCharge> list(std::optional<Charge> state = {}, std::size_t limit = SIZE_MAX,
                                 std::optional<ChargeId> after = {}) const;

 private:
  using Charges = std::pmr::map<ChargeId, ListedCharge>;

  Charges& in(Charge state) { return by_state_[static_cast<std::size_t>(state)]; }
  const Charges& in(Charge state) const { return by_state_[static_cast<std::size_t>(state)]; }

  std::pmr::vector<Charges> by_state_;
  std::array<Figure, 4> counts_;
};

}  // namespace mehari::charging
