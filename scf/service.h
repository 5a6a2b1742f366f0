#pragma once

#include <memory>
#include <vector>

#include "scf/call.h"

namespace mehari::scf {

// Says what should happen to calls. Every call core uses the same object, so it keeps nothing
// about a call and never blocks.
class Service {
 public:
  virtual ~Service() = default;

  virtual void on_initial_dp(Call& call, const cap::InitialDp& request) const = 0;

  // Only after Call::monitor().
  virtual void on_event(Call& call, const cap::EventReportBcsm& event) const {
    if (event.interrupted) call.proceed();
  }

  // A grant is used up, and the call goes on.
  virtual void on_period_over(Call& /*call*/) const {}
};

struct KeyedService {
  std::uint32_t key = 0;
  std::unique_ptr<const Service> service;
};

// In the order of Config::services.
using Services = std::vector<KeyedService>;

}  // namespace mehari::scf
