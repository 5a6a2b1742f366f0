#include "node/credit_thread.h"

#include <pthread.h>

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

// The answer to a request is never dropped. An OCS's own requests are, when so many wait.
std::size_t most_held(const charging::CreditAnswer& answer) {
  using Kind = charging::CreditAnswer::Kind;
  return answer.kind == Kind::answer || answer.kind == Kind::unavailable ? SIZE_MAX : 1'000'000;
}

}  // namespace

CreditThread::CreditThread(const config::Config& config, unsigned call_cores, diameter::Tap tap,
                           charging::Client::OnFinished on_finished)
    : settings_(config.diameter.value()),
      rings_(call_cores),
      sockets_(config.ocs_peers, config.diameter->timeout),
      journal_(settings_.journal),
      client_({config, sockets_, journal_,
               [this](const charging::CreditAnswer& answer) {
                 rings_[answer.session.reference % rings_.size()].answer(answer, most_held(answer));
               },
               std::move(tap), std::move(on_finished)},
              Clock::now(), std::chrono::system_clock::now()),
      peer_states_(config.ocs_peers.size()),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

void CreditThread::await_first_attempts() const {
  const Instant until = Clock::now() + 2s;
  while (!attempted_ && Clock::now() < until) std::this_thread::sleep_for(tick);
}

bool CreditThread::stop() {
  thread_.request_stop();
  if (thread_.joinable()) thread_.join();
  return journal_.close(5s) && client_.all_saved();
}

void CreditThread::report(mgmt::Snapshot& snapshot) const {
  snapshot.add(client_.counters().view());
  client_.latencies().add_to(snapshot.ocs_latency);
  for (std::size_t i = 0; i < peer_states_.size(); ++i) {
    snapshot.peers.push_back({&client_.peers()[i].settings(), shown_state(peer_states_[i])});
  }
  snapshot.pools.push_back({"credit_requests", "diameter", pending_.get(), settings_.max_pending});
  for (std::size_t i = 0; i < charges_.size(); ++i) {
    snapshot.charges[charging::ChargeList::states[i]] = charges_[i].get();
  }
  snapshot.journal_slow = journal_slow_;
}

void CreditThread::run(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "mehari-diameter");
  while (!stop.stop_requested()) turn_or_sleep();
  // The rings are emptied in any case; the OCS has only a moment.
  const Instant until = Clock::now() + charging::Client::patience_at_stop;
  const std::scoped_lock lock(client_mutex_);
  for (CreditRings& rings : rings_) take_requests(rings, SIZE_MAX, Clock::now());
  while (client_.awaited() != 0 && Clock::now() < until) {
    if (!turn()) std::this_thread::sleep_for(tick);
  }
  client_.stop(Clock::now());
  do {
    if (!turn()) std::this_thread::sleep_for(tick);
  } while (!client_.stopped());
}

void CreditThread::turn_or_sleep() {
  std::unique_lock lock(client_mutex_);
  const bool more = turn();
  lock.unlock();
  // A mutex is not fair, so a busy client must make way.
  if (!more || wanting_client_ != 0) std::this_thread::sleep_for(tick);
}

std::size_t CreditThread::take_requests(CreditRings& rings, std::size_t limit, Instant now) {
  return rings.take_requests(
      limit, [&](const charging::CreditRequest& request, std::string_view session_host) {
        client_.submit(request, now, session_host);
      });
}

// True if there may be more to do at once.
bool CreditThread::turn() {
  constexpr std::size_t burst = 512;
  const Instant now = Clock::now();
  client_.set_utc(now, std::chrono::system_clock::now());
  if (expecting_stop_) client_.expect_stop(now);
  const bool more = sockets_.receive(client_, now);
  bool behind = false;
  for (CreditRings& rings : rings_) behind = take_requests(rings, burst, now) == burst || behind;
  if (!behind) caught_up_at_ = now;
  client_.poll(now);
  journal_.watch(now);
  sockets_.flush();
  for (CreditRings& rings : rings_) {
    rings.flush_answers();
    rings.refuse_requests(!client_.has_room() && !expecting_stop_);
  }
  publish();
  return more || behind;
}

void CreditThread::publish() {
  const auto& peers = client_.peers();
  for (std::size_t i = 0; i < peers.size(); ++i) peer_states_[i] = peers[i].state();
  pending_.set(client_.pending());
  for (std::size_t i = 0; i < charges_.size(); ++i) {
    charges_[i].set(client_.charges().count(charging::ChargeList::states[i]));
  }
  journal_slow_ = journal_.is_slow();
  if (!attempted_) attempted_ = std::ranges::none_of(peers, &diameter::Peer::is_opening);
}

}  // namespace mehari::node
