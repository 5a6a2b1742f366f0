// A call's requests on their way out.
#include "charging/client.h"

#include <utility>

namespace mehari::charging {

Client::Limits Client::limits_of(const Setup& setup) {
  const auto share = [&](std::size_t whole) {
    return std::max<std::size_t>(whole / setup.cores, 1);
  };
  const config::Diameter& settings = setup.config.diameter.value();
  return {.pending = share(settings.max_pending),
          .backlog = share(settings.max_backlog),
          .calls = share(setup.config.calls.capacity + setup.cores - 1),
          .in_flight = share(max_in_flight),
          .replays_in_flight = share(max_replays_in_flight),
          .set_aside = share(max_set_aside),
          .replay_interval = replay_interval * setup.cores};
}

Client::Client(const Setup& setup, Instant now, Utc utc)
    : config_(setup.config),
      settings_(
          settings_of_worker(config_.diameter.value(),
                             setup.core % worker_count(config_.diameter.value(), setup.cores))),
      own_host_(config_.diameter.value().origin_host),
      limits_(limits_of(setup)),
      uplink_(setup.uplink),
      log_(setup.log),
      arena_(setup.arena),
      deliver_(setup.deliver),
      now_(now),
      time_{now, utc},
      patience_(2 * settings_.timeout),
      writer_(settings_),
      end_to_ends_(setup.core, lane_count(settings_, setup.cores), utc),
      hop_by_hops_(end_to_ends_),
      room_(diameter::max_message_size, &arena_),
      peers_(&arena_),
      stages_(Session::stages, &arena_),
      put_orders_{Places(&arena_), Places(&arena_)},
      changed_(&arena_),
      by_call_(&arena_),
      by_end_to_end_(&arena_),
      aside_by_end_to_end_(&arena_),
      hosts_(&arena_),
      waiters_(&arena_),
      answers_(&arena_),
      charges_(&arena_) {
  generations_[0] = &config_;
  while (peers_.size() < config_.ocs_peers.size()) {
    peers_.push_back({.host = std::pmr::string(&arena_), .realm = std::pmr::string(&arena_)});
  }
  const std::size_t unanswered = limits_.pending + limits_.backlog;
  by_call_.reserve(3 * limits_.calls + unanswered + limits_.set_aside);
  by_end_to_end_.reserve(unanswered);
  aside_by_end_to_end_.reserve(limits_.set_aside);
}

bool Client::offer(const CreditRequest& request, checkpoint::Commit shared_at) {
  if (count_pending() >= limits_.pending && !expects_stop_) return false;
  submit(request, shared_at);
  return true;
}

void Client::submit(const CreditRequest& request, checkpoint::Commit shared_at) {
  advance(request.at);
  counters_.add(Counter::requests);
  const auto known = find(name_of(request.session));
  const auto session = known ? *known : create(request.session);
  session->key = request.session;
  session->attached = true;
  if (session->shared_at != shared_at) set_shared(session, shared_at);

  const std::vector<config::Service>& services = generations_[request.generation]->services;
  const Profile* const profile =
      request.service < services.size() ? services[request.service].exported<Profile>() : nullptr;
  Pending& added = session->queue.emplace_back(&arena_);
  added.write(request, profile, writer_, settings_, time_, session->host);
  added.end_to_end = end_to_ends_.next();
  await(session, added);
  session->ended = added.is_last();
  touch(session);
  ++requests_;
  if (request.type == RequestType::refund && session->queue.size() == 1) reconcile_refund(session);
  if (!cancel_if_void(session)) review(session);
}

// A session for which the backlog has no room counts as a request.
std::size_t Client::count_pending() const {
  return requests_ - backlog_requests_ + (std::max(backlog(), limits_.backlog) - limits_.backlog);
}

void Client::await(Place session, Pending& request) {
  request.waiter = waiters_.insert(waiters_.end(), {now_ + patience_, session});
  is_stirred_ = true;
}

// Ends a session that no OCS has heard of, and none needs to.
bool Client::cancel_if_void(Place session) {
  Requests& queue = session->queue;
  if (queue.empty() || queue.front().may_be_taken()) return false;
  const RequestType first = queue.front().type;
  const RequestType last = queue.back().type;
  const bool unused =
      first == RequestType::initial && last == RequestType::terminate && !session->owes();
  const bool refunded = first == RequestType::debit && last == RequestType::refund;
  if (!unused && !refunded) return false;
  Requests cancelled(&arena_);
  while (!queue.empty()) cancelled.push_back(take(session, queue.begin()));
  counters_.add(Counter::cancelled, cancelled.size());
  for (Pending& request : cancelled) answer_unavailable(*session, request);
  go_on(session);
  return true;
}

void Client::move(Place session, Stage stage) {
  in(stage).splice(in(stage).end(), in(session->stage), session);
  session->stage = stage;
  session->since = now_;
  is_stirred_ = true;
}

std::optional<Client::Place> Client::find(SessionName name) const {
  for (auto each = by_call_.find(name.call_id);
       each != by_call_.end() && each->first == name.call_id; ++each) {
    if (each->second->key.serial == name.serial) return each->second;
  }
  return std::nullopt;
}

Client::Place Client::create(const SessionKey& key) {
  Sessions& idle = in(Stage::idle);
  if (idle.size() > 2 * limits_.calls) {
    counters_.add(Counter::drop_idle_session);
    forget(idle.begin());
  }
  const auto session = idle.emplace(idle.end(), key, &arena_);
  session->host = own_host_;
  Places& order = put_order_of(*session);
  session->put_order = order.insert(order.end(), session);
  by_call_.emplace(key.call_id, session);
  return session;
}

void Client::unindex(Place session, const Pending& request) {
  const auto indexed = by_end_to_end_.find(request.end_to_end);
  if (indexed != by_end_to_end_.end() && indexed->second == session) by_end_to_end_.erase(indexed);
}

Pending Client::take(Place session, Requests::iterator place) {
  unindex(session, *place);
  if (place == session->queue.begin()) session->failed_peers = 0;
  Pending request = std::move(*place);
  session->queue.erase(place);
  touch(session);
  --requests_;
  if (session->backlog_requests != 0) {
    --session->backlog_requests;
    --backlog_requests_;
  }
  return request;
}

// The request is not sent any more, and gets no answer.
void Client::withdraw(Place session, Requests::iterator place) {
  Pending request = take(session, place);
  answer_unavailable(*session, request);
}

// The OCS's last answer has made the first request needless, so it does not count as unavailable.
void Client::cancel_first(Place session) {
  Pending request = take(session, session->queue.begin());
  counters_.add(Counter::cancelled);
  answer_call(*session, request, {.kind = CreditAnswer::Kind::unavailable});
}

// Deals with the first requests that must not be sent as they are. False if none is left, and then
// the session may be gone.
bool Client::clear_the_way(Place session) {
  Requests& queue = session->queue;
  while (!queue.empty()) {
    const Pending& first = queue.front();
    if (first.is_spent()) {
      const bool is_in_the_way =
          first.type == RequestType::update && (first.waiter || queue.size() > 1);
      if (!is_in_the_way && carriers(first) != 0) return true;
      put_in_doubt(session, queue.begin());
      if (!queue.empty()) reconcile_refund(session);
    } else if (session->closed && first.type == RequestType::terminate && !first.has_usage &&
               !first.resent) {
      cancel_first(session);
    } else if (!carry_on(session)) {
      return true;
    }
  }
  go_on(session);
  return false;
}

bool Client::can_send() {
  return in(Stage::sent).size() + in(Stage::saving).size() + in(Stage::syncing).size() <
             limits_.in_flight &&
         uplink_.has_room();
}

// For a session whose call waits.
void Client::dispatch(Place session) {
  if (open_peers_ == 0 || (in(Stage::ready).empty() && can_send())) {
    send(session, Stage::sent);
  } else {
    move(session, Stage::ready);
  }
}

// The session leaves its stage, unless it is sent again from `stage`, or must go on waiting there.
void Client::send(Place session, Stage stage) {
  if (is_held(*session)) {
    unmark(session);
    return move(session, Stage::on_hold);
  }
  if (!clear_the_way(session)) return;
  const Pending& request = session->queue.front();
  const std::uint32_t usable = usable_peers(*session);
  if (usable == 0 || request.is_spent()) return give_up(session);
  if (!write_ahead(session)) return;
  if (!uplink_.has_room()) {
    return session->is_awaited() ? move(session, Stage::ready) : give_up(session);
  }
  // An adopted request may have the identifier of a new one. One of them waits.
  if (by_end_to_end_.try_emplace(request.end_to_end, session).first->second != session) {
    return give_up(session);
  }
  transmit(session, stage, choose_peer(*session, usable));
}

void Client::transmit(Place session, Stage stage, PeerId peer) {
  Pending& request = session->queue.front();
  const KnownPeer& to = peers_[peer];
  // RFC 6733 3: a copy that got an error answer is no reason for the T flag.
  const bool repeated = request.may_be_taken();
  session->peer = peer;
  session->hop_by_hop = hop_by_hops_.next();
  if (std::erase_if(request.copies, [peer](const Copy& copy) { return copy.peer == peer; }) != 0) {
    request.lost_copy = true;
  }
  request.copies.push_back({peer, to.status.connection, session->hop_by_hop, now_});
  move(session, stage);

  const std::uint8_t flags = flag::request | flag::proxiable | (repeated ? flag::retransmitted : 0);
  Builder out(room_, {flags, Command::credit_control, diameter::credit_control_application,
                      session->hop_by_hop, request.end_to_end});
  out.encoded(request.avps());
  if (!request.has_realm) out.text(Code::destination_realm, to.realm);
  if (!request.has_host && leads_through(*session, peer)) {
    out.text(Code::destination_host, session->server);
  }
  uplink_.send({peer, to.status.connection}, out.finish(), stage == Stage::sent);
  counters_.add(Counter::sent);
  if (repeated) counters_.add(Counter::retransmitted);
  if (stage == Stage::replaying) counters_.add(Counter::replayed);
}

// No call waits for the session any longer.
void Client::give_up(Place session) {
  unmark(session);
  answer_all_unavailable(*session);
  move(session, open_peers_ == 0 ? Stage::backlog : Stage::resting);
  if (session->failover == false && session->peer) {
    need_.peers |= diameter::peer_bit(*session->peer);
  }
  // From half of max_pending on, even a session that owes nothing makes room.
  if (session->ended || session->owes() || count_pending() > limits_.pending / 2) keep(session);
}

// For a session that has nothing on its way. It may be gone afterwards.
void Client::go_on(Place session) {
  if (session->is_awaited()) return dispatch(session);
  if (!session->queue.empty()) {
    move(session, Stage::backlog);
    in(Stage::backlog).splice(in(Stage::backlog).begin(), in(Stage::backlog), session);
  } else if (!session->aside.empty()) {
    move(session, Stage::listed);
  } else if (session->ended && !session->debited) {
    forget(session);
  } else if (session->ended || session->closed) {
    move(session, Stage::lingering);
  } else {
    move(session, session->attached ? Stage::idle : Stage::unattached);
  }
}

// After a change to a session in any stage.
void Client::review(Place session) {
  if (!session->is_under_way() || session->queue.empty()) go_on(session);
}

void Client::answer_call(const Session& session, Pending& request, CreditAnswer answer) {
  if (!request.waiter) return;
  answer.session = session.key;
  answer.number = request.number;
  answer.charge = session.charge();
  answers_.push_back(answer);
  waiters_.erase(*request.waiter);
  request.waiter.reset();
  is_stirred_ = true;
}

void Client::answer_unavailable(const Session& session, Pending& request) {
  if (request.waiter) counters_.add(Counter::unavailable);
  answer_call(session, request, {.kind = CreditAnswer::Kind::unavailable});
}

void Client::answer_all_unavailable(Session& session) {
  for (Pending& request : session.queue) answer_unavailable(session, request);
}

}  // namespace mehari::charging
