#pragma once

#include "node/io_group.h"
#include "node/ports.h"
#include "sccp/layer.h"
#include "sctp/stack.h"

namespace mehari::node {

// One I/O core's layers, from Ethernet up to SCCP.
class Signalling {
 public:
  // `core` is a place in Dataplane::io_cores.
  Signalling(const config::Config& config, const Attachments& ports, IoGroup& group, unsigned core,
             Instant now);

  sccp::Layer& sccp() { return sccp_; }
  bool active() const { return m3ua_.any_active(); }
  bool congested(config::LinkId link) const { return stack_.congested(link); }
  bool any_congested() const;
  // From any thread. None for a link of another core.
  std::vector<sctp::PathStatus> paths(config::LinkId link) const { return stack_.paths(link); }
  // For a link of this core.
  void set_blocked(config::LinkId link, bool blocked, Instant now);

  // Takes a burst from each port and from each other I/O core. Returns its size. For `most_bytes`
  // and is_behind(), see dataplane::Host.
  std::size_t receive(Instant now, std::size_t most_bytes = SIZE_MAX) {
    exchanged_ = exchange_.receive(m3ua_, now);
    return exchanged_ + host_.poll(stack_, now, most_bytes);
  }
  bool is_behind() const { return host_.is_behind() || exchanged_ >= dataplane::Wire::burst_size; }
  // Runs timers, and sends what this turn has produced.
  void transmit(Instant now);

  // Has the peers send their messages to other nodes, and takes in those that are on their way.
  // Call it each turn until it returns true.
  bool withdraw(Instant now);
  // Takes the ASPs down and then the associations. Call it each turn until it returns true.
  bool shut_down(Instant now);

  void list_counters(std::vector<CounterView>& views) const;

 private:
  dataplane::Host host_;
  sctp::Stack stack_;
  Exchange exchange_;
  m3ua::Layer m3ua_;
  sccp::Layer sccp_;
  config::LinkId links_;
  std::vector<config::LinkId> own_links_;  // of this core
  std::vector<bool> blocked_;
  std::size_t exchanged_ = 0;  // by the last receive()
  Instant next_tick_;
  Instant withdrawn_at_ = never;
  Instant give_up_at_ = never;
  bool closing_ = false;
};

}  // namespace mehari::node
