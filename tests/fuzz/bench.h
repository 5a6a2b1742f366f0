#pragma once

#include "node/core.h"
#include "tests/fuzz/campaign.h"
#include "tests/fuzz/peer.h"
#include "tests/fuzz/setup.h"

namespace mehari::fuzz {

void require(bool holds, std::string_view what);

// One core with both roles, and the two switches on its wires.
class Bench {
 public:
  Bench();

  // Moves the clock, and runs the node and the switches until none has more to send.
  void run_for(Duration time);
  // Takes one step of a good call, and checks what it brings.
  void step_good_call();
  // Brings the noisy switch's link back, if it has been lost.
  void revive();
  // Completes the good call, and waits until the node has ended and recorded all the others.
  Report finish();

  void inject(std::size_t port, Buffer frame) {
    wires_.each[port].to_node.push_back(std::move(frame));
  }
  Peer& noisy() { return noisy_; }
  // The node's id of the good call in progress, or of the last.
  Bytes good_id() const { return node_id_; }
  CounterView counters(std::string_view layer) const;

 private:
  void run_stores();
  void take(const records::Record& record);
  void send_good_message();
  void check_answer();
  void check_records(std::vector<records::Record>& made, std::size_t calls,
                     records::Outcome outcome, Duration talk);
  bool both_associated() const { return ups_->get() - downs_->get() == 2; }
  const Figure* counter(std::string_view layer, std::string_view name) const;

  config::Config config_;
  scf::Services services_;
  Instant now_{};
  Wires wires_;
  tcap::IdPlan ids_;
  node::IoGroup group_{config_};
  node::Outbox outbox_{config_};
  checkpoint::Inheritance nothing_{.shares = {{}}};
  checkpoint::Log log_{{.room = 4 << 20}};
  records::RecordQueue record_queue_{1 << 20};
  node::Core core_{0};
  Peer good_;
  Peer noisy_;
  std::vector<CounterView> views_;
  const Figure* ups_;
  const Figure* downs_;

  Buffer checkpoints_;
  std::uint64_t steps_ = 0;
  Buffer own_id_;
  Buffer node_id_;
  Samples undisturbed_;  // the answer to each step, before any damage and without its ids
  std::vector<records::Record> ported_records_;
  std::vector<records::Record> charged_records_;
  std::uint64_t good_calls_ = 0;
  std::uint64_t records_ = 0;
};

}  // namespace mehari::fuzz
