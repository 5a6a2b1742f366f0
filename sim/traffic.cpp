#include "sim/traffic.h"

#include <string>

#include "cap/operations.h"
#include "services/number_table.h"

namespace mehari::sim {
namespace {

// The same count of digits: the sum wraps around.
Digits plus(const Digits& number, std::uint32_t amount) {
  std::string text(number.text());
  for (auto digit = text.rbegin(); digit != text.rend() && *digit <= '9' && amount != 0; ++digit) {
    amount += static_cast<std::uint32_t>(*digit - '0');
    *digit = static_cast<char>('0' + amount % 10);
    amount /= 10;
  }
  return *Digits::parse(text);
}

void expect_portability(std::vector<PlannedCall>& calls, const config::Portability& service,
                        const Digits& country_code) {
  const auto table = services::NumberTable::load(service.numbers);
  for (PlannedCall& call : calls) {
    const Digits& called = call.plan.called;
    call.expected = {.kind = Answer::Kind::proceed};
    if (const auto route = table.find(called)) {
      const Digits national =
          called.starts_with(country_code) ? called.without_first(country_code.size()) : called;
      call.expected = {.kind = Answer::Kind::connect, .destination = *route->followed_by(national)};
    }
  }
}

}  // namespace

std::vector<PlannedCall> plan_traffic(const CallPlan& first, std::uint32_t count,
                                      const config::Config& config) {
  std::vector<PlannedCall> calls(count, {first});
  for (std::uint32_t index = 0; index < count; ++index) {
    CallPlan& plan = calls[index].plan;
    plan.called = plus(first.called, index);
    plan.calling = plus(first.calling, index);
    plan.talk -= first.talk * (index % 16) / 32;
  }
  const auto service =
      std::ranges::find(config.services, first.service_key, &config::Service::service_key);
  if (service == config.services.end()) return calls;
  if (const auto* portability = std::get_if<config::Portability>(&service->kind)) {
    expect_portability(calls, *portability, config.node.country_code);
  } else {
    for (PlannedCall& call : calls)
      call.expected = {.kind = Answer::Kind::proceed, .charged = true};
  }
  return calls;
}

}  // namespace mehari::sim
