#include "sctp/stack.h"

#include <fmt/core.h>

#include "base/errors.h"
#include "sctp/library.h"
#include "sctp/link.h"

namespace mehari::sctp {
namespace {

// The common header and one chunk's.
constexpr std::size_t min_packet_size = 16;
constexpr std::uint8_t cookie_echo = 10;
// One packet can release a whole receive window of messages that waited for it.
constexpr std::size_t inbox_size = 4096;

template <typename Notification>
Notification read(Bytes bytes) {
  Notification notification{};
  std::memcpy(&notification, bytes.data(), std::min(bytes.size(), sizeof notification));
  return notification;
}

}  // namespace

class Stack::State {
 public:
  State(dataplane::Network& network, Instant now, const Api* api)
      : library(network, counters, now, api) {
    inbox_.reserve(inbox_size);
  }

  void add_link(LinkId id, const config::Link& config, const dataplane::Network& network,
                User& user);
  Link* link(LinkId id) const { return id < by_id_.size() ? by_id_[id] : nullptr; }
  const Endpoint* find_endpoint(std::uint16_t port) const;
  Link* link_for(const Endpoint& endpoint, const Peer& peer) const;
  bool forget_restarted();
  void deliver(Instant now);

  Counters counters;
  Library library;
  std::vector<std::unique_ptr<Link>> links;
  bool stopping = false;
  bool unflushed = false;

 private:
  Endpoint& endpoint_for(std::uint16_t port);
  Link* link_with(const Endpoint& endpoint, AssociationId association) const;
  void on_notification(const Arrival& arrival, Instant now);

