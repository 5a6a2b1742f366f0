#pragma once

#include "config/config.h"
#include "scf/service.h"

namespace mehari::services {

// Supervises a call in slices of talk time, up to a limit.
class Charging final : public scf::Service {
 public:
  explicit Charging(const config::Charging& settings) : settings_(settings) {}

  void on_initial_dp(scf::Call& call, const cap::InitialDp& request) const override;
  void on_period_over(scf::Call& call) const override;

 private:
  void grant_slice(scf::Call& call) const;

  config::Charging settings_;
};

}  // namespace mehari::services
