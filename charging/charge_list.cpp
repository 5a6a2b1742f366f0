#include "charging/charge_list.h"

#include <fmt/format.h>

#include <charconv>

namespace mehari::charging {

std::string to_string(const ChargeId& id) {
  return fmt::format("{}-{}-{}-{}", id.call_id >> 32, id.call_id & UINT32_MAX, id.serial,
                     id.number);
}

std::optional<ChargeId> parse_charge_id(std::string_view text) {
  const auto field = [&text](auto& number, std::string_view separator) {
    if (!text.starts_with(separator)) return false;
    const auto [stop, fault] = std::from_chars(text.begin() + separator.size(), text.end(), number);
    text = {stop, text.end()};
    return fault == std::errc{};
  };
  std::uint32_t high = 0;
  std::uint32_t low = 0;
  ChargeId id;
  if (!field(high, "") || !field(low, "-") || !field(id.serial, "-") || !field(id.number, "-") ||
      !text.empty()) {
    return std::nullopt;
  }
  id.call_id = std::uint64_t{high} << 32 | low;
  return id;
}

std::string describe(const ListedCharge& charge) {
  const Units& units = charge.units;
  std::vector<std::string> amounts;
  if (units.seconds) amounts.push_back(fmt::format("{} s", *units.seconds));
  if (units.octets) amounts.push_back(fmt::format("{} octets", *units.octets));
  if (units.messages) amounts.push_back(fmt::format("{} SMS", *units.messages));
  return fmt::format("charge {} ({}): {}{} of {}{}", to_string(charge.id), to_string(charge.state),
                     charge.type == RequestType::refund ? "a refund for " : "",
                     fmt::join(amounts, " and "), charge.subscriber.text(),
                     charge.result != 0 ? fmt::format(", result {}", charge.result) : "");
}

void ChargeList::add(const ListedCharge& charge) { in(charge.state).emplace(charge.id, charge); }

void ChargeList::remove(SessionName session) {
  for (const Charge state : states) {
    Charges& charges = in(state);
    charges.erase(charges.lower_bound({session.call_id, session.serial, 0}),
                  charges.upper_bound({session.call_id, session.serial, UINT32_MAX}));
  }
}

void ChargeList::publish() {
  for (const Charge state : states) counts_[static_cast<std::size_t>(state)].set(in(state).size());
}

std::optional<ListedCharge> ChargeList::find(const ChargeId& id) const {
  std::optional<ListedCharge> worst;
  for (const Charge state : states) {
    if (const auto found = in(state).find(id); found != in(state).end()) worst = found->second;
  }
  return worst;
}

std::vector<ListedCharge> ChargeList::list(std::optional<Charge> state, std::size_t limit,
                                           std::optional<ChargeId> after) const {
  std::vector<ListedCharge> found;
  for (const Charge each : states) {
    if (state && state != each) continue;
    const Charges& charges = in(each);
    auto next = after ? charges.upper_bound(*after) : charges.begin();
    for (std::size_t count = 0; count < limit && next != charges.end(); ++count, ++next) {
      found.push_back(next->second);
    }
  }
  std::ranges::sort(found, {}, &ListedCharge::id);
  found.resize(std::min(found.size(), limit));
  return found;
}

}  // namespace mehari::charging
