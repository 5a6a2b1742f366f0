// A machine with a disk, on which a node is started again whenever it has ended.
#pragma once

#include "tests/custody/process.h"
#include "tests/scratch_directory.h"

namespace mehari::test {

// What a run has met.
struct Met {
  std::array<std::uint64_t, point_count> kills{};  // by Point
  std::uint64_t kills_in_recovery = 0;
  std::uint64_t kills_in_sweep = 0;
  std::uint64_t power_cuts = 0;
  std::uint64_t stops = 0;
  std::uint64_t takeovers = 0;
  std::uint64_t fencings = 0;
  std::uint64_t hand_overs = 0;
  MemoryNats::Seen nats;
  Audit::Tally calls;
};

class Host {
 public:
  // Each count is the odds against something, and 0 stands for never.
  struct Habits {
    Duration longest_outage{};
    unsigned power_cut = 0;      // in place of a kill
    unsigned kill_at_start = 0;  // or soon after it
    unsigned other_cores = 0;    // than two
    Duration longest_notice{};   // until the STP stops sending to a node that is gone
  };
  struct Setup {
    Surroundings& around;
    Met& met;
    unsigned number;
    config::Config config;  // it is given its names, its ids and its directories
    Sizes sizes;
    const Habits& habits;
  };
  // The bits above so many of a transaction id name its host.
  static constexpr unsigned id_shift = 28;

  explicit Host(Setup setup);
  static inline const Host* running = nullptr;

  void turn();
  // Whether the STP would send it a message.
  bool seems_up() const { return around_.time.instant < seems_up_until_; }
  void receive(const sccp::Route& route, Bytes message);

  // Null while it is down or stopping.
  Process* serving() { return process_ && !process_->is_stopping() ? process_.get() : nullptr; }
  // At a random point that is soon to come.
  void kill_soon();
  void pause(Duration time);
  void spare() { kernel_.spare(); }
  // It stops, and is not started again.
  void retire();
  bool is_down() const { return !process_; }

  const std::string& name() const { return config_.node.name; }
  std::vector<std::string> checkpoint_files() const;

 private:
  void start();
  void end(bool is_killed);

  Surroundings& around_;
  Met& met_;
  unsigned number_;
  config::Config config_;
  Sizes sizes_;
  const Habits& habits_;
  ScratchDirectory directory_{"/dev/shm"};
  scf::Services services_;
  Kernel kernel_;
  Point doomed_at_{};
  std::unique_ptr<Process> process_;
  Instant start_at_;
  Instant paused_until_;
  Instant seems_up_until_;
  bool is_retired_ = false;
};

}  // namespace mehari::test
