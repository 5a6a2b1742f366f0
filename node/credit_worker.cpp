#include "node/credit_worker.h"

#include <pthread.h>

#include <mutex>
#include <thread>

#include "node/credit_sockets.h"

namespace mehari::node {
namespace {

std::string_view shown_state(diameter::Peer::State state) {
  using enum diameter::Peer::State;
  switch (state) {
    case connecting:
    case wait_cea: return "connecting";
    case open:
    case probing: return "open";
    case suspect: return "suspect";
    case leaving:
    case closing: return "closing";
    default: return "down";
  }
}

}  // namespace

class CreditWorkers::Worker {
 public:
  Worker(CreditWorkers& all, unsigned number, diameter::Tap tap)
      : sockets_(all.config_.ocs_peers, all.config_.diameter.value().timeout),
        connections_({all.config_, number, all.uplinks_, sockets_, std::move(tap),
                      [&all](unsigned worker, charging::Inquiry inquiry) {
                        all.workers_[worker]->post(std::move(inquiry));
                      }},
                     Clock::now(), Utc::clock::now()),
        peer_states_(all.config_.ocs_peers.size()) {}

  void start() {
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  }
  void request_stop() { thread_.request_stop(); }
  void join() {
    if (thread_.joinable()) thread_.join();
  }

  // Any thread may call these.
  void wake() const { sockets_.wake(); }
  void post(charging::Inquiry inquiry) {
    const std::scoped_lock lock(mutex_);
    inquiries_.push_back(std::move(inquiry));
    if (!has_inquiries_.exchange(true)) wake();
  }
  bool has_attempted() const { return attempted_; }
  std::string_view state_of(std::size_t peer) const { return shown_state(peer_states_[peer]); }
  CounterView counters() const { return connections_.counters().view(); }

 private:
  void run(const std::stop_token& stop) {
    pthread_setname_np(pthread_self(), "mehari-diameter");
    const std::stop_callback waker(stop, [this] { wake(); });
    for (turn(); !stop.stop_requested(); turn()) sleep();
    connections_.stop(Clock::now());
    for (turn(); !connections_.stopped(); turn()) sleep();
  }

  void sleep() { sockets_.receive(connections_, connections_.next_deadline()); }

  void turn() {
    const Instant now = Clock::now();
    if (has_inquiries_) {
      for (charging::Inquiry& each : take_inquiries()) connections_.take(std::move(each), now);
    }
    connections_.poll(now);
    sockets_.flush();
    const auto& peers = connections_.peers();
    for (std::size_t i = 0; i < peers.size(); ++i) {
      peer_states_[i].store(peers[i].state(), std::memory_order_relaxed);
    }
    if (!attempted_) attempted_ = std::ranges::none_of(peers, &diameter::Peer::is_opening);
  }

  std::vector<charging::Inquiry> take_inquiries() {
    const std::scoped_lock lock(mutex_);
    has_inquiries_ = false;
    return std::exchange(inquiries_, {});
  }

  CreditSockets sockets_;
  charging::Connections connections_;
  std::mutex mutex_;
  std::vector<charging::Inquiry> inquiries_;  // from other workers
  std::atomic<bool> has_inquiries_ = false;
  std::vector<std::atomic<diameter::Peer::State>> peer_states_;
  std::atomic<bool> attempted_ = false;
  std::jthread thread_;
};

CreditWorkers::CreditWorkers(const config::Config& config, unsigned call_cores,
                             const diameter::Tap& tap)
    : config_(config) {
  const unsigned count = charging::worker_count(config.diameter.value(), call_cores);
  for (unsigned core = 0; core < call_cores; ++core) {
    uplinks_.emplace_back(Waker([this, worker = core % count] { workers_[worker]->wake(); }));
  }
  for (unsigned number = 0; number < count; ++number) {
    workers_.push_back(std::make_unique<Worker>(*this, number, tap));
  }
  for (const auto& worker : workers_) worker->start();
}

CreditWorkers::~CreditWorkers() { stop(); }

void CreditWorkers::await_first_attempts() const {
  const Instant until = Clock::now() + 2s;
  for (const auto& worker : workers_) {
    while (!worker->has_attempted() && Clock::now() < until) std::this_thread::sleep_for(1ms);
  }
}

void CreditWorkers::stop() {
  for (const auto& worker : workers_) worker->request_stop();
  for (const auto& worker : workers_) worker->join();
}

// A peer is open only if it is so for every worker: the cores of any other cannot use it.
void CreditWorkers::report(mgmt::Snapshot& snapshot) const {
  for (const auto& worker : workers_) snapshot.add(worker->counters());
  for (std::size_t peer = 0; peer < config_.ocs_peers.size(); ++peer) {
    mgmt::Snapshot::Peer shown{&config_.ocs_peers[peer], "open"};
    for (const auto& worker : workers_) {
      if (shown.open()) shown.state = worker->state_of(peer);
    }
    snapshot.peers.push_back(shown);
  }
}

}  // namespace mehari::node
