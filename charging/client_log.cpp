// Sessions on their way into the checkpoint log, and the requests that wait for it.
#include <spdlog/spdlog.h>

#include <utility>

#include "base/printable.h"
#include "charging/client.h"

namespace mehari::charging {
namespace {

constexpr Session::Stage gated_stages[] = {Session::Stage::saving, Session::Stage::syncing,
                                           Session::Stage::sharing, Session::Stage::held_back};

checkpoint::Key log_key_of(const Session& session) {
  return {session.key.call_id, checkpoint::Kind::session, session.key.serial};
}

}  // namespace

// It is put at the end of the poll.
void Client::touch(Place session) {
  is_stirred_ = true;
  if (session->change != 0) return;
  changed_.emplace_back(session);
  session->change = static_cast<std::uint32_t>(changed_.size());
}

// Until it has nothing left to send, or set aside.
void Client::keep(Place session) {
  if (!std::exchange(session->kept, true)) touch(session);
}

// Brings the list of charges and the backlog up to date with a session that is kept.
void Client::update_lists(Session& session, Counter entry) {
  if (!session.kept) return;
  charges_.remove(name_of(session.key));
  session.for_each_charge([this](const ListedCharge& charge) { charges_.add(charge); });
  session.kept = !session.queue.empty() || !session.aside.empty();
  backlog_requests_ -= session.backlog_requests;
  session.backlog_requests = static_cast<std::uint32_t>(session.queue.size());
  backlog_requests_ += session.backlog_requests;
  if (session.in_backlog != session.queue.empty()) return;
  session.in_backlog = !session.in_backlog;
  backlog_.set(session.in_backlog ? backlog() + 1 : backlog() - 1);
  counters_.add(session.in_backlog ? entry : Counter::journal_cleared);
}

void Client::put(Place session) {
  if (session->change != 0) changed_[std::exchange(session->change, 0) - 1].reset();
  update_lists(*session);
  // Nor should a damaged page bring back what it has stopped owing.
  if (std::exchange(session->was_kept, session->kept) || session->kept) log_.write_twice();
  log_.put(log_key_of(*session), {session->shared_at}, write_entry(*session, room_),
           session->stamp);
  Places& order = put_order_of(*session);
  order.splice(order.end(), order, session->put_order);
  if (session->gate != Session::next_put) return;
  session->gate = log_.next();
  log_.hurry();
  if (!session->queue.empty() && session->queue.front().ahead == Pending::Ahead::synced) {
    log_.ask_for_sync();
  }
}

std::size_t Client::put_changes() {
  for (const std::optional<Place>& session : changed_) {
    if (session) put(*session);
  }
  const std::size_t count = changed_.size();
  changed_.clear();
  publish();
  return count;
}

bool Client::sweep(std::size_t limit) {
  for (const Places& order : put_orders_) {
    while (!order.empty() && log_.is_due(order.front()->stamp)) {
      if (limit-- == 0) return false;
      put(order.front());
    }
  }
  return true;
}

void Client::forget(Place session) {
  if (session->was_kept) log_.write_twice();
  log_.erase(log_key_of(*session), {session->shared_at}, session->stamp);
  drop(session);
}

// Whatever the log has of it stays there.
void Client::drop(Place session) {
  while (!session->queue.empty()) {
    const Pending request = take(session, std::prev(session->queue.end()));
    if (request.waiter) waiters_.erase(*request.waiter);
  }
  while (!session->aside.empty()) take_aside(session, std::prev(session->aside.end()));
  update_lists(*session);
  log_.forget(session->stamp);
  if (session->change != 0) changed_[session->change - 1].reset();
  auto indexed = by_call_.find(session->key.call_id);
  while (indexed->second != session) ++indexed;
  by_call_.erase(indexed);
  put_order_of(*session).erase(session->put_order);
  in(session->stage).erase(session);
  is_stirred_ = true;
}

// Whoever has the session next must not find as unsent a request that has gone. False unless the
// first request may go now.
bool Client::write_ahead(Place session) {
  Pending& request = session->queue.front();
  const bool needs_sync = request.needs_sync(session->kept);
  const auto needed = needs_sync ? Pending::Ahead::synced : Pending::Ahead::stored;
  if (request.ahead < needed) {
    request.ahead = needed;
    session->gate = Session::next_put;
    touch(session);
  }
  const bool is_put = session->gate != Session::next_put;
  if (needs_sync && !(is_put && log_.is_synced(session->gate))) {
    move(session, Stage::syncing);
  } else if (!(is_put && log_.is_stored(session->gate, {session->shared_at}))) {
    move(session, session->shared_at != 0 ? Stage::sharing : Stage::saving);
  } else {
    return true;
  }
  return false;
}

// The first request is not about to go after all.
void Client::unmark(Place session) {
  // A charge may be listed as in doubt from now on.
  if (session->kept && session->is_in_flight()) touch(session);
  Pending& request = session->queue.front();
  if (request.ahead == Pending::Ahead::no || request.may_be_taken()) return;
  request.ahead = Pending::Ahead::no;
  touch(session);
}

// Whether the log has done its part for the first session in one of gated_stages.
bool Client::has_passed(Stage stage) const {
  if (in(stage).empty()) return false;
  const Session& first = in(stage).front();
  if (first.gate == Session::next_put) return false;
  if (stage == Stage::saving) return log_.is_written(first.gate);
  if (stage == Stage::syncing) return log_.is_synced(first.gate);
  return log_.is_stored(first.gate, {first.shared_at});
}

bool Client::has_any_passed() const {
  return follows_log_ &&
         std::ranges::any_of(gated_stages, [this](Stage stage) { return has_passed(stage); });
}

void Client::follow_log() {
  for (const Stage stage : gated_stages) {
    for (unsigned step = 0; step < most_steps && has_passed(stage); ++step) {
      const auto session = in(stage).begin();
      if (stage == Stage::held_back) {
        move(session, Stage::backlog);
      } else if (!session->is_awaited()) {
        send(session, Stage::replaying);
      } else if (in(Stage::sent).size() < limits_.in_flight) {
        send(session, Stage::sent);
      } else {
        move(session, Stage::ready);
      }
    }
  }
}

// The cluster's log is away, so the call goes on without its answer.
void Client::hold_back(Place session) {
  for (Pending& request : session->queue) {
    answer_call(*session, request, {.kind = CreditAnswer::Kind::unavailable, .held_back = true});
  }
  unmark(session);
  keep(session);
  move(session, Stage::held_back);
}

bool Client::is_held(const Session& session) const {
  return hold_ == Hold::all || (hold_ == Hold::shared && session.shared_at != 0);
}

void Client::hold(Hold which) {
  if (stopping_ || std::exchange(hold_, which) == which) return;
  is_stirred_ = true;
  for (const Stage stage :
       {Stage::on_hold, Stage::sharing, Stage::syncing, Stage::saving, Stage::ready}) {
    for (auto next = in(stage).begin(); next != in(stage).end();) {
      const auto session = next++;
      if (is_held(*session) == (stage == Stage::on_hold)) continue;
      stage == Stage::on_hold ? release(session) : send(session, stage);
    }
  }
}

// It is sent by a later poll.
void Client::release(Place session) {
  move(session, session->is_awaited() ? Stage::ready : Stage::backlog);
}

bool Client::has_in_flight(Hold which) const {
  const auto counts = [which](const Session& session) {
    return which == Hold::all || session.shared_at != 0;
  };
  return which != Hold::none && (std::ranges::any_of(in(Stage::sent), counts) ||
                                 std::ranges::any_of(in(Stage::replaying), counts));
}

void Client::stop(Instant now) {
  advance(now);
  hold(Hold::all);
  stopping_ = true;
  for (const Stage stage : {Stage::on_hold, Stage::sent, Stage::replaying}) {
    for (auto session = in(stage).begin(); session != in(stage).end(); ++session) keep(session);
  }
  put_changes();
  uplink_.flush(now_);
}

void Client::log_unsaved() const {
  for (const Sessions& stage : stages_) {
    for (const Session& session : stage) {
      session.for_each_charge([](const ListedCharge& charge) {
        spdlog::error("not on the disk: {}", describe(charge));
      });
      if (session.owes() || session.queue.empty()) continue;
      spdlog::error("not on the disk: a request of session {}, with no usage",
                    excerpt(session.queue.front().session_id()));
    }
  }
}

}  // namespace mehari::charging
