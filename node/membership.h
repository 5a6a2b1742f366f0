// Joins a node's checkpoints, records and number tables to its cluster.
#pragma once

#include "cluster/cluster.h"
#include "cluster/number_feed.h"
#include "cluster/record_feed.h"
#include "m3ua/shared.h"
#include "node/generations.h"
#include "node/storage.h"

namespace mehari::node {

class Membership {
 public:
  // All of these outlive it.
  struct Parts {
    Storage& storage;
    Generations& generations;
    const m3ua::Shared& links;
  };

  // Throws UsageError if a file of credentials cannot be used.
  Membership(const config::Config& config, const tcap::IdPlan& ids, Parts parts);

  cluster::Cluster& cluster() { return cluster_; }
  const cluster::Cluster& cluster() const { return cluster_; }
  cluster::NumberFeed& numbers() { return *numbers_; }

  void start();
  // Once the cores and the records have stopped.
  void leave();
  void report(mgmt::Snapshot& snapshot) const;

 private:
  bool has_active_link() const;

  const config::Config& config_;
  Parts parts_;
  std::uint64_t origin_;
  cluster::Nats nats_;
  cluster::Cluster cluster_;
  std::optional<cluster::NumberFeed> numbers_;
  std::optional<cluster::RecordFeed> records_;
};

}  // namespace mehari::node
