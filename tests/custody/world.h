// A simulated switch, an STP, some hosts, NATS and an OCS, on one virtual clock.
#pragma once

#include <spdlog/logger.h>

#include "sim/scenario/runner.h"
#include "tests/custody/host.h"

namespace mehari::test {

class World {
 public:
  struct Setup {
    std::uint64_t seed = 1;
    Audit::Terms terms;
    unsigned hosts = 1;
    std::uint32_t capacity = 0;  // of each node, and of the switch
    Duration slice{};
    Duration sync_interval{};
    std::uint64_t record_file_size = 0;
    Duration lease{};
    Sizes sizes;
  };
  static constexpr Duration tick = 20ms;

  // It returns once the nodes serve. What they log is kept for finish().
  World(const Setup& setup, Met& met);
  ~World();

  // Mostly a call of any phase, and otherwise a short message or a data session.
  void dial(Duration longest_talk);
  void advance(Duration time);
  // Ends all trouble, runs until nothing is left, and stops the nodes. Gives what is wrong then,
  // with what the nodes had logged meanwhile.
  std::vector<std::string> finish();

  Instant now() const { return around.time.instant; }

  Surroundings around;
  Host::Habits habits;
  std::deque<Host> hosts;
  bool spreads_dialogues = false;  // the STP does not go by a message's transaction id

 private:
  class Journal;

  void step();
  void route(const sccp::Route& route, Bytes message);
  // Empty if nothing is left to do.
  std::string business();
  bool run_until_quiet();
  void pass_time(Duration time);

  Setup setup_;
  Met& met_;
  std::shared_ptr<Journal> journal_;
  std::shared_ptr<spdlog::logger> usual_logger_;
  sim::Wire to_stp_;
  sim::Runner switch_;
};

}  // namespace mehari::test
