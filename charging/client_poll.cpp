// What a poll does: it hears the worker, runs the timers, and sends what has had to wait.
#include <utility>

#include "charging/client.h"

namespace mehari::charging {
namespace {

// Neither the log's stores nor the worker can wake the core.
constexpr Duration look_interval = 1ms;

constexpr Session::Stage timed_stages[] = {Session::Stage::sent,      Session::Stage::replaying,
                                           Session::Stage::sharing,   Session::Stage::resting,
                                           Session::Stage::retrying,  Session::Stage::lingering,
                                           Session::Stage::unattached};

}  // namespace

std::size_t Client::poll(Instant now) {
  advance(now);
  std::size_t found = uplink_.receive(Overloaded{
      [this](const Envelope& from, Bytes bytes) {
        if (const auto message = diameter::parse_message(bytes)) on_answer(from.peer, *message);
      },
      [this](const PeerStatus& status, Bytes names) { on_status(status, text_in(names)); },
      [this](const Question& question, Bytes host) {
        uplink_.tell(Verdict{question.id, on_question(question, text_in(host))});
      }});
  if (found != 0 || is_stirred_ || now_ >= due_ || has_any_passed()) found += work();
  uplink_.flush(now_);
  return found;
}

std::size_t Client::work() {
  const std::uint64_t sent_before = counters_[Counter::sent];
  follow_log();
  run_timers();
  Sessions& ready = in(Stage::ready);
  for (unsigned step = 0; step < most_steps && !ready.empty(); ++step) {
    if (open_peers_ != 0 && !can_send()) break;
    send(ready.begin(), Stage::sent);
  }
  replay();
  // A copy, since delivering may add more.
  while (delivered_ < answers_.size()) deliver_(CreditAnswer(answers_[delivered_++]));
  answers_.clear();
  const std::size_t done =
      std::exchange(delivered_, 0) + put_changes() + (counters_[Counter::sent] - sent_before);
  tell_worker();
  due_ = find_deadline();
  follows_log_ = !in(Stage::saving).empty() || !in(Stage::syncing).empty() ||
                 !in(Stage::sharing).empty() || !in(Stage::held_back).empty();
  is_stirred_ = false;
  return done;
}

void Client::publish() {
  shown_pending_.set(count_pending());
  charges_.publish();
}

Instant Client::deadline_of(Stage stage) const {
  if (in(stage).empty()) return never;
  const Instant since = in(stage).front().since;
  switch (stage) {
    case Stage::sharing: return since + patience_with_cluster;
    case Stage::retrying: return since + retry_interval;
    case Stage::lingering: return in(stage).size() > limits_.calls ? now_ : since + linger_time;
    case Stage::unattached: return since + linger_time;
    default: return since + settings_.timeout;
  }
}

void Client::run_timers() {
  for (unsigned step = 0; step < most_steps; ++step) {
    if (waiters_.empty() || waiters_.front().until > now_) break;
    end_wait(waiters_.front().session);
  }
  for (const Stage stage : timed_stages) {
    for (unsigned step = 0; step < most_steps && deadline_of(stage) <= now_; ++step) {
      expire(in(stage).begin());
    }
  }
}

// Of the first call that waits for the session.
void Client::end_wait(Place session) {
  if (session->stage == Stage::sharing) return hold_back(session);
  answer_unavailable(*session, *std::ranges::find_if(session->queue, [](const Pending& request) {
    return request.waiter.has_value();
  }));
  if (session->is_awaited()) return;
  if (!session->is_in_flight()) {
    give_up(session);
  } else if (session->ended) {
    keep(session);
  }
}

// The session's time in its stage is over.
void Client::expire(Place session) {
  switch (session->stage) {
    case Stage::sent:
    case Stage::replaying: {
      const PeerId peer = session->peer.value_or(0);
      counters_.add(Counter::timeouts);
      silent_peers_ |= diameter::peer_bit(peer);
      peers_[peer].silent_since = std::max(peers_[peer].silent_since, session->since);
      tell_worker();
      return fail_over(session);
    }
    case Stage::sharing: return hold_back(session);
    case Stage::lingering:
    case Stage::unattached: return forget(session);
    default: return move(session, Stage::backlog);
  }
}

bool Client::can_replay() const {
  return !in(Stage::backlog).empty() && open_peers_ != 0 && hold_ != Hold::all &&
         in(Stage::ready).empty() &&
         in(Stage::replaying).size() + in(Stage::syncing).size() < limits_.replays_in_flight;
}

void Client::replay() {
  if (now_ < next_replay_) return;
  for (unsigned count = 0; count < replay_burst && can_replay(); ++count) {
    next_replay_ = now_ + limits_.replay_interval;
    if (!uplink_.has_room()) break;
    send(in(Stage::backlog).begin(), Stage::replaying);
  }
}

// What finds no room is told later.
void Client::tell_worker() {
  for (PeerId peer = 0; silent_peers_ != 0 && peer < peers_.size(); ++peer) {
    const std::uint32_t bit = diameter::peer_bit(peer);
    if ((silent_peers_ & bit) != 0 && uplink_.tell(Silence{peer, peers_[peer].silent_since})) {
      silent_peers_ &= ~bit;
    }
  }
  const Need need{need_.peers, needs_any_peer()};
  if ((need.peers != 0 || need.any != need_.any) && uplink_.tell(need)) need_ = {.any = need.any};
}

Instant Client::find_deadline() {
  Instant next = waiters_.empty() ? never : waiters_.front().until;
  for (const Stage stage : timed_stages) next = std::min(next, deadline_of(stage));
  if (can_replay()) next = std::min(next, next_replay_);
  const bool is_ready = !in(Stage::ready).empty();
  if (is_ready && (open_peers_ == 0 || can_send())) return now_;
  const bool lacks_room = (is_ready && !uplink_.has_room()) || silent_peers_ != 0 ||
                          need_.peers != 0 || need_.any != needs_any_peer();
  return lacks_room ? std::min(next, now_ + look_interval) : next;
}

Instant Client::next_deadline() const {
  if (is_stirred_ || has_any_passed()) return now_;
  const Instant look = follows_log_ ? now_ + look_interval : never;
  return std::max(std::min({due_, look, uplink_.wake_due()}), now_);
}

void Client::expect_stop(Instant now) {
  if (std::exchange(expects_stop_, true)) return;
  advance(now);
  patience_ = std::min(patience_, patience_at_stop);
  for (Waiter& waiter : waiters_) waiter.until = std::min(waiter.until, now_ + patience_);
  is_stirred_ = true;
}

}  // namespace mehari::charging
