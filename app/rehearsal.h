// A node's services and a simulated switch in one thread, on a virtual clock. It needs no port and
// no running node, writes no record and has no OCS. Only a script's HTTP requests are real.
#pragma once

#include "app/commands.h"
#include "app/http_thread.h"
#include "ops/record_format.h"
#include "scf/engine.h"
#include "sim/recorder.h"
#include "sim/runner.h"
#include "sim/wire.h"

namespace mehari::app {

class Rehearsal final : private scf::RecordSink, private diameter::CreditPort {
 public:
  // Throws UsageError.
  explicit Rehearsal(const SimOptions& options);

  const config::Config& config() const { return config_; }

  struct Played {
    sim::Verdict verdict;
    std::string records;  // a JSON list
    std::string ways;     // a line for each call that had a plan
  };
  // Each begins at the options' time.
  Played play(const sim::Scenario& scenario);
  void finish();

 private:
  bool offer(const scf::Record& record) override;
  bool offer(const diameter::CreditRequest& request) override;
  void answer_requests();

  config::Config config_;
  scf::Services services_;
  tcap::IdPlan ids_;
  ops::RecordFormat format_;
  std::optional<HttpThread> http_;
  std::optional<sim::Recorder> recorder_;
  std::deque<diameter::CreditAnswer> refusals_;
  sim::Wire to_node_;
  sim::Wire to_switch_;
  Instant now_ = Clock::now();
  std::optional<std::string> at_;
  ops::TimeAnchor anchor_;
  Duration timeout_;
  scf::Engine engine_;
  Played played_;
};

// The JSON object, with one more member.
std::string with_member(std::string object, std::string_view key, std::string_view value);

}  // namespace mehari::app
