#include "diameter/client.h"

#include <climits>
#include <utility>

namespace mehari::diameter {
namespace {

constexpr std::uint32_t peer_bit(PeerId peer) { return std::uint32_t{1} << peer; }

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
      settled_(setup.settled),
      hosts_{config_.diameter.value().origin_host},
      local_{config_.diameter.value(), setup.transport, first_identifier(utc), now, setup.tap},
      time_{now, utc},
      writer_(local_.settings),
      shares_(config_.ocs_peers.size()) {
  editions_[0] = &config_;
  for (PeerId id = 0; id < config_.ocs_peers.size(); ++id) {
    peers_.emplace_back(local_, id, config_.ocs_peers[id]);
  }
  const std::vector<SessionName> names = journal_.names();
  on_disk_.assign(names.begin(), names.end());
  local_.counters.add(Counter::recovered, names.size());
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
  session->queue.back().waiter = waiters_.insert(
      waiters_.end(), {local_.now + 2 * local_.settings.timeout, session, request.number});
  session->changed = true;
  ++pending_;
  if (request.type == RequestType::refund && session->queue.size() == 1) settle_refund(session);
  if (cancel_if_void(session)) return;
  if (session->journalled) save(*session);
  if (!session->is_in_flight() && session->stage != Stage::ready) dispatch(session);
}

Pending Client::write(const CreditRequest& request, std::string_view host) {
  static const config::Charging plain{.prepaid = config::Prepaid{}};
  const std::vector<config::Service>& services = editions_[request.edition]->services;
  const config::Charging* service =
      request.service < services.size()
          ? std::get_if<config::Charging>(&services[request.service].kind)
          : nullptr;
  if (service == nullptr || !service->prepaid) service = &plain;
  const config::Ro& ro = service->prepaid.value().ro;
  const Bytes avps = writer_.write(request, ro, service->slice, time_, host);
  Pending pending{.type = request.type,
                  .has_usage = is_some(request.used) || is_some(request.before_change),
                  .has_realm = !local_.settings.destination_realm.empty(),
                  .has_host = local_.settings.destination_host.has_value(),
                  .sent = request.repeated,
                  .end_to_end = local_.next_identifier++,
                  .avps = {avps.begin(), avps.end()}};
  if (!ro.avps.empty()) pending.note_destination();
  return pending;
}

// Ends a session that has nothing left to send, or that no OCS has heard of and none needs to.
bool Client::cancel_if_void(Place session) {
  std::vector<Pending>& queue = session->queue;
  if (!queue.empty()) {
    const RequestType first = queue.front().type;
    const RequestType last = queue.back().type;
    const bool unused = first == RequestType::initial && last == RequestType::terminate &&
                        std::ranges::none_of(queue, &Pending::has_usage);
    const bool refunded = first == RequestType::debit && last == RequestType::refund;
    if (queue.front().sent || !(unused || refunded)) return false;
  }
  if (!queue.empty()) note_settled(*session, queue.back());
  local_.counters.add(Counter::cancelled, queue.size());
  for (Pending& request : queue) tell_unavailable(*session, request);
  while (!queue.empty()) pop(session);
  save(*session);
  forget(session);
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
  while (!session->queue.empty()) pop(session);
  by_name_.erase(name_of(session->key));
  in(session->stage).erase(session);
}

void Client::note_settled(const Session& session, const Pending& request) {
  if (!settled_) return;
  settled_(name_of(session.key), Avps(request.avps).u32(Code::cc_request_number).value_or(0),
           request.waiter.has_value());
}

void Client::pop(Place session) {
  const auto indexed = by_end_to_end_.find(session->queue.front().end_to_end);
  if (indexed != by_end_to_end_.end() && indexed->second == session) by_end_to_end_.erase(indexed);
  session->queue.erase(session->queue.begin());
  session->failed_peers = 0;
  session->changed = true;
  --pending_;
}

// For a session whose call waits.
void Client::dispatch(Place session) {
  if (open_peers_ == 0) {
    give_up(session);
  } else if (in(Stage::ready).empty() && in(Stage::sent).size() < max_in_flight) {
    send(session, Stage::sent);
  } else {
    move(session, Stage::ready);
  }
}

// Some peer must be open.
PeerId Client::choose_peer(Session& session) {
  if ((open_peers_ & ~session.failed_peers) == 0) session.failed_peers = 0;
  const std::uint32_t candidates = open_peers_ & ~session.failed_peers;
  if (session.peer && (candidates & peer_bit(*session.peer)) != 0) return *session.peer;

  unsigned priority = UINT_MAX;
  for (PeerId id = 0; id < peers_.size(); ++id) {
    if ((candidates & peer_bit(id)) != 0)
      priority = std::min(priority, config_.ocs_peers[id].priority);
  }
  PeerId chosen = 0;
  std::int64_t total = 0;
  for (PeerId id = 0; id < peers_.size(); ++id) {
    const config::OcsPeer& peer = config_.ocs_peers[id];
    if ((candidates & peer_bit(id)) == 0 || peer.priority != priority) continue;
    shares_[id] += peer.weight;
    if (total == 0 || shares_[id] > shares_[chosen]) chosen = id;
    total += peer.weight;
  }
  shares_[chosen] -= total;
  return chosen;
}

void Client::send(Place session, Stage stage) {
  Pending& request = session->queue.front();
  // A request from the journal may have the identifier of a new one. One of them waits.
  if (by_end_to_end_.try_emplace(request.end_to_end, session).first->second != session) {
    give_up(session);
    return;
  }
  const PeerId peer = choose_peer(*session);
  const bool repeated = request.sent || session->journalled;
  session->peer = peer;
  session->hop_by_hop = local_.next_identifier++;
  session->changed = !std::exchange(request.sent, true) || session->changed;
  move(session, stage);

  const std::uint8_t flags = flag::request | flag::proxiable | (repeated ? flag::retransmitted : 0);
  Builder out(local_.buffer, {flags, Command::credit_control, credit_control_application,
                              session->hop_by_hop, request.end_to_end});
  out.encoded(request.avps);
  if (!request.has_realm) out.text(Code::destination_realm, peers_[peer].realm());
  if (!request.has_host && !session->server.empty()) {
    out.text(Code::destination_host, session->server);
  }
  local_.send(peer, out.finish());
  local_.counters.add(Counter::sent);
  if (repeated) local_.counters.add(Counter::retransmitted);
  if (stage == Stage::replaying) local_.counters.add(Counter::replayed);
}

void Client::fail_over(Place session) {
  session->failed_peers |= peer_bit(session->peer.value_or(0));
  session->server.clear();
  if (session->is_awaited() && (open_peers_ & ~session->failed_peers) != 0) {
    local_.counters.add(Counter::failovers);
    send(session, Stage::sent);
    if (session->has_ended()) save(*session);
  } else {
    give_up(session);
  }
}

void Client::give_up(Place session) {
  for (Pending& request : session->queue) tell_unavailable(*session, request);
  move(session, open_peers_ == 0 ? Stage::backlog : Stage::resting);
  if (stopping_) {
    save_at_stop(*session);
  } else if (session->has_ended() && save(*session) &&
             in(Stage::backlog).size() + in(Stage::resting).size() > max_backlog_in_memory) {
    unload(session);
  }
}

void Client::tell(const Session& session, Pending& request, CreditAnswer answer) {
  if (!request.waiter) return;
  answer.session = session.key;
  answer.number = (*request.waiter)->number;
  if (answer.kind == CreditAnswer::Kind::unavailable) local_.counters.add(Counter::unavailable);
  answers_.push_back(answer);
  waiters_.erase(*request.waiter);
  request.waiter.reset();
}

void Client::tell_unavailable(const Session& session, Pending& request) {
  tell(session, request, {.kind = CreditAnswer::Kind::unavailable});
}

void Client::on_connected(PeerId peer, const IpAddress& own_address, Instant now) {
  advance(now);
  peers_[peer].on_connected(own_address);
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
    if (peers_[id].takes_requests()) open_peers_ |= peer_bit(id);
    if (peers_[id].may_answer()) answering_peers_ |= peer_bit(id);
  }
  if (const std::uint32_t lost = answered & ~answering_peers_; lost != 0) {
    std::vector<Place> stranded;
    for (const Stage stage : {Stage::sent, Stage::replaying}) {
      for (auto session = in(stage).begin(); session != in(stage).end(); ++session) {
        if ((lost & peer_bit(session->peer.value_or(0))) != 0) stranded.push_back(session);
      }
    }
    for (const auto session : stranded) fail_over(session);
  }
  while (open_peers_ == 0 && !in(Stage::ready).empty()) give_up(in(Stage::ready).begin());
}

void Client::run_timers() {
  for (Peer& peer : peers_) peer.poll();
  review_peers();
  while (!waiters_.empty() && waiters_.front().until <= local_.now) {
    const auto session = waiters_.front().session;
    tell_unavailable(*session, *std::ranges::find_if(session->queue, [](const Pending& request) {
      return request.waiter.has_value();
    }));
    if (session->is_awaited()) continue;
    if (!session->is_in_flight()) {
      give_up(session);
    } else if (session->has_ended()) {
      save(*session);
    }
  }
  const auto is_due = [this](Stage stage) {
    return !in(stage).empty() && in(stage).front().since + local_.settings.timeout <= local_.now;
  };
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
  while (is_due(Stage::resting)) move(in(Stage::resting).begin(), Stage::backlog);
}

void Client::poll(Instant now) {
  advance(now);
  run_timers();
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
  for (const Stage stage : {Stage::sent, Stage::replaying, Stage::resting}) {
    if (!in(stage).empty())
      next = std::min(next, in(stage).front().since + local_.settings.timeout);
  }
  if (can_replay()) next = std::min(next, next_replay_);
  if (unsynced_ || journal_refused_) next = std::min(next, next_sync_);
  return std::max(next, local_.now);
}

void Client::stop(Instant now) {
  advance(now);
  if (std::exchange(stopping_, true)) return;
  for (Peer& peer : peers_) peer.stop();
  open_peers_ = answering_peers_ = 0;
  for (Session& session : in(Stage::backlog)) save_at_stop(session);
  for (const Stage stage : {Stage::resting, Stage::replaying, Stage::sent, Stage::ready}) {
    while (!in(stage).empty()) give_up(in(stage).begin());
  }
  write_journal();
}

bool Client::stopped() const {
  return std::ranges::all_of(peers_,
                             [](const Peer& peer) { return peer.state() == Peer::State::stopped; });
}

}  // namespace mehari::diameter
