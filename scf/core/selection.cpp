#include "scf/core/selection.h"

#include "sccp/address.h"
#include "scf/api/service.h"
#include "scf/core/switches.h"

namespace mehari::scf {
namespace {

using Closeness = std::array<std::size_t, 6>;

bool comes_by(const config::Conditions& wanted, const config::Config& config,
              const sccp::Route& route) {
  if (!wanted.ssn.empty()) {
    const auto own = sccp::Address::parse(route.local, config.node.variant);
    if (!own || std::ranges::count(wanted.ssn, own->ssn) == 0) return false;
  }
  return wanted.switches.empty() || std::ranges::any_of(wanted.switches, [&](std::size_t place) {
           return fits(config.switches[place], config, route);
         });
}

bool is_in(const config::VisitedNetworks& networks, const Whereabouts& where) {
  const auto is_named = [&](const config::Place& code) {
    return where.network == cap::Plmn{code.mcc, code.mnc, code.three_digit_mnc};
  };
  return networks.switch_numbers.covers(where.switch_number) ||
         std::ranges::any_of(networks.codes, is_named);
}

// Nothing unless the call meets the conditions.
[[gnu::noinline]] std::optional<Closeness> closeness_to(
    const config::Conditions& wanted, const config::Config& config, const Record& call,
    config::CallCase call_case, const sccp::Route& route, const Whereabouts& where) {
  const Closeness closeness{wanted.called.match(call.called, call.called_type),
                            wanted.calling.longest_in(call.calling),
                            wanted.imsi.longest_in(call.imsi),
                            std::size_t{!wanted.visited_networks.empty()},
                            wanted.visited_countries.longest_in(where.switch_number),
                            std::size_t{wanted.roaming.has_value()} + !wanted.switches.empty() +
                                !wanted.ssn.empty() + !wanted.cases.empty()};
  const bool met =
      (wanted.called.empty() || closeness[0] != 0) &&
      (wanted.calling.empty() || closeness[1] != 0) && (wanted.imsi.empty() || closeness[2] != 0) &&
      (wanted.visited_networks.empty() || is_in(wanted.visited_networks, where)) &&
      (wanted.visited_countries.empty() || closeness[4] != 0) &&
      (!wanted.roaming || wanted.roaming == where.is_roaming(config, call.imsi)) &&
      (wanted.cases.empty() || wanted.cases.has(call_case)) && comes_by(wanted, config, route);
  return met ? std::optional(closeness) : std::nullopt;
}

}  // namespace

std::optional<std::uint16_t> first_to_serve(const Services& services, std::uint16_t place,
                                            Kind kind) {
  std::optional<std::uint16_t> found = place;
  while (found && !services[*found].service->serves(kind)) found = services[*found].next;
  return found;
}

std::optional<std::uint16_t> choose_service(const Generation& generation, const Record& call,
                                            config::CallCase call_case, const sccp::Route& route,
                                            const Whereabouts& where) {
  const Services& services = *generation.services;
  std::optional<std::uint16_t> chosen;
  std::optional<Closeness> closest;  // of the one that is chosen, if that has conditions
  for (const KeyedService& each : services) {
    if (each.key != call.service_key || (chosen && !each.has_conditions)) continue;
    const auto taker =
        first_to_serve(services, static_cast<std::uint16_t>(&each - services.data()), call.kind);
    if (!taker) continue;
    if (each.has_conditions) {
      const auto closeness =
          closeness_to(each.conditions, *generation.config, call, call_case, route, where);
      if (!closeness || (chosen && closeness <= closest.value_or(Closeness{}))) continue;
      closest = closeness;
    }
    chosen = taker;
  }
  return chosen;
}

}  // namespace mehari::scf
