// A simulated switch on the same DPDK path as a node.
#pragma once

#include <cstdio>
#include <functional>
#include <stop_token>

#include "app/signalling.h"
#include "sim/load.h"

namespace mehari::app {

class Rig {
 public:
  struct Pace {
    Duration timeout = 5s;
    bool real_time = false;
  };

  // `config` is a switch's, and outlives the rig.
  explicit Rig(const config::Config& config);

  // On the configured core: brings the link up, runs `script` and takes the link down. SIGINT
  // and SIGTERM, which must be blocked, cut it short. Throws if the link does not come up.
  void run(const std::function<void()>& script);

  // For the script. The ladder and the progress are written as they happen, unless null.
  sim::CallResult call(const sim::CallPlan& plan, Pace pace, std::FILE* ladder_out);
  void load(sim::Load& load, std::uint32_t capacity, Pace pace, std::FILE* progress_out);
  bool interrupted() const { return stop_.stop_requested(); }

 private:
  sim::Switch::Settings settings(std::uint32_t capacity, Pace pace) const;
  // Polls until `done()`. `step(now)` returns its own count of work, and when it next has some.
  template <typename Step, typename Done>
  void poll(const Step& step, const Done& done);

  struct Nobody final : sccp::User {
    void on_unitdata(const sccp::Route& /*route*/, Bytes /*data*/, Instant /*now*/) override {}
  };

  const config::Config& config_;
  dataplane::Eal eal_;
  Ports ports_;
  IoGroup group_;
  Signalling signalling_;
  Nobody nobody_;
  std::stop_token stop_;
};

}  // namespace mehari::app
