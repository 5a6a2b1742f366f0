#include "node/membership.h"

#include "base/random_id.h"
#include "records/pump.h"

namespace mehari::node {

Membership::Membership(const config::Config& config, const tcap::IdPlan& ids, Parts parts)
    : config_(config),
      parts_(parts),
      origin_(random_id()),
      nats_(config, cluster::topics_of(origin_)),
      cluster_({config, ids, nats_, origin_, parts.storage.logs(), parts.storage.take_unclaimed(),
                std::bind_front(&checkpoint::Disk::discard_after, parts.storage.disk()),
                std::bind_front(&Membership::has_active_link, this), random_id}) {}

void Membership::start() {
  cluster_.start();
  numbers_.emplace(nats_, [this] { return parts_.generations.latest()->tables; });
  if (!config_.cluster->stream_records) return;
  records_.emplace(nats_, [names = records::spool_names(config_)] { return names.list_closed(); });
}

void Membership::leave() {
  if (records_) records_->stop();
  cluster_.leave();
}

void Membership::report(mgmt::Snapshot& snapshot) const {
  snapshot.add(cluster_.counters());
  snapshot.cluster = cluster_.status();
  if (numbers_) snapshot.cluster->numbers_fault = numbers_->fault();
  if (records_) snapshot.cluster->records_fault = records_->fault();
}

bool Membership::has_active_link() const {
  for (std::size_t link = 0; link < config_.links.size(); ++link) {
    if (parts_.links.active(static_cast<config::LinkId>(link))) return true;
  }
  return false;
}

}  // namespace mehari::node
