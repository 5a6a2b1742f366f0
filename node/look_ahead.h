// On a core with both roles, what a ring does for a call core: it gathers messages, so that the
// memory which they need is asked for before any of them is served.
#pragma once

#include "scf/core/engine.h"

namespace mehari::node {

class LookAhead final : public sccp::User {
 public:
  explicit LookAhead(scf::Engine& engine) : engine_(engine) {}

  void on_unitdata(const sccp::Route& route, Bytes data, Instant now) override {
    const bool holds = engine_.waits_for_memory() && data.size() <= bytes_.size();
    if (!holds || held_.full() || data.size() > bytes_.size() - used_) flush(now);
    if (!holds) return engine_.input().on_unitdata(route, data, now);
    routes_[held_.size()] = route;
    std::uint8_t* const copy = bytes_.data() + used_;
    held_.push_back({copy, copy_bytes(data, copy)});
    used_ += data.size();
  }
  void on_notice(const sccp::Route& route, Bytes data, sccp::ReturnCause cause,
                 Instant now) override {
    flush(now);
    engine_.input().on_notice(route, data, cause, now);
  }

  // At the end of each burst.
  void flush(Instant now) {
    if (held_.empty()) return;
    engine_.expect(held_);
    for (std::size_t place = 0; place < held_.size(); ++place)
      engine_.input().on_unitdata(routes_[place], held_[place], now);
    held_.clear();
    used_ = 0;
  }

 private:
  scf::Engine& engine_;
  scf::Engine::Batch held_;
  std::size_t used_ = 0;
  std::array<sccp::Route, scf::Engine::Batch::capacity()> routes_;
  std::array<std::uint8_t, 8192> bytes_{};
};

}  // namespace mehari::node
