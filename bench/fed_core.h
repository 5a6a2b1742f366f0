// A call core that is fed from memory, through the rings that an I/O core would use.
#pragma once

#include "bench/backend.h"
#include "bench/canned.h"
#include "node/node.h"
#include "services/services.h"

namespace mehari::bench {

class FedCore {
 public:
  // It has room for `calls`, and each plays one of the dialogues.
  FedCore(const Lab& lab, const Canned& canned, std::uint32_t calls)
      : canned_(canned),
        services_(services::load(lab.node())),
        ids_({}, 1, calls, 1),
        traces_(lab.node()),
        tracer_(lab.node().management.message_history, traces_.sink(0)),
        backend_(lab.node(), now_),
        core_(backend_.setup({&unshed(lab.node()), &services_}, ids_, outward_, tracer_), now_),
        calls_(calls) {
    core_.from_io = {&inward_};
    core_.to_io = {&outward_};
    backend_.start(core_.custody, now_);
  }

  // Each of these calls sends its next message, and a call that has ended begins again. Gives the
  // time that the core and its workers took. The clock that it sees hardly moves, so no timer
  // fires.
  Duration step(std::span<const std::uint32_t> burst) {
    for (const std::uint32_t index : burst) {
      inward_.send(canned_.route,
                   exchange_of(index).question_for(index, calls_[index].node_id, scratch_));
    }
    inward_.flush();
    Duration taken{};
    do {
      const Instant start = Clock::now();
      core_.poll(now_ += 1ns);
      core_.commit(now_);
      backend_.work(now_);
      taken += Clock::now() - start;
      backend_.run_ocs(now_);
    } while (core_.custody.credit() != nullptr && core_.custody.credit()->is_waiting());

    const auto* next = burst.data();
    const auto* const end = next + burst.size();
    outward_.receive([&](const node::Envelope& /*envelope*/, Bytes answer) {
      next = std::find_if(next, end, std::bind_front(&FedCore::is_answered, this));
      if (next == end) throw std::runtime_error("the node gave an answer too many");
      calls_[*next].node_id = exchange_of(*next).check(answer, *next);
      ++next;
    });
    if (std::any_of(next, end, std::bind_front(&FedCore::is_answered, this))) {
      throw std::runtime_error("the node left a message unanswered");
    }
    for (const std::uint32_t index : burst) {
      if (++calls_[index].step == dialogue_of(index).size()) calls_[index].step = 0;
    }
    return taken;
  }

  std::uint32_t live_calls() const { return core_.engine.live_calls(); }
  std::uint32_t oversized_calls() const { return core_.engine.oversized_calls(); }
  // The last record leaves the core at its next poll.
  std::uint64_t completed_calls() {
    for (int round = 0; round < 2; ++round) step({});
    return backend_.completed_calls();
  }
  std::uint64_t credit_requests() const { return backend_.credit_requests(); }

 private:
  struct Call {
    std::uint32_t node_id = 0;
    std::uint32_t step = 0;
  };

  const config::Config& unshed(const config::Config& config) {
    config_ = config;
    config_.overload.max_use = 100;
    return config_;
  }
  const std::vector<Exchange>& dialogue_of(std::uint32_t index) const {
    return canned_.dialogues[index % canned_.dialogues.size()];
  }
  const Exchange& exchange_of(std::uint32_t index) const {
    return dialogue_of(index)[calls_[index].step];
  }
  bool is_answered(std::uint32_t index) const { return !exchange_of(index).answer.empty(); }

  const Canned& canned_;
  config::Config config_;
  scf::Services services_;
  tcap::IdPlan ids_;
  mgmt::Traces traces_;
  scf::Tracer tracer_;
  node::CoreRing inward_;
  node::CoreRing outward_;
  Instant now_ = Clock::now();
  Backend backend_;
  node::CallRole core_;
  std::vector<Call> calls_;
  std::vector<std::uint8_t> scratch_;
};

}  // namespace mehari::bench
