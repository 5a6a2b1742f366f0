// A simulated switch on the same DPDK path as a node.
#pragma once

#include <cstdio>
#include <functional>
#include <stop_token>

#include "cli/sim/sim_core.h"
#include "sim/load/load.h"
#include "sim/load/recording.h"
#include "sim/recorder.h"
#include "sim/scenario/verdict.h"

namespace mehari::cli {

class SimHost {
 public:
  struct Pace {
    Duration timeout = 5s;
    bool real_time = false;
  };

  // The calls of one load, or of several in turn, with what each core has recorded of them.
  struct Traffic {
    std::vector<sim::PlannedCall> calls;
    Pace pace;
    bool replays = true;
    std::deque<sim::Repertoire> repertoires;
  };

  // `config` is a switch's, and outlives the SimHost. Every message goes to `pcap`, if it is given,
  // which is for one core only. With `every_link`, all links must come up, and each core begins its
  // calls on its own in turn. Otherwise one will do, and M3UA chooses.
  explicit SimHost(const config::Config& config,
                   const std::optional<std::filesystem::path>& pcap = {}, bool every_link = false);

  // Brings the links up, runs `script` on the first I/O core and takes the links down. SIGINT
  // and SIGTERM, which must be blocked, cut it short. Throws if a link does not come up.
  void run(const std::function<void()>& script);

  // For the script. The ladder and the progress are written unless they are null.
  sim::CallResult call(const sim::CallPlan& plan, Pace pace, std::FILE* ladder_out);
  sim::Verdict play(const sim::Scenario& scenario, Pace pace);
  // On every core. They share the schedule and `capacity`.
  sim::LoadFigures load(Traffic& traffic, const sim::Load::Schedule& schedule,
                        std::uint32_t capacity, std::FILE* progress_out);
  // In real time, until it is interrupted. `dial` starts calls, and says when it next will.
  void keep_calling(std::uint32_t capacity,
                    const std::function<Instant(sim::Switch&, Instant)>& dial);
  bool interrupted() const { return stop_.stop_requested(); }

 private:
  struct Tally;
  using Job = std::function<void(SimCore&)>;

  void wait_for_links();
  // What a further core does while the first runs the script.
  void help(SimCore& core, const std::stop_token& stop);
  void shut_down(SimCore& core);
  // Returns once all are done, and throws what one of them threw.
  void on_every_core(const Job& job);
  void work(SimCore& core);
  void load_on(SimCore& core, Traffic& traffic, sim::Load& load, std::uint32_t capacity,
               Tally& tally);

  sim::Settings settings(const SimCore& core, std::uint32_t capacity, Pace pace) const;
  sccp::Network& network(SimCore& core);
  void attach(SimCore& core, sccp::User& user);

  const config::Config& config_;
  bool every_link_;
  std::optional<sim::Recorder> recorder_;
  dataplane::Eal eal_;
  node::Ports ports_;
  node::IoGroup group_;
  SimCore::Rings rings_;
  std::deque<SimCore> cores_;
  std::stop_token stop_;

  const Job* job_ = nullptr;
  std::vector<std::exception_ptr> failures_;  // of the job, by core
  std::atomic<unsigned> jobs_given_ = 0;
  std::atomic<unsigned> working_ = 0;
  std::atomic<bool> job_failed_ = false;
  std::atomic<bool> closing_ = false;
  std::atomic<unsigned> closed_ = 0;
};

}  // namespace mehari::cli
