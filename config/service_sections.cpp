// [calls], [overload] and [[service]]
#include <fmt/core.h>

#include "config/sections.h"

namespace mehari::config {
namespace {

constexpr std::uint32_t max_capacity = 10'000'000;

Parsed<VisitedNetworks> visited_networks(const Value& value) {
  const auto items = items_of(value, 1000);
  if (!items) return failure(items.error());
  VisitedNetworks networks;
  std::vector<Digits> numbers;
  for (const Value& item : *items) {
    if (const auto place = parse_place(item.text); place && !place->area) {
      networks.codes.push_back(*place);
    } else if (const auto prefix = parse_digits(item, 15)) {
      numbers.push_back(*prefix);
    } else {
      return mismatch(item, R"(MCC-MNC, as "001-01", or a prefix of its switches' numbers)");
    }
  }
  networks.switch_numbers = PrefixSet(numbers);
  return networks;
}

void read_conditions(Table& table, const Config& config, Conditions& conditions) {
  using enum CallCase;
  table.read("called_prefix", conditions.called, number_list(config));
  table.read("calling_prefix", conditions.calling, prefixes(1000));
  table.read("imsi_prefix", conditions.imsi, prefixes(1000));
  table.read("roaming", conditions.roaming, boolean);
  if (conditions.roaming && config.node.country_code.empty()) {
    table.complain("roaming", "say with node.country_code where home is");
  }
  table.read("visited_country", conditions.visited_countries, prefixes(1000));
  table.read("visited_network", conditions.visited_networks, visited_networks);
  table.read("switch", conditions.switches, list_of(name_in(config.switches, "switch"), 256));
  table.read("ssn", conditions.ssn, list_of(subsystem, 16));
  for (const std::uint8_t ssn : conditions.ssn) {
    if (std::ranges::count(config.node.ssn, ssn) != 0) continue;
    table.complain("ssn", "no switch can call it, since node.ssn does not list it");
  }
  table.read("case", conditions.cases,
             set_of<CallCase>({{"originating", originating},
                               {"forwarded", forwarded},
                               {"terminating", terminating},
                               {"visited", visited},
                               {"trunk", trunk},
                               {"sms_originating", sms_originating},
                               {"sms_terminating", sms_terminating},
                               {"gprs", gprs}}));
}

// The last service of the chain, or null if it has none.
const Service* end_of_chain(const Service& first, const Config& config) {
  const Service* service = &first;
  for (int length = 1; service->next; ++length) {
    if (length > max_hand_overs) return nullptr;
    service = &config.services[*service->next];
  }
  return service;
}

bool may_be_a_successor(std::size_t place, const Config& config) {
  return std::ranges::any_of(config.services, [place](const Service& other) {
    return other.next == place || other.traits.picks_successor;
  });
}

}  // namespace

void read_calls(Table& table, Config& config) {
  Calls& calls = config.calls;
  const auto cores = static_cast<std::uint32_t>(config.dataplane.call_cores.size());
  table.read("capacity", calls.capacity, integer(cores, max_capacity));
  table.read("checkpoints", calls.checkpoints, boolean);
  table.read("probe_after", calls.probe_after, duration(100ms, 24h));
  table.read("probe_timeout", calls.probe_timeout, duration(100ms, 1h));
  table.read("session_probe_after", calls.session_probe_after, duration(1s, 24h));
  table.read("reset_timer_after", calls.reset_timer_after, duration(100ms, 20s));
  table.read("prompt_timeout", calls.prompt_timeout, duration(1s, 29min));

  std::vector<std::uint32_t> ids{calls.first_transaction_id, calls.last_transaction_id};
  if (!table.read("transaction_ids", ids, list_of(integer(0U, UINT32_MAX), 2))) return;
  const std::uint64_t needed = std::uint64_t{2} * cores * ((calls.capacity + cores - 1) / cores);
  if (ids.size() != 2 || ids[0] > ids[1]) {
    table.complain("transaction_ids",
                   "expected the first and the last, as [0x01000000, 0x01ffffff]");
  } else if (std::uint64_t{ids[1]} - ids[0] + 1 < needed) {
    table.complain("transaction_ids", fmt::format("a capacity of {} calls needs at least {} ids",
                                                  calls.capacity, needed));
  }
  calls.first_transaction_id = ids.front();
  calls.last_transaction_id = ids.back();
}

void read_overload(Table& table, Config& config) {
  Overload& overload = config.overload;
  table.read("max_delay", overload.max_delay, duration(1ms, 10s));
  table.read("max_use", overload.max_use, integer(1U, 100U));
  table.read("max_rate", overload.max_rate, integer(1U, 100'000'000U));
  table.read("gap", overload.gap, boolean);
  table.read("emergency_numbers", overload.emergency_numbers, list_of(digits(15), 32));
}

void read_service(Table& table, Config& config, ServiceReaders readers) {
  Service service;
  std::vector<std::string_view> kinds;
  for (const ServiceReader& reader : readers) kinds.push_back(reader.kind);
  std::size_t kind = 0;
  table.require_unique("name", service, &Service::name, identifier, config.services);
  const bool known =
      table.require("kind", kind, [&](const Value& value) { return parse_choice(value, kinds); });
  table.read("service_key", service.service_key, integer<std::uint32_t>(0, INT32_MAX));
  read_conditions(table, config, service.conditions);
  const auto twin = std::ranges::find_if(config.services, [&](const Service& other) {
    return other.service_key == service.service_key && other.conditions == service.conditions;
  });
  if (service.service_key && twin != config.services.end()) {
    table.complain_taken("service_key", twin->name);
  }
  if (known) {
    service.kind = kinds[kind];
    readers[kind].read(table, config, service);
  } else {
    for (const ServiceReader& reader : readers) {
      Service scratch;
      table.tolerate([&](Table& any) { reader.read(any, config, scratch); });
    }
  }
  table.read("default_handling", service.default_handling,
             one_of<DefaultHandling>(
                 {{"continue", DefaultHandling::proceed}, {"release", DefaultHandling::release}}));
  config.services.push_back(service);
}

void link_services(const std::vector<Value>& tables, Config& config, ServiceReaders readers) {
  std::vector<Problem> problems;
  const auto each_service = [&](const auto& visit) {
    for (std::size_t place = 0; place < tables.size(); ++place) {
      Table table(tables[place], "service", problems);
      visit(table, config.services[place], place);
    }
    throw_if_any(config.file, problems);
  };
  each_service([&](Table& table, Service& service, std::size_t /*place*/) {
    table.read("then", service.next, name_in(config.services, "service"));
  });
  each_service([&](Table& table, Service& service, std::size_t place) {
    const Service* last = end_of_chain(service, config);
    if (last == nullptr) return table.complain("then", "the chain loops, or has over 8 links");
    // A call that is let through unserved must not be one that should have been paid for.
    if (!table.has("default_handling")) service.default_handling = last->default_handling;
    if (!service.service_key && !may_be_a_successor(place, config)) {
      table.complain("service_key", "missing, and no other service hands calls to this one");
    }
  });
  for (Service& service : config.services) {
    const auto link = std::ranges::find(readers, service.kind, &ServiceReader::kind)->link;
    if (link != nullptr) link(config, service);
  }
}

}  // namespace mehari::config
