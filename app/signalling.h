#pragma once

#include <deque>

#include "dataplane/port.h"
#include "m3ua/layer.h"
#include "sccp/layer.h"
#include "sctp/stack.h"

namespace mehari::app {

// The configured ports, started.
class Ports {
 public:
  Ports(const dataplane::Eal& eal, const config::Config& config);

  std::vector<dataplane::Attachment> attachments();
  void list_counters(std::vector<CounterView>& views) const;

 private:
  std::deque<dataplane::Port> ports_;
};

// One I/O core's layers, from Ethernet up to SCCP.
class Signalling {
 public:
  Signalling(const config::Config& config, const std::vector<dataplane::Attachment>& ports,
             Instant now);

  sccp::Layer& sccp() { return sccp_; }
  bool active() const { return m3ua_.any_active(); }

  // Takes a burst from each port. Returns the count of frames.
  std::size_t receive(Instant now) { return host_.poll(stack_, now); }
  // Runs timers, and sends what this turn has produced.
  void transmit(Instant now);

  // Takes the ASPs down and then the associations. Call it each turn until it returns true.
  bool shut_down(Instant now);

  void list_counters(std::vector<CounterView>& views) const;

 private:
  dataplane::Host host_;
  sctp::Stack stack_;
  m3ua::Layer m3ua_;
  sccp::Layer sccp_;
  Instant next_tick_;
  Instant give_up_at_ = never;
  bool closing_ = false;
};

}  // namespace mehari::app
