// The threads that own the Diameter connections. Each serves a share of the call cores.
#pragma once

#include <deque>
#include <memory>

#include "charging/uplink.h"
#include "mgmt/metrics/snapshot.h"

namespace mehari::node {

class CreditWorkers {
 public:
  // Throws if a TLS file cannot be used. The threads inherit the caller's affinity, and each of
  // them calls `tap`.
  CreditWorkers(const config::Config& config, unsigned call_cores, const diameter::Tap& tap = {});
  CreditWorkers(const CreditWorkers&) = delete;
  CreditWorkers& operator=(const CreditWorkers&) = delete;
  ~CreditWorkers();

  charging::Uplink& uplink(unsigned core) { return uplinks_[core]; }

  // Returns once each peer is open or has failed, or after two seconds, so that the first calls
  // find an OCS.
  void await_first_attempts() const;
  // Once the clients have stopped: disconnects, and ends the threads.
  void stop();

  // The peers, and the workers' counters. Any thread may call it.
  void report(mgmt::Snapshot& snapshot) const;

 private:
  class Worker;

  const config::Config& config_;
  std::deque<charging::Uplink> uplinks_;
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace mehari::node
