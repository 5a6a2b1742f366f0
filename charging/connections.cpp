#include "charging/connections.h"

#include <spdlog/spdlog.h>

#include "charging/ro/ro.h"

namespace mehari::charging {
namespace {

constexpr Duration complaint_interval = 10s;
constexpr Duration full_ring_interval = 1ms;  // a core does not say that it has made room
constexpr std::size_t max_session_host = 255;

std::optional<Avp> first_unknown_mandatory(Avps avps, ToleratedAvps tolerated) {
  while (const auto avp = avps.next()) {
    if (avp->mandatory && !is_understood(avp->code, tolerated)) return avp;
  }
  return std::nullopt;
}

// So that not every answer changes a peer's status.
Instant rounded_down(Instant time) {
  using Tenths = std::chrono::duration<std::int64_t, std::deci>;
  return time == Instant::min() ? time : Instant(std::chrono::floor<Tenths>(time));
}

}  // namespace

Connections::Connections(const Setup& setup, Instant now, Utc utc)
    : settings_(settings_of_worker(setup.config.diameter.value(), setup.worker)),
      worker_(setup.worker),
      all_cores_(static_cast<unsigned>(setup.uplinks.size())),
      workers_(worker_count(settings_, all_cores_)),
      lanes_(lane_count(settings_, all_cores_)),
      uplinks_(setup.uplinks),
      pass_(setup.pass),
      local_{settings_, setup.transport, {all_cores_ + worker_, lanes_, utc}, now, setup.tap},
      published_(setup.config.ocs_peers.size()) {
  for (unsigned core = worker_; core < all_cores_; core += workers_) {
    cores_.push_back({uplinks_[core]});
  }
  for (PeerId id = 0; id < published_.size(); ++id) {
    peers_.emplace_back(local_, id, setup.config.ocs_peers[id]);
  }
}

void Connections::on_connected(PeerId peer, const std::vector<IpAddress>& own_addresses,
                               Instant now) {
  advance(now);
  peers_[peer].on_connected(own_addresses);
}

void Connections::on_closed(PeerId peer, std::string_view reason, Instant now) {
  advance(now);
  peers_[peer].on_closed(reason);
  publish(peer);
}

void Connections::on_bytes(PeerId peer, Bytes bytes, Instant now) {
  advance(now);
  peers_[peer].feed(bytes);
  while (const auto message = peers_[peer].next()) {
    if (local_.tap) local_.tap(peer, message->whole(), false, local_.now);
    message->header.is_request() ? on_request(peer, *message) : on_answer(peer, *message);
  }
  publish(peer);
}

void Connections::publish(PeerId peer) {
  const Peer& each = peers_[peer];
  const PeerStatus status{.peer = peer,
                          .connection = each.connection(),
                          .passed_over = rounded_down(each.passed_over()),
                          .host_size = static_cast<std::uint16_t>(each.host().size()),
                          .is_open = each.takes_requests(),
                          .may_answer = each.may_answer(),
                          .is_relay = each.is_relay()};
  if (std::exchange(published_[peer], status) == status) return;
  const std::string names = each.host() + each.realm();
  for (const Core& core : cores_) core.uplink.send_down(status, body_of(names));
}

bool Connections::is_current(const Envelope& envelope) const {
  const Peer& peer = peers_[envelope.peer];
  return peer.connection() == envelope.connection && peer.state() != Peer::State::closing;
}

void Connections::on_answer(PeerId peer, const Message& message) {
  const bool is_of_credit = message.header.command == Command::credit_control;
  if (is_of_credit) peers_[peer].on_credit_answer();
  publish(peer);
  const unsigned core = message.header.hop_by_hop % lanes_;
  if (!is_of_credit || core >= all_cores_ || core % workers_ != worker_) {
    return local_.counters.add(Counter::drop_stray_answer);
  }
  uplinks_[core].send_down(Envelope{peer, peers_[peer].connection()}, message.whole());
}

void Connections::on_request(PeerId peer, const Message& message) {
  publish(peer);
  Peer& from = peers_[peer];
  const Header& header = message.header;
  const Avps avps = message.avps();
  const bool aborts = header.command == Command::abort_session;
  if (!aborts && header.command != Command::re_auth) {
    return from.answer(message, result::command_unsupported);
  }
  // Some servers send these two as the base protocol's.
  if (header.application != diameter::credit_control_application && header.application != 0) {
    return from.answer(message, result::application_unsupported);
  }
  if (!avps.well_formed()) return from.answer(message, result::invalid_avp_length);
  if (const auto unknown = first_unknown_mandatory(avps, settings_.tolerated_avps)) {
    return from.answer(message, result::avp_unsupported, unknown);
  }
  const auto id = avps.find(Code::session_id);
  if (!id) return from.answer(message, result::missing_avp, Avp{Code::session_id, true});

  const std::string_view host = id->text().substr(0, id->text().find(';'));
  const auto name = parse_session_id(id->text(), host);
  if (!name || host.size() > max_session_host) {
    return from.answer(message, result::unknown_session_id);
  }
  if (inquiry_bytes_ >= max_inquiry_bytes) return from.answer(message, result::too_busy);
  const Bytes whole = message.whole();
  inquiry_bytes_ += whole.size();
  route({.worker = worker_,
         .from = {peer, from.connection()},
         .message = {whole.begin(), whole.end()},
         .session = *name,
         .session_host = std::string(host),
         .aborts = aborts});
}

void Connections::take(Inquiry inquiry, Instant now) {
  advance(now);
  route(std::move(inquiry));
}

// To the next core, or with its result back to the peer.
void Connections::route(Inquiry inquiry) {
  if (inquiry.result == 0 && inquiry.cores_asked == all_cores_) {
    inquiry.result = result::unknown_session_id;
  }
  const auto core = static_cast<unsigned>(
      (inquiry.session.call_id % all_cores_ + inquiry.cores_asked) % all_cores_);
  const unsigned worker = inquiry.result != 0 ? inquiry.worker : core % workers_;
  if (worker != worker_) return pass_(worker, std::move(inquiry));
  if (inquiry.result == 0) {
    uplinks_[core].send_down(Question{next_question_, inquiry.session, inquiry.aborts},
                             body_of(inquiry.session_host));
    questions_.emplace(next_question_++, std::move(inquiry));
    return;
  }
  inquiry_bytes_ -= inquiry.message.size();
  const auto message = diameter::parse_message(inquiry.message);
  if (message && is_current(inquiry.from)) {
    peers_[inquiry.from.peer].answer(*message, inquiry.result);
  }
}

void Connections::on_verdict(const Verdict& verdict) {
  Inquiry inquiry = std::move(questions_.extract(verdict.id).mapped());
  ++inquiry.cores_asked;
  if (verdict.result != result::unknown_session_id) inquiry.result = verdict.result;
  route(std::move(inquiry));
}

void Connections::complain_of(const UnknownAvpNote& note) {
  if (local_.now < next_complaint_) return;
  next_complaint_ = local_.now + complaint_interval;
  spdlog::warn(
      "OCS {}: an answer has the unknown AVP {} of vendor {} with the M bit, so its grant is not "
      "used; list it in tolerated_avps if it can be passed over",
      peers_[note.peer].settings().name, number_of(note.code), vendor_of(note.code));
}

void Connections::serve(Core& core) {
  constexpr std::size_t burst = 1024;
  const auto send = [this](const Envelope& envelope, Bytes request) {
    is_current(envelope) ? local_.send(envelope.peer, request)
                         : local_.counters.add(Counter::drop_late_request);
  };
  const auto note_need = [&](const Need& need, Bytes) {
    core.needs_any_peer = need.any;
    for (PeerId id = 0; id < peers_.size(); ++id) {
      if ((need.peers & diameter::peer_bit(id)) != 0) peers_[id].on_needed();
    }
  };
  const std::size_t count = core.uplink.receive_up(
      burst, Overloaded{send, note_need, [this](const Verdict& each, Bytes) { on_verdict(each); },
                        [this](const Silence& each, Bytes) {
                          peers_[each.peer].on_silence_since(each.since);
                        },
                        [](const ChargeNote& note, Bytes) { note.log(); },
                        [this](const UnknownAvpNote& note, Bytes) { complain_of(note); }});
  is_behind_ = is_behind_ || count == burst;
}

void Connections::poll(Instant now) {
  advance(now);
  is_behind_ = false;
  for (Core& core : cores_) serve(core);
  const bool needs_any = std::ranges::any_of(cores_, &Core::needs_any_peer);
  for (PeerId id = 0; id < peers_.size(); ++id) {
    peers_[id].poll();
    if (needs_any) peers_[id].on_needed();
    publish(id);
  }
  for (const Core& core : cores_) core.uplink.flush_down();
}

Instant Connections::next_deadline() const {
  if (is_behind_) return local_.now;
  Instant next = never;
  for (const Peer& peer : peers_) next = std::min(next, peer.deadline());
  for (const Core& core : cores_) {
    if (core.uplink.held() != 0) next = std::min(next, local_.now + full_ring_interval);
  }
  return std::max(next, local_.now);
}

bool Connections::is_congested() const {
  return std::ranges::any_of(cores_,
                             [](const Core& core) { return core.uplink.held() >= max_held; });
}

void Connections::stop(Instant now) {
  do {
    poll(now);
  } while (is_behind_);
  for (Peer& peer : peers_) peer.stop();
}

bool Connections::stopped() const {
  return std::ranges::all_of(peers_,
                             [](const Peer& peer) { return peer.state() == Peer::State::stopped; });
}

}  // namespace mehari::charging
