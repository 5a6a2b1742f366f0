#include "cluster/cluster.h"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include "base/worker_thread.h"

namespace mehari::cluster {

std::vector<std::string> topics_of(std::uint64_t origin) {
  return {"heartbeat", fmt::format("{:016x}", origin)};
}

Cluster::Cluster(Setup setup)
    : config_(setup.config),
      ids_(setup.ids),
      references_(ids_, config_),
      nats_(setup.nats),
      origin_(setup.origin),
      range_{config_.calls.first_transaction_id, config_.calls.last_transaction_id},
      logs_(std::move(setup.logs)),
      limits_(setup.limits),
      discard_after_(std::move(setup.discard_after)),
      has_active_link_(std::move(setup.has_active_link)),
      random_id_(std::move(setup.random_id)),
      unclaimed_(std::move(setup.unclaimed)),
      members_(origin_, config_.cluster->lease),
      has_unclaimed_(!unclaimed_.empty()) {
  for (checkpoint::Log* log : logs_) {
    ports_.emplace_back(config_.node.point_code, Waker([this] { post_bell_.ring(); }),
                        setup.ring_room);
    log->set_cluster_waker(Waker([this] { log_bell_.ring(); }));
  }
  begin_run();
}

void Cluster::start() {
  const auto repeating = [this](Instant (Cluster::*step)(), Bell& bell, Duration least_pause) {
    return [=, this, &bell](const std::stop_token& stop) {
      for (Instant next; bell.wait_until(stop, next);) {
        const Instant began = Clock::now();
        next = (this->*step)();
        // The cores may ring every millisecond, and a bell that is not waited for costs nothing.
        std::this_thread::sleep_until(std::min(next, began + least_pause));
      }
    };
  };
  nats_.connect();
  post_thread_ = worker_thread("mehari-post", repeating(&Cluster::post_step, post_bell_, 0s));
  log_thread_ = worker_thread("mehari-log", repeating(&Cluster::write_step, log_bell_, 4ms));
  watch_thread_ = worker_thread("mehari-watch", repeating(&Cluster::watch_step, watch_bell_, 0s));
  for (Lock lock(mutex_); !log_tried_; lock.lock()) {
    lock.unlock();
    std::this_thread::sleep_for(2ms);
  }
}

void Cluster::leave() {
  set_draining(true, false);
  watch_thread_ = {};
  log_thread_ = {};
  const Instant until = nats_.now().instant + 5s;
  do {
    writing_->sealed_at = {};
    write_step();
    writing_->batcher.collect(false);
  } while (!writing_->has_failed && writing_->batcher.has_changes() && nats_.now().instant < until);
  post_thread_ = {};

  Heartbeat last = heartbeat();
  last.stance = Heartbeat::Stance::resigned;
  const bool is_spent = !is_leaving_ && totals_.empty() && (!takeover_ || takeover_->is_copied) &&
                        std::ranges::none_of(logs_, &checkpoint::Log::entries);
  try {
    if (is_spent) nats_.delete_stream(log_name(run_));
  } catch (const NatsFault& fault) {
    spdlog::warn("cluster: {}; another node will finish what the log holds", fault.what());
  }
  nats_.post("heartbeat", encode(last));
}

std::uint64_t Cluster::sum(Figure CorePort::Figures::*figure) const {
  std::uint64_t total = 0;
  for (const CorePort& port : ports_) total += (port.figures.*figure).get();
  return total;
}

void Cluster::set_draining(bool draining, bool handing_over) {
  const Lock lock(mutex_);
  draining_ = draining;
  wants_hand_over_ = handing_over && (wants_hand_over_ || !handing_over_);
  handing_over_ = handing_over;
  beat_due_ = true;
  log_bell_.ring();
  post_bell_.ring();
}

std::string Cluster::hand_over_fault() const {
  const Lock lock(mutex_);
  if (!log_fault_.empty()) return log_fault_;
  return members_.has_successor() ? "" : "no other node is serving";
}

bool Cluster::is_empty() const {
  const Lock lock(mutex_);
  return sum(&CorePort::Figures::shared_calls) + sum(&CorePort::Figures::held_records) == 0 &&
         !(wants_hand_over_ && members_.has_successor()) && !is_leaving_ && !takeover_ &&
         !(resigned_ && members_.knows(*resigned_)) && farewells_.empty();
}

Status Cluster::status() const {
  const Lock lock(mutex_);
  const Duration wait = waiting_since_ != never ? nats_.now().instant - waiting_since_ : Duration{};
  return {.name = config_.cluster->name,
          .fault = log_fault_,
          .conflict = members_.conflict(heartbeat()),
          .checkpointed_calls = sum(&CorePort::Figures::shared_calls),
          .remainders = sum(&CorePort::Figures::remainders),
          .lag = std::max({lags_[0], lags_[1], wait}),
          .nodes = members_.nodes()};
}

}  // namespace mehari::cluster
