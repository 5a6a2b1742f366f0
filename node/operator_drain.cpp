// Emptying a node: its calls end or move, and then its links are withdrawn.
#include <spdlog/spdlog.h>

#include "node/operator.h"

namespace mehari::node {

using mgmt::NodeState;
using mgmt::Refusal;

void Operator::drain(std::optional<Duration> limit, bool hand_over) {
  const Turn turn = take_turn();
  Membership* membership = node_.membership();
  if (hand_over) {
    const std::string fault = membership != nullptr ? membership->cluster().hand_over_fault()
                                                    : "the node has no [cluster]";
    if (!fault.empty())
      throw Refusal(Refusal::Kind::conflict, "no call can be handed over: " + fault);
    handing_over_ = true;
    if (!limit) drain_limit_ = std::min(drain_limit_, Clock::now() + hand_over_limit);
  }
  if (membership != nullptr) membership->cluster().set_draining(true, handing_over_);
  if (limit) drain_limit_ = Clock::now() + *limit;
  if (standing_.state != NodeState::running) return;
  was_empty_ = false;
  amend([](Standing& standing) { standing.state = NodeState::draining; });
}

void Operator::resume() {
  const Turn turn = take_turn();
  drain_limit_ = never;
  handing_over_ = false;
  if (Membership* membership = node_.membership()) membership->cluster().set_draining(false, false);
  amend([](Standing& standing) {
    standing.state = NodeState::running;
    standing.links_withdrawn = false;
  });
}

void Operator::advance_drain(Instant now) {
  if (live_calls() != 0) drain_slots(now >= drain_limit_);
  // The tick in between lets the last answers reach their links.
  Membership* membership = node_.membership();
  const bool empty =
      live_calls() == 0 && (membership == nullptr || membership->cluster().is_empty());
  if (!std::exchange(was_empty_, empty) || !empty) return;
  if (!standing_.links_withdrawn)
    return amend([](Standing& standing) { standing.links_withdrawn = true; });
  for (std::size_t link = 0; link < standing_.blocked.size(); ++link) {
    if (node_.links().figures(static_cast<config::LinkId>(link)).withdrawing) return;
  }
  if (node_.snapshot().is_reporting()) return;
  amend([](Standing& standing) { standing.state = NodeState::drained; });
  spdlog::info("drained: no call is live, and the ASPs are down");
}

// For a tenth of a second, and no faster than the links and the OCS take the last messages.
void Operator::drain_slots(bool overdue) {
  constexpr unsigned calls_at_once = 64;
  const bool handing_over =
      handing_over_ && node_.membership()->cluster().hand_over_fault().empty();
  for (std::size_t index = 0; index < next_to_drain_.size(); ++index) {
    Core& core = *node_.call_cores()[index];
    CallRole& calls = *core.calls;
    Slot& next = next_to_drain_[index];
    const Instant until = Clock::now() + Duration(100ms) / static_cast<int>(next_to_drain_.size());
    while (next < calls.engine.capacity() && Clock::now() < until &&
           !(overdue && any_link_congested())) {
      run_on(core, [&](Instant now) {
        if (calls.congested() || calls.custody.is_congested()) return;
        const Slot end = std::min(next + slots_at_once, calls.engine.capacity());
        for (unsigned cut = 0; next < end && cut < calls_at_once; ++next) {
          if (calls.engine.drain(next, overdue, handing_over, now)) ++cut;
        }
      });
    }
    if (next == calls.engine.capacity()) next = 0;
  }
}

bool Operator::any_link_congested() {
  bool congested = false;
  for (Core& core : node_.cores()) {
    if (core.io)
      run_on(core, [&](Instant) { congested = congested || core.io->signalling.any_congested(); });
  }
  return congested;
}

}  // namespace mehari::node