  std::vector<Arrival> inbox_;
  std::vector<std::unique_ptr<Endpoint>> endpoints_;
  std::vector<Link*> by_id_;
};

void Stack::State::add_link(LinkId id, const config::Link& config,
                            const dataplane::Network& network, User& user) {
  Endpoint& endpoint = endpoint_for(config.local_port);
  // Only addresses that face a peer are offered to peers.
  for (const IpAddress& peer : config.peer) {
    const auto source = network.source_for(peer);
    if (!source) {
      throw UsageError(fmt::format(
          "link \"{}\": no port reaches {}: give a port an address on its network, or a gateway",
          config.name, to_string(peer)));
    }
    endpoint.bind(*source);
  }
  if (config.sctp == config::SctpRole::listen) endpoint.listen();

  links.push_back(std::make_unique<Link>(id, config, endpoint, user, counters));
  by_id_.resize(std::max<std::size_t>(by_id_.size(), id + 1));
  by_id_[id] = links.back().get();
}

Endpoint& Stack::State::endpoint_for(std::uint16_t port) {
  const auto found = std::ranges::find(endpoints_, port, &Endpoint::port);
  if (found != endpoints_.end()) return **found;
  return *endpoints_.emplace_back(
      std::make_unique<Endpoint>(library.api(), port, library.mtu(), inbox_));
}

const Endpoint* Stack::State::find_endpoint(std::uint16_t port) const {
  const auto found = std::ranges::find(endpoints_, port, &Endpoint::port);
  return found == endpoints_.end() ? nullptr : found->get();
}

Link* Stack::State::link_for(const Endpoint& endpoint, const Peer& peer) const {
  Link* best = nullptr;
  int best_fit = 0;
  for (const auto& link : links) {
    const int fit = &link->endpoint() == &endpoint ? link->fit(peer) : 0;
    if (fit > best_fit) {
      best = link.get();
      best_fit = fit;
    }
  }
  return best;
}

Link* Stack::State::link_with(const Endpoint& endpoint, AssociationId association) const {
  for (const auto& link : links) {
    if (link->has(endpoint, association)) return link.get();
  }
  return nullptr;
}

// RFC 9260 5.2.4 A. The library restarts an association in place, but keeps its old count of bytes
// in flight and stops its heartbeat, so a busy one never sends again. We end it without a word to
// the peer; the same COOKIE ECHO then makes a fresh one.
bool Stack::State::forget_restarted() {
  const auto restart = std::ranges::find_if(inbox_, [](const Arrival& arrival) {
    if (!arrival.notification) return false;
    const auto change = read<sctp_assoc_change>(arrival.bytes());
    return change.sac_type == SCTP_ASSOC_CHANGE && change.sac_state == SCTP_RESTART;
  });
  if (restart == inbox_.end()) return false;

  Endpoint& endpoint = *restart->endpoint;
  const AssociationId association = read<sctp_assoc_change>(restart->bytes()).sac_assoc_id;
  // Messages that came with the cookie will come again.
  inbox_.erase(restart, inbox_.end());
  library.mute(true);
  endpoint.abort(association);
  library.mute(false);
  counters.add(Counter::peer_restarts);
  return true;
}

void Stack::State::deliver(Instant now) {
  // What the user does may add to the inbox meanwhile.
  for (std::size_t next = 0; next < inbox_.size();) {
    const Arrival arrival = std::move(inbox_[next++]);
    if (arrival.notification) {
      on_notification(arrival, now);
    } else if (Link* link = link_with(*arrival.endpoint, arrival.association)) {
      link->on_message(arrival, now);
    } else {
      counters.add(Counter::drop_after_abort);
    }
  }
  inbox_.clear();
}

void Stack::State::on_notification(const Arrival& arrival, Instant now) {
  const auto change = read<sctp_assoc_change>(arrival.bytes());
  if (change.sac_type == SCTP_SEND_FAILED_EVENT) return counters.add(Counter::drop_unacknowledged);

  Endpoint& endpoint = *arrival.endpoint;
  Link* link = link_with(endpoint, change.sac_assoc_id);
  if (change.sac_state == SCTP_COMM_UP) {
    if (link == nullptr) link = link_for(endpoint, arrival.peer);
    if (link != nullptr && !stopping) {
      link->on_established(change.sac_assoc_id, change.sac_outbound_streams, now);
    } else {
      endpoint.abort(change.sac_assoc_id);
    }
  } else if (link != nullptr) {
    link->on_lost(now);
  }
}

Stack::Stack(dataplane::Network& network, std::span<const config::Link> links, User& user,
             Instant now, std::span<const LinkId> own, const Api* library)
    : state_(std::make_unique<State>(network, now, library)) {
  for (std::size_t index = 0; index < links.size(); ++index) {
    const auto id = static_cast<LinkId>(index);
    if (own.empty() || std::ranges::count(own, id) != 0) {
      state_->add_link(id, links[id], network, user);
    }
  }
}

Stack::~Stack() = default;

void Stack::on_packet(const dataplane::Path& path, Bytes packet, Instant now) {
  State& state = *state_;
  if (packet.size() < min_packet_size) return state.counters.add(Counter::drop_truncated);
  Reader in(packet);
  const Peer peer{path.remote, in.u16()};
  const Endpoint* endpoint = state.find_endpoint(in.u16());
  if (endpoint == nullptr) return state.counters.add(Counter::drop_unknown_port);
  // A stranger gets no answer, and never reaches the library's parser.
  if (!state.link_for(*endpoint, peer)) return state.counters.add(Counter::drop_unknown_peer);

  state.library.input(path, packet, now);
  if (packet[sizeof(sctp_common_header)] == cookie_echo && state.forget_restarted()) {
    state.library.input(path, packet, now);
  }
  state.deliver(now);
}

void Stack::tick(Instant now) {
  if (!state_->library.tick(now)) return;
  state_->deliver(now);
  for (const auto& link : state_->links) link->tick(now);
}

SendResult Stack::send(LinkId link, std::uint16_t stream, Bytes message) {
  Link* found = state_->link(link);
  if (found == nullptr) {
    state_->counters.add(Counter::drop_link_down);
    return SendResult::link_down;
  }
  state_->unflushed = true;
  return found->send(stream, message);
}

void Stack::flush() {
  if (!state_->unflushed) return;
  state_->unflushed = false;
  for (const auto& link : state_->links) {
    if (!link->flush()) state_->unflushed = true;
  }
}

void Stack::abort(LinkId link) {
  if (Link* found = state_->link(link)) found->abort(state_->library.now());
}

void Stack::shut_down() {
  state_->stopping = true;
  state_->unflushed = true;
  for (const auto& link : state_->links) link->shut_down(state_->library.now());
}

bool Stack::closed() const {
  return state_->stopping && std::ranges::all_of(state_->links, &Link::is_down);
}

CounterView Stack::counters() const { return state_->counters.view(); }

}  // namespace mehari::sctp
