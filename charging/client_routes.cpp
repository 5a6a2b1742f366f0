// Which peer a request goes to, and where it goes next (RFC 6733 5.5.4 and 6.1, RFC 8506 5.7).
#include <climits>

#include "charging/client.h"

namespace mehari::charging {
namespace {

// A DiameterURI is "aaa://host:port;transport=tcp", and all behind the host is optional.
bool is_named_by(const config::OcsPeer& settings, std::string_view host, std::string_view uri) {
  if (const std::size_t scheme = uri.find("://"); scheme != std::string_view::npos) {
    uri.remove_prefix(scheme + 3);
  }
  uri = uri.substr(0, uri.find(';'));
  const auto is_at = [&](const std::string& address) {
    return diameter::same_identity(uri, address) ||
           diameter::same_identity(uri, address + ':' + std::to_string(settings.port));
  };
  return diameter::same_identity(uri.substr(0, uri.find(':')), host) || is_at(settings.address) ||
         std::ranges::any_of(settings.other_addresses,
                             [&](const IpAddress& other) { return is_at(to_string(other)); });
}

}  // namespace

void Client::on_status(const PeerStatus& status, std::string_view names) {
  KnownPeer& peer = peers_[status.peer];
  const bool is_lost = peer.status.may_answer && !status.may_answer;
  peer.status = status;
  peer.host = names.substr(0, status.host_size);
  peer.realm = names.substr(status.host_size);
  const std::uint32_t bit = diameter::peer_bit(status.peer);
  open_peers_ = status.is_open ? open_peers_ | bit : open_peers_ & ~bit;
  if (!is_lost) return;
  std::pmr::vector<Place> stranded(&arena_);
  for (const Stage stage : {Stage::sent, Stage::replaying}) {
    for (auto session = in(stage).begin(); session != in(stage).end(); ++session) {
      if (session->peer == status.peer) stranded.push_back(session);
    }
  }
  for (const auto session : stranded) fail_over(session);
}

// The peers whose connection has a copy that they may be about to answer.
std::uint32_t Client::carriers(const Pending& request) const {
  std::uint32_t found = 0;
  for (const Copy& copy : request.copies) {
    const PeerStatus& peer = peers_[copy.peer].status;
    if (peer.connection == copy.connection && copy.sent_at > peer.passed_over) {
      found |= diameter::peer_bit(copy.peer);
    }
  }
  return found;
}

// Whether the session's requests need a Destination-Host at this peer.
bool Client::leads_through(const Session& session, PeerId peer) const {
  return !session.server.empty() && (session.relayed || peers_[peer].status.is_relay) &&
         !diameter::same_identity(session.server, peers_[peer].host);
}

std::uint32_t Client::usable_peers(const Session& session) const {
  std::uint32_t usable = open_peers_ & ~carriers(session.queue.front());
  if (session.failover != false) return usable;
  for (PeerId id = 0; id < peers_.size(); ++id) {
    if (!diameter::same_identity(session.server, peers_[id].host) && !leads_through(session, id)) {
      usable &= ~diameter::peer_bit(id);
    }
  }
  return usable;
}

PeerId Client::choose_peer(Session& session, std::uint32_t usable) {
  if ((usable & ~session.failed_peers) == 0) session.failed_peers = 0;
  const std::uint32_t candidates = usable & ~session.failed_peers;
  if (session.peer && (candidates & diameter::peer_bit(*session.peer)) != 0) return *session.peer;

  unsigned priority = UINT_MAX;
  for (PeerId id = 0; id < peers_.size(); ++id) {
    if ((candidates & diameter::peer_bit(id)) == 0) continue;
    if (!session.server.empty() && diameter::same_identity(session.server, peers_[id].host))
      return id;
    priority = std::min(priority, config_.ocs_peers[id].priority);
  }
  PeerId chosen = 0;
  std::int64_t total = 0;
  for (PeerId id = 0; id < peers_.size(); ++id) {
    const config::OcsPeer& peer = config_.ocs_peers[id];
    if ((candidates & diameter::peer_bit(id)) == 0 || peer.priority != priority) continue;
    peers_[id].share += peer.weight;
    if (total == 0 || peers_[id].share > peers_[chosen].share) chosen = id;
    total += peer.weight;
  }
  peers_[chosen].share -= total;
  return chosen;
}

void Client::note_server(Session& session, PeerId peer, const ParsedAnswer& answer) {
  constexpr std::size_t max_server_name = 255;
  const std::string_view host = peers_[peer].host;
  session.peer = peer;
  session.relayed = !answer.origin_host.empty() && answer.origin_host.size() <= max_server_name &&
                    !diameter::same_identity(answer.origin_host, host);
  session.server = session.relayed ? answer.origin_host : host;
  if (answer.session_failover) session.failover = answer.session_failover;
}

void Client::fail_over(Place session) {
  session->failed_peers |= diameter::peer_bit(session->peer.value_or(0));
  const Pending& request = session->queue.front();
  // An update that is spent can still ask for more credit, without its usage.
  const bool may_go = !request.is_spent() || request.type == RequestType::update;
  if (!may_go || !session->is_awaited() || (usable_peers(*session) & ~session->failed_peers) == 0) {
    return give_up(session);
  }
  counters_.add(Counter::failovers);
  if (session->ended && request.may_be_taken()) keep(session);
  send(session, Stage::sent);
}

// The peer has answered that no OCS took the request.
void Client::reroute(Place session, const ParsedAnswer& answer) {
  const PeerId from = session->peer.value_or(0);
  session->failed_peers |= diameter::peer_bit(from);
  const std::uint32_t untried = ~session->failed_peers;
  const std::uint32_t reachable = open_peers_ & ~carriers(session->queue.front()) & untried;
  for (const std::string_view uri : answer.redirect_hosts) {
    for (PeerId id = 0; id < peers_.size() && answer.outer == result::redirect_indication; ++id) {
      if ((reachable & diameter::peer_bit(id)) == 0 ||
          !is_named_by(config_.ocs_peers[id], peers_[id].host, uri))
        continue;
      counters_.add(Counter::redirects);
      // A relay still has to learn which server has the session.
      if (!peers_[id].status.is_relay) {
        session->server = peers_[id].host;
        session->relayed = false;
      }
      session->peer = id;
      return send(session, session->stage);
    }
  }
  // No relay reaches the server, and it has said that another may have the session.
  if (session->failover == true && leads_through(*session, from) &&
      (usable_peers(*session) & untried) == 0) {
    session->forget_server();
    counters_.add(Counter::failovers);
    return send(session, session->stage);
  }
  fail_over(session);
}

}  // namespace mehari::charging
