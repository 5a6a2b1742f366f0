#include "node/operator.h"

#include <fmt/core.h>

#include "base/count_of.h"
#include "mgmt/lock_deadline.h"

namespace mehari::node {

using mgmt::lock_deadline;
using mgmt::NodeState;
using mgmt::Refusal;

Operator::Operator(Node& node, mgmt::Keyring& keyring, const mgmt::Log& log)
    : node_(node),
      keyring_(keyring),
      log_(log),
      pulses_(node.cores().size()),
      standing_{.blocked = std::vector<bool>(node.config().links.size()),
                .reloads = {Clock::now()}},
      next_to_drain_(node.call_cores().size()) {
  for (Pulse& pulse : pulses_) pulse.since = Clock::now();
}

void Operator::close() {
  const Turn turn(turn_mutex_);
  closed_ = true;
}

mgmt::Snapshot Operator::snapshot() {
  mgmt::Snapshot snapshot = node_.snapshot();
  snapshot.add(log_.counters());
  for (std::size_t i = 0; i < pulses_.size(); ++i) snapshot.cores[i].stalled = pulses_[i].stalled;
  const std::scoped_lock lock(standing_mutex_);
  snapshot.state = standing_.state;
  for (std::size_t i = 0; i < snapshot.links.size(); ++i)
    snapshot.links[i].blocked = standing_.is_blocked(i);
  for (const scf::ManualGap& gap : standing_.gaps) {
    if (gap.until > snapshot.at) snapshot.gaps.push_back(gap);
  }
  snapshot.reloads = standing_.reloads;
  return snapshot;
}

void Operator::tick() {
  const Instant now = Clock::now();
  feel_pulses(now);
  if (traces().collect(std::bind_front(&Generations::service_name, &node_.generations()), now))
    unpublished_ = true;

  const Turn turn(turn_mutex_, lock_deadline(20ms));
  if (!turn || closed_ || any_stalled()) return;
  const auto ended = std::ranges::find_if(
      standing_.gaps, [now](const scf::ManualGap& gap) { return gap.until <= now; });
  if (ended != standing_.gaps.end())
    amend([ended](Standing& standing) { standing.gaps.erase(ended); });
  publish();
  if (unpublished_) return;
  try {
    if (standing_.state == NodeState::draining) advance_drain(now);
    retire_generations(now);
  } catch (const Refusal&) {
    // A core has stalled, as the next tick will see.
  }
}

// It takes several ticks too, since a whole process that was paused has no stalled core.
void Operator::feel_pulses(Instant now) {
  for (std::size_t i = 0; i < pulses_.size(); ++i) {
    Pulse& pulse = pulses_[i];
    const std::uint64_t polls = node_.cores()[i].vitals.polls.get();
    if (std::exchange(pulse.polls, polls) != polls) {
      pulse.since = now;
      pulse.ticks = 0;
    }
    pulse.stalled = ++pulse.ticks > 2 && now - pulse.since >= stalled_after;
  }
}

bool Operator::any_stalled() const {
  return std::ranges::any_of(pulses_, [](const Pulse& pulse) { return pulse.stalled.load(); });
}

std::uint64_t Operator::live_calls() { return live_calls_on(node_.call_cores()); }

Operator::Turn Operator::take_turn() {
  if (any_stalled()) throw Refusal(Refusal::Kind::unavailable, "a core is stalled");
  Turn turn(turn_mutex_, lock_deadline(10s));
  if (!turn) throw Refusal(Refusal::Kind::unavailable, "the node is busy with other orders");
  if (closed_) throw Refusal(Refusal::Kind::unavailable, "the node is stopping");
  return turn;
}

void Operator::run_on(Core& core, const Mailbox::Command& command) {
  if (!core.mailbox.run(command, stalled_after)) {
    throw Refusal(Refusal::Kind::unavailable, fmt::format("core {} is stalled", core.id()));
  }
}

void Operator::publish() {
  if (!unpublished_.exchange(false)) return;
  const std::shared_ptr<Generation> generation = node_.generations().latest();
  const scf::Suspects suspects = traces().suspects();
  const config::Dataplane& layout = config().dataplane;
  for (Core& core : node_.cores()) {
    const auto index = static_cast<unsigned>(std::ranges::find(layout.call_cores, core.id()) -
                                             layout.call_cores.begin());
    const auto instruct = [&](Instant now) {
      if (core.calls) {
        scf::Engine& engine = core.calls->engine;
        core.calls->http = node_.http_rings(index);
        core.calls->custody.adopt(generation->id, generation->for_core(index), core.calls->http);
        engine.restrictions().set_draining(standing_.state != NodeState::running);
        engine.restrictions().set_gaps(standing_.gaps);
        core.calls->tracer->watch(suspects);
      }
      if (!core.io) return;
      core.io->dispatcher.reconfigure(*generation->config);
      for (std::size_t link = 0; link < standing_.blocked.size(); ++link) {
        if (layout.io_cores[config().links[link].io_core] != core.id()) continue;
        core.io->signalling.set_blocked(static_cast<config::LinkId>(link),
                                        standing_.is_blocked(link), now);
      }
    };
    if (!core.mailbox.run(instruct, stalled_after)) unpublished_ = true;
  }
}

void Operator::publish_suspects() {
  unpublished_ = true;
  const Turn turn(turn_mutex_, lock_deadline(stalled_after));
  if (turn && !closed_ && !any_stalled()) publish();
}

void Operator::set_blocked(config::LinkId link, bool blocked, bool force) {
  const Turn turn = take_turn();
  const bool is_last =
      node_.links().active(link) && !node_.links().has_stand_in(link, standing_.blocked);
  if (const std::uint64_t live = live_calls(); blocked && !force && is_last && live != 0) {
    throw Refusal(Refusal::Kind::conflict,
                  fmt::format("it is the last active link to its peers, with {}: "
                              "drain the node, or use force",
                              count_of(live, "live call")));
  }
  amend([&](Standing& standing) { standing.blocked[link] = blocked; });
}

scf::ManualGap Operator::add_gap(scf::ManualGap gap) {
  const Turn turn = take_turn();
  if (standing_.gaps.full()) {
    throw Refusal(Refusal::Kind::conflict,
                  fmt::format("there are {} gaps already: remove one", standing_.gaps.size()));
  }
  gap.id = ++last_gap_;
  gap.used_until = gap_clocks_.data();
  while (std::ranges::count(standing_.gaps, gap.used_until, &scf::ManualGap::used_until) != 0)
    ++gap.used_until;
  *gap.used_until = Instant{};
  amend([&](Standing& standing) { standing.gaps.push_back(gap); });
  return gap;
}

std::optional<scf::ManualGap> Operator::remove_gap(std::uint32_t id) {
  const Turn turn = take_turn();
  scf::ManualGap* found = std::ranges::find(standing_.gaps, id, &scf::ManualGap::id);
  if (found == standing_.gaps.end()) return std::nullopt;
  const scf::ManualGap gap = *found;
  amend([found](Standing& standing) { standing.gaps.erase(found); });
  return gap;
}

}  // namespace mehari::node
