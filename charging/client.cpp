#include "charging/client.h"

#include <utility>

namespace mehari::charging {
namespace {

// The journal's threads cannot wake the client.
constexpr Duration journal_poll_interval = 2ms;

// For a request whose service the configuration does not have.
const Profile standard_profile;

bool is_some(const std::optional<Units>& units) {
  return units && (units->seconds.value_or(0) != 0 || units->octets.value_or(0) != 0 ||
                   units->messages.value_or(0) != 0);
}

// RFC 6733 3 wants identifiers to be unique for four minutes, even across a restart. Starting from
// the time in microseconds gives that, up to a million a second.
std::uint32_t first_identifier(Utc utc) {
  return static_cast<std::uint32_t>(utc.time_since_epoch() / 1us);
}

}  // namespace

Client::Client(const Setup& setup, Instant now, Utc utc)
    : config_(setup.config),
      journal_(setup.journal),
      deliver_(setup.deliver),
      on_finished_(setup.on_finished),
      hosts_{config_.diameter.value().origin_host},
      local_{config_.diameter.value(), setup.transport, first_identifier(utc), now, setup.tap},
      time_{now, utc},
      writer_(local_.settings),
      shares_(config_.ocs_peers.size()),
      patience_(2 * local_.settings.timeout) {
  generations_[0] = &config_;
  for (PeerId id = 0; id < config_.ocs_peers.size(); ++id) {
    peers_.emplace_back(local_, id, config_.ocs_peers[id]);
  }
  recover();
}

bool Client::offer(const CreditRequest& request) {
  if (!has_room()) return false;
  submit(request, request.at);
  return true;
}

void Client::submit(const CreditRequest& request, Instant now, std::string_view host) {
  advance(now);
  if (!host.empty() && !hosts_.contains(host)) hosts_.emplace(host);
  local_.counters.add(Counter::requests);
  const auto known = find(name_of(request.session));
  const auto session = known ? *known : create(request.session);
  // A call may come back from another node, into another slot.
  session->key = request.session;
  session->queue.push_back(write(request, host));
  session->queue.back().waiter = waiters_.insert(waiters_.end(), {local_.now + patience_, session});
  session->ended = session->queue.back().is_last();
  session->changed = true;
  ++pending_;
  if (session->stage == Stage::loading) return;
  if (request.type == RequestType::refund && session->queue.size() == 1) reconcile_refund(session);
  if (cancel_if_void(session)) return;
  review(session);
}

Pending Client::write(const CreditRequest& request, std::string_view host) {
  const std::vector<config::Service>& services = generations_[request.generation]->services;
  const Profile* profile =
      request.service < services.size() ? services[request.service].exported<Profile>() : nullptr;
  if (profile == nullptr) profile = &standard_profile;
  const Ro& ro = profile->ro;
  const Bytes avps = writer_.write(request, ro, profile->slice, time_, host);
  Pending pending{.type = request.type,
                  .has_usage = is_some(request.used) || is_some(request.before_change),
                  .has_realm = !local_.settings.destination_realm.empty(),
                  .has_host = local_.settings.destination_host.has_value(),
                  .detects_repeats = ro.detects_repeats,
                  .lost_copy = request.repeated,
                  .number = request.number,
                  .end_to_end = local_.next_identifier++,
                  .avps = {avps.begin(), avps.end()}};
  if (!ro.avps.empty()) pending.note_destination();
  return pending;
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
  Requests cancelled;
  while (!queue.empty()) cancelled.push_back(take(session, queue.begin()));
  local_.counters.add(Counter::cancelled, cancelled.size());
  note_finished(*session, cancelled.back());
  for (Pending& request : cancelled) answer_unavailable(*session, request);
  go_on(session);
  return true;
}

void Client::move(Place session, Stage stage) {
  in(stage).splice(in(stage).end(), in(session->stage), session);
  session->stage = stage;
  session->since = local_.now;
}

Client::Place Client::create(const SessionKey& key) {
  Sessions& idle = in(Stage::idle);
  if (idle.size() > 2 * std::size_t{config_.calls.capacity}) {
    local_.counters.add(Counter::drop_idle_session);
    forget(idle.begin());
  }
  const auto session = idle.insert(idle.end(), Session{.key = key});
  by_name_.emplace(name_of(key), session);
  return session;
}

void Client::forget(Place session) {
  while (!session->queue.empty()) take(session, session->queue.begin());
  by_name_.erase(name_of(session->key));
  in(session->stage).erase(session);
}

void Client::note_finished(const Session& session, const Pending& request) {
  if (!on_finished_ || request.resent) return;
  on_finished_(name_of(session.key), request.number, request.waiter.has_value());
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
  session->changed = true;
  --pending_;
  return request;
}

// The request is not sent any more, and gets no answer.
void Client::withdraw(Place session, Requests::iterator place) {
  Pending request = take(session, place);
  note_finished(*session, request);
  answer_unavailable(*session, request);
}

// The OCS's last answer has made the first request needless, so it does not count as unavailable.
void Client::cancel_first(Place session) {
  Pending request = take(session, session->queue.begin());
  local_.counters.add(Counter::cancelled);
  note_finished(*session, request);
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

// For a session whose call waits.
void Client::dispatch(Place session) {
  if (open_peers_ == 0 || (in(Stage::ready).empty() && in(Stage::sent).size() < max_in_flight)) {
    send(session, Stage::sent);
  } else {
    move(session, Stage::ready);
  }
}

// The session leaves its stage in any case, unless it is sent again from `stage`.
void Client::send(Place session, Stage stage) {
  if (!clear_the_way(session)) return;
  const Pending& request = session->queue.front();
  const std::uint32_t usable = usable_peers(*session);
  // A request from the journal may have the identifier of a new one. One of them waits.
  if (usable == 0 || request.is_spent() ||
      by_end_to_end_.try_emplace(request.end_to_end, session).first->second != session) {
    return give_up(session);
  }
  if (!write_ahead(session)) return;
  transmit(session, stage, choose_peer(*session, usable));
  if (session->kept) save(*session);
}

void Client::transmit(Place session, Stage stage, PeerId peer) {
  Pending& request = session->queue.front();
  // RFC 6733 3: a copy that got an error answer is no reason for the T flag.
  const bool repeated = request.may_be_taken();
  session->changed = session->changed || !(repeated || request.written_ahead);
  session->peer = peer;
  session->hop_by_hop = local_.next_identifier++;
  if (std::erase_if(request.copies, [peer](const Copy& copy) { return copy.peer == peer; }) != 0) {
    request.lost_copy = true;
  }
  request.copies.push_back({peer, peers_[peer].connection(), session->hop_by_hop, local_.now});
  request.written_ahead = false;
  move(session, stage);

  const std::uint8_t flags = flag::request | flag::proxiable | (repeated ? flag::retransmitted : 0);
  Builder out(local_.buffer, {flags, Command::credit_control, diameter::credit_control_application,
                              session->hop_by_hop, request.end_to_end});
  out.encoded(request.avps);
  if (!request.has_realm) out.text(Code::destination_realm, peers_[peer].realm());
  if (!request.has_host && leads_through(*session, peer)) {
    out.text(Code::destination_host, session->server);
  }
  local_.send(peer, out.finish());
  local_.counters.add(Counter::sent);
  if (repeated) local_.counters.add(Counter::retransmitted);
  if (stage == Stage::replaying) local_.counters.add(Counter::replayed);
}

// No call waits for the session any longer.
void Client::give_up(Place session) {
  Pending& first = session->queue.front();
  session->changed = std::exchange(first.written_ahead, false) || session->changed;
  answer_all_unavailable(*session);
  if (stopping_) {
    move(session, Stage::backlog);
    return save_at_stop(*session);
  }
  move(session, open_peers_ == 0 ? Stage::backlog : Stage::resting);
  if (session->failover == false && session->peer) peers_[*session->peer].on_needed();
  if ((session->ended || session->kept || session->owes()) && save(*session) && session->ended &&
      can_unload(*session) &&
      in(Stage::backlog).size() + in(Stage::resting).size() > max_backlog_in_memory) {
    unload(session);
  }
}

// For a session that has nothing on its way. It may be gone afterwards.
void Client::go_on(Place session) {
  if (session->is_awaited()) {
    if (session->kept) save(*session);
    return dispatch(session);
  }
  if (!session->queue.empty()) {
    move(session, Stage::backlog);
    in(Stage::backlog).splice(in(Stage::backlog).begin(), in(Stage::backlog), session);
  } else if (!session->aside.empty()) {
    move(session, Stage::listed);
  } else {
    move(session, session->ended || session->closed ? Stage::lingering : Stage::idle);
  }
  if (session->kept) save(*session);
  if (session->stage == Stage::lingering && session->ended && !session->debited) forget(session);
}

// After a change to a session in any stage but `loading`.
void Client::review(Place session) {
  if (!session->is_under_way() || session->queue.empty()) return go_on(session);
  if (session->kept) save(*session);
}

void Client::answer_call(const Session& session, Pending& request, CreditAnswer answer) {
  if (!request.waiter) return;
  answer.session = session.key;
  answer.number = request.number;
  answer.charge = session.charge();
  if (session.stage == Stage::loading) {
    answer.charge = std::max(answer.charge, charges_.worst_of(name_of(session.key)));
  }
  answers_.push_back(answer);
  waiters_.erase(*request.waiter);
  request.waiter.reset();
}

void Client::answer_unavailable(const Session& session, Pending& request) {
  if (request.waiter) local_.counters.add(Counter::unavailable);
  answer_call(session, request, {.kind = CreditAnswer::Kind::unavailable});
}

void Client::answer_all_unavailable(Session& session) {
  for (Pending& request : session.queue) answer_unavailable(session, request);
}

void Client::on_connected(PeerId peer, const std::vector<IpAddress>& own_addresses, Instant now) {
  advance(now);
  peers_[peer].on_connected(own_addresses);
}

void Client::on_closed(PeerId peer, std::string_view reason, Instant now) {
  advance(now);
  peers_[peer].on_closed(reason);
  review_peers();
}

void Client::review_peers() {
  const std::uint32_t answered = std::exchange(answering_peers_, 0);
  open_peers_ = 0;
  for (PeerId id = 0; id < peers_.size(); ++id) {
    if (peers_[id].takes_requests()) open_peers_ |= diameter::peer_bit(id);
    if (peers_[id].may_answer()) answering_peers_ |= diameter::peer_bit(id);
  }
  if (const std::uint32_t lost = answered & ~answering_peers_; lost != 0) {
    std::vector<Place> stranded;
    for (const Stage stage : {Stage::sent, Stage::replaying}) {
      for (auto session = in(stage).begin(); session != in(stage).end(); ++session) {
        if ((lost & diameter::peer_bit(session->peer.value_or(0))) != 0)
          stranded.push_back(session);
      }
    }
    for (const auto session : stranded) fail_over(session);
  }
  while (open_peers_ == 0 && !in(Stage::ready).empty()) give_up(in(Stage::ready).begin());
}

Instant Client::deadline_of(Stage stage) const {
  if (in(stage).empty()) return never;
  return in(stage).front().since +
         (stage == Stage::retrying ? retry_interval : local_.settings.timeout);
}

void Client::run_timers() {
  const bool needs_any = open_peers_ == 0 && (pending_ != 0 || !on_disk_.empty());
  for (Peer& peer : peers_) {
    if (needs_any) peer.on_needed();
    peer.poll();
  }
  review_peers();
  while (!waiters_.empty() && waiters_.front().until <= local_.now) {
    const auto session = waiters_.front().session;
    answer_unavailable(*session, *std::ranges::find_if(session->queue, [](const Pending& request) {
      return request.waiter.has_value();
    }));
    if (session->is_awaited() || session->stage == Stage::loading) continue;
    if (!session->is_in_flight()) {
      give_up(session);
    } else if (session->ended) {
      save(*session);
    }
  }
  const auto is_due = [this](Stage stage) { return deadline_of(stage) <= local_.now; };
  for (const Stage stage : {Stage::sent, Stage::replaying}) {
    while (is_due(stage)) {
      const auto session = in(stage).begin();
      local_.counters.add(Counter::timeouts);
      peers_[session->peer.value_or(0)].on_silence_since(session->since);
      fail_over(session);
    }
  }
  Sessions& lingering = in(Stage::lingering);
  while (lingering.size() > config_.calls.capacity ||
         (!lingering.empty() && lingering.front().since + linger_time <= local_.now)) {
    forget(lingering.begin());
  }
  while (is_due(Stage::saving)) give_up(in(Stage::saving).begin());
  for (const Stage stage : {Stage::resting, Stage::overdue, Stage::retrying}) {
    while (is_due(stage)) move(in(stage).begin(), Stage::backlog);
  }
}

void Client::poll(Instant now) {
  advance(now);
  run_timers();
  follow_journal();
  while (!in(Stage::ready).empty() && in(Stage::sent).size() < max_in_flight) {
    send(in(Stage::ready).begin(), Stage::sent);
  }
  replay();
  // A call hears `unavailable` only once its last report is written.
  for (std::size_t next = 0;; ++next) {
    make_room();
    write_journal();
    if (next == answers_.size()) break;
    deliver_(CreditAnswer(answers_[next]));  // a copy, since delivering may add more
  }
  answers_.clear();
}

Instant Client::next_deadline() const {
  const bool can_send = !in(Stage::ready).empty() && in(Stage::sent).size() < max_in_flight;
  if (!answers_.empty() || unflushed_ || can_send) return local_.now;
  Instant next = waiters_.empty() ? never : waiters_.front().until;
  for (const Peer& peer : peers_) next = std::min(next, peer.deadline());
  using enum Session::Stage;
  for (const Stage stage : {sent, replaying, resting, overdue, retrying}) {
    next = std::min(next, deadline_of(stage));
  }
  if (!in(loading).empty() || !in(saving).empty()) {
    next = std::min(next, local_.now + journal_poll_interval);
  }
  if (can_replay()) next = std::min(next, next_replay_);
  if (unsynced_ || journal_refused_) next = std::min(next, next_sync_);
  return std::max(next, local_.now);
}

void Client::expect_stop(Instant now) {
  if (patience_ <= patience_at_stop) return;
  advance(now);
  patience_ = patience_at_stop;
  for (Waiter& waiter : waiters_) waiter.until = std::min(waiter.until, local_.now + patience_);
}

void Client::stop(Instant now) {
  using enum Session::Stage;
  advance(now);
  if (std::exchange(stopping_, true)) return;
  for (Peer& peer : peers_) peer.stop();
  open_peers_ = answering_peers_ = 0;
  read_at_ = local_.now;
  for (const Stage stage : {backlog, listed}) {
    for (Session& session : in(stage)) save_at_stop(session);
  }
  for (const Stage stage : {resting, overdue, retrying, replaying, sent, saving, ready}) {
    while (!in(stage).empty()) give_up(in(stage).begin());
  }
  for (Session& session : in(loading)) answer_all_unavailable(session);
  write_journal();
}

bool Client::stopped() const {
  return in(Stage::loading).empty() && std::ranges::all_of(peers_, [](const Peer& peer) {
           return peer.state() == Peer::State::stopped;
         });
}

}  // namespace mehari::charging
