#include "sim/ocs/ocs.h"

#include <fmt/format.h>

#include <utility>

#include "sim/ocs/ro.h"

namespace mehari::sim {

using diameter::Builder;
using diameter::Code;
using diameter::Command;

namespace {

constexpr std::uint32_t authorize_only = 0;  // Re-Auth-Request-Type
constexpr std::uint32_t rebooting = 0;       // Disconnect-Cause

bool offers_credit_control(diameter::Avps avps) {
  while (const auto avp = avps.next()) {
    if (avp->code == Code::vendor_specific_application_id && offers_credit_control(avp->group())) {
      return true;
    }
    if (avp->code == Code::auth_application_id &&
        (avp->u32() == diameter::credit_control_application ||
         avp->u32() == diameter::relay_application)) {
      return true;
    }
  }
  return false;
}

bool has_address_among(diameter::Avps avps, const std::vector<IpAddress>& admitted) {
  while (const auto avp = avps.next()) {
    if (avp->code != Code::host_ip_address || avp->data.size() < 2) continue;
    const auto is_it = [&](const IpAddress& each) {
      return std::ranges::equal(each.bytes(), avp->data.subspan(2));
    };
    if (std::ranges::any_of(admitted, is_it)) return true;
  }
  return false;
}

}  // namespace

Ocs::Ocs(OcsSettings settings)
    : settings_(std::move(settings)),
      ledger_(settings_),
      random_(settings_.seed),
      buffer_(diameter::max_message_size) {}

Ocs::Connection Ocs::connect(Instant now, const std::string& host,
                             const std::vector<IpAddress>& addresses) {
  peers_[++last_connection_] = {host.empty() ? settings_.origin_host : host, addresses, now};
  return last_connection_;
}

bool Ocs::connected(Connection connection) const {
  const auto found = peers_.find(connection);
  return found != peers_.end() && found->second.state != Peer::State::closed;
}

std::vector<std::uint8_t> Ocs::take_output(Connection connection) {
  const auto found = peers_.find(connection);
  if (found == peers_.end()) return {};
  std::vector<std::uint8_t> output = std::exchange(found->second.output, {});
  if (found->second.state == Peer::State::closed) peers_.erase(found);
  return output;
}

void Ocs::receive(Connection connection, Bytes bytes, Instant now, Utc utc) {
  if (!connected(connection)) return;
  Peer& peer = peers_.at(connection);
  peer.splitter.feed(bytes);
  while (const auto message = peer.splitter.next()) {
    if (stalled_until_) {
      leave_unread(connection, peer, *message, now, utc);
    } else {
      take_message(connection, peer, *message, now, utc);
    }
    if (peer.state == Peer::State::closed) return;
  }
  if (peer.splitter.broken()) close(peer, "it does not speak Diameter");
}

void Ocs::take_message(Connection connection, Peer& peer, const Message& message, Instant now,
                       Utc utc) {
  peer.heard = now;
  peer.probed = false;
  const diameter::Header& header = message.header;
  if (header.is_request() && header.command == Command::capabilities_exchange) {
    exchange_capabilities(peer, message);
  } else if (peer.state == Peer::State::waiting) {
    close(peer, "its first message is no Capabilities-Exchange-Request");
  } else if (header.is_request()) {
    take_request(connection, peer, message, now, utc);
  } else {
    take_answer(peer, message);
  }
}

void Ocs::leave_unread(Connection connection, Peer& peer, const Message& message, Instant now,
                       Utc utc) {
  if (unread_.size() >= max_delayed) return close(peer, "too much waits for the end of a stall");
  const Bytes whole = message.whole();
  unread_.push_back({connection, {whole.begin(), whole.end()}, now, utc});
}

// What has waited meets no fault, so one stall does not bring the next.
void Ocs::end_stall(Instant now) {
  stalled_until_.reset();
  for (auto& [connection, peer] : peers_) peer.heard = now;
  std::vector<Unread> unread = std::exchange(unread_, {});
  std::ranges::stable_partition(unread, [](const Unread& each) {
    const auto message = diameter::parse_message(each.message);
    return message && message->header.command == Command::device_watchdog;
  });
  resuming_ = true;
  for (const Unread& each : unread) {
    const auto message = diameter::parse_message(each.message);
    if (!message) continue;
    Peer gone{.host = settings_.origin_host, .state = Peer::State::open};
    const bool is_there = connected(each.connection);
    if (!is_there && message->header.command != Command::credit_control) continue;
    take_message(each.connection, is_there ? peers_.at(each.connection) : gone, *message, now,
                 each.utc + (now - each.at));
  }
  resuming_ = false;
}

// RFC 6733 5.3
void Ocs::exchange_capabilities(Peer& peer, const Message& request) {
  const diameter::Avps avps = request.avps();
  std::uint32_t result = diameter::result::success;
  if (!offers_credit_control(avps)) result = diameter::result::no_common_application;
  if (!settings_.peers.empty() && !has_address_among(avps, settings_.peers)) {
    result = diameter::result::unknown_peer;
  }
  for (const Code code : {Code::origin_host, Code::origin_realm, Code::host_ip_address,
                          Code::vendor_id, Code::product_name}) {
    if (!avps.find(code)) result = diameter::result::missing_avp;
  }
  Builder out = begin_answer(peer, request, result);
  for (const IpAddress& address : peer.addresses) {
    out.address(Code::host_ip_address, address.is_v6() ? 2 : 1, address.bytes());
  }
  out.u32(Code::vendor_id, 0);
  out.text(Code::product_name, "Mehari lab OCS");
  out.u32(Code::supported_vendor_id, diameter::vendor_3gpp);
  out.u32(Code::auth_application_id, diameter::credit_control_application);
  send(peer, out.finish());
  if (result != diameter::result::success) {
    return close(peer, fmt::format("its capabilities got {}", result));
  }
  peer.state = Peer::State::open;
  note(fmt::format("peer {:?} is up", avps.text(Code::origin_host).substr(0, 255)));
}

void Ocs::take_request(Connection connection, Peer& peer, const Message& request, Instant now,
                       Utc utc) {
  const auto reply = [&](std::uint32_t result) {
    send(peer, begin_answer(peer, request, result).finish());
  };
  switch (request.header.command) {
    case Command::device_watchdog: return reply(diameter::result::success);
    case Command::disconnect_peer:
      reply(diameter::result::success);
      return close(peer, "it has taken its leave");
    case Command::credit_control:
      if (request.header.application != diameter::credit_control_application) {
        return reply(diameter::result::application_unsupported);
      }
      if (settings_.quick) return control_credit_quickly(peer, request);
      return control_credit(connection, peer, request, now, utc);
    default: return reply(diameter::result::command_unsupported);
  }
}

void Ocs::take_answer(Peer& peer, const Message& answer) {
  const Command command = answer.header.command;
  if (command == Command::disconnect_peer) close(peer, "the OCS has taken its leave");
  if (command != Command::re_auth && command != Command::abort_session) return;
  // No class of results goes beyond 5999, which bounds the map.
  const std::uint32_t result = answer.avps().u32(Code::result_code).value_or(0);
  ++counters_.client_results[result < 6000 ? result : 0];
}

void Ocs::control_credit(Connection connection, Peer& peer, const Message& message, Instant now,
                         Utc utc) {
  const auto fault = delayed_.size() < max_delayed ? next_fault() : OcsFault::busy;
  if (fault) ++counters_.faults;
  if (fault == OcsFault::stall) {
    note("fault: the OCS stalls");
    stall(now + settings_.stall_time);
    return leave_unread(connection, peer, message, now, utc);
  }
  ++counters_.requests;
  if ((message.header.flags & diameter::flag::retransmitted) != 0) ++counters_.retransmitted;
  if (fault == OcsFault::drop_request) return note("fault: a request is dropped");
  if (fault == OcsFault::busy) {
    note("fault: a request gets 3004");
    return send(peer, begin_answer(peer, message, diameter::result::too_busy).finish());
  }
  if (fault == OcsFault::out_of_space || fault == OcsFault::unable_to_comply) {
    const std::uint32_t result = fault == OcsFault::out_of_space
                                     ? diameter::result::out_of_space
                                     : diameter::result::unable_to_comply;
    note(fmt::format("fault: a request gets {}", result));
    Builder out = begin_answer(peer, message, result);
    write_rejection(out, message, {result});
    return send(peer, out.finish());
  }
  const Bytes answer = charge(connection, peer, message, utc).finish();
  if (fault == OcsFault::drop_answer) return note("fault: an answer is dropped");
  if (fault == OcsFault::close) return close(peer, "a fault");
  const Duration delay =
      settings_.delay + std::chrono::duration_cast<Duration>(settings_.jitter * chance());
  if (delay == 0s) return send(peer, answer);
  delayed_.emplace(now + delay, Delayed{connection, {answer.begin(), answer.end()}});
}

void Ocs::control_credit_quickly(Peer& peer, const Message& message) {
  ++counters_.requests;
  if ((message.header.flags & diameter::flag::retransmitted) != 0) ++counters_.retransmitted;
  const Bytes answer = answer_quickly(message, settings_, counters_.quick, buffer_);
  if (!answer.empty()) return send(peer, answer);
  // The full reader names the fault.
  ++counters_.rejected;
  const auto request = read_credit_request(message, settings_);
  const OcsRejection rejection =
      request ? OcsRejection{diameter::result::unable_to_comply} : request.error();
  Builder out = begin_answer(peer, message, rejection.result);
  write_rejection(out, message, rejection);
  send(peer, out.finish());
}

Builder Ocs::charge(Connection connection, const Peer& peer, const Message& message, Utc utc) {
  const auto request = read_credit_request(message, settings_);
  if (!request) {
    const OcsRejection& rejection = request.error();
    ++counters_.rejected;
    note(fmt::format("a request gets {} for AVP {}", rejection.result, number_of(rejection.avp)));
    Builder out = begin_answer(peer, message, rejection.result);
    write_rejection(out, message, rejection);
    return out;
  }
  const OcsAnswer answer = charge_once(*request, utc);
  if (OcsLedger::Entry* entry = ledger_.session(request->session_id)) {
    entry->last_request.assign(message.body.begin(), message.body.end());
    entry->client_host = message.avps().text(Code::origin_host);
    entry->client_realm = message.avps().text(Code::origin_realm);
    entry->connection = connection;
  }
  Builder out =
      begin_answer(peer, message, answer.inner_only ? diameter::result::success : answer.result);
  write_credit_answer(out, message, answer, settings_);
  return out;
}

// RFC 8506 5.7: Session-Id and CC-Request-Number identify a duplicate, with or without the T flag.
OcsAnswer Ocs::charge_once(const OcsRequest& request, Utc utc) {
  if (const OcsLedger::Entry* entry = ledger_.session(request.session_id)) {
    if (const auto same = entry->answers.find(request.number); same != entry->answers.end()) {
      ++counters_.duplicates;
      note(fmt::format("{} #{} is a duplicate{}", request.session_id, request.number,
                       settings_.detects_repeats ? "" : ", and is taken as new"));
      if (settings_.detects_repeats) return same->second;
    }
  }
  const OcsCharge decided = ledger_.decide(request, utc);
  if (decided.session_id.empty()) {
    ++counters_.strays;
    note(fmt::format("{} #{} gets {}", request.session_id, request.number, decided.answer.result));
  } else {
    if (on_charge) on_charge(decided);
    ledger_.book(decided);
  }
  return decided.answer;
}

void Ocs::fail_next(OcsFault fault, std::size_t count) {
  ordered_faults_.insert(ordered_faults_.end(), count, fault);
}

std::optional<OcsFault> Ocs::next_fault() {
  if (resuming_) return std::nullopt;
  if (!ordered_faults_.empty()) {
    const OcsFault fault = ordered_faults_.front();
    ordered_faults_.pop_front();
    return fault;
  }
  double draw = chance();
  for (const auto& [fault, share] : settings_.faults) {
    if (draw < share) return fault;
    draw -= share;
  }
  return std::nullopt;
}

// The standard's distributions differ between libraries, and a seed must not.
double Ocs::chance() { return static_cast<double>(random_() >> 11) * 0x1p-53; }

bool Ocs::reauthorise(const std::string& session_id) {
  return ask_client(Command::re_auth, session_id);
}

bool Ocs::abort(const std::string& session_id) {
  return ask_client(Command::abort_session, session_id);
}

// RFC 6733 8.3.1 and 8.5.1
bool Ocs::ask_client(Command command, const std::string& session_id) {
  const OcsLedger::Entry* entry = ledger_.session(session_id);
  // A restored session has no client until its next request.
  if (entry == nullptr || !entry->open || entry->client_host.empty()) return false;
  const auto is_open = [](const auto& each) { return each.second.state == Peer::State::open; };
  auto way = peers_.find(entry->connection);
  if (way == peers_.end() || !is_open(*way)) way = std::ranges::find_if(peers_, is_open);
  if (way == peers_.end()) return false;
  Builder out = begin_request(way->second, command, session_id);
  out.text(Code::destination_realm, entry->client_realm);
  out.text(Code::destination_host, entry->client_host);
  out.u32(Code::auth_application_id, diameter::credit_control_application);
  if (command == Command::re_auth) out.u32(Code::re_auth_request_type, authorize_only);
  send(way->second, out.finish());
  return true;
}

void Ocs::take_leave(Connection connection) {
  if (!connected(connection)) return;
  Peer& peer = peers_.at(connection);
  if (peer.state == Peer::State::waiting) return close(peer, "the OCS has taken its leave");
  Builder out = begin_request(peer, Command::disconnect_peer);
  out.u32(Code::disconnect_cause, rebooting);
  send(peer, out.finish());
}

// RFC 3539 3.4.1, with no jitter: one silent interval brings a probe, and a second the end.
Instant Ocs::watchdog_due(const Peer& peer) const {
  if (settings_.watchdog == 0s || peer.state == Peer::State::closed) return never;
  return peer.heard + settings_.watchdog;
}

Instant Ocs::next_due() const {
  if (stalled_until_) return *stalled_until_;
  Instant due = delayed_.empty() ? never : delayed_.begin()->first;
  for (const auto& [connection, peer] : peers_) due = std::min(due, watchdog_due(peer));
  return due;
}

void Ocs::advance(Instant now) {
  if (stalled_until_ && now < *stalled_until_) return;
  if (stalled_until_) end_stall(now);
  while (!delayed_.empty() && delayed_.begin()->first <= now) {
    const Delayed& answer = delayed_.begin()->second;
    if (connected(answer.connection)) send(peers_.at(answer.connection), answer.message);
    delayed_.erase(delayed_.begin());
  }
  for (auto& [connection, peer] : peers_) {
    if (now < watchdog_due(peer)) continue;
    if (peer.probed || peer.state == Peer::State::waiting) {
      close(peer, "it is silent");
      continue;
    }
    peer.probed = true;
    peer.heard = now;
    send(peer, begin_request(peer, Command::device_watchdog).finish());
  }
}

Builder Ocs::begin_answer(const Peer& peer, const Message& request, std::uint32_t result) {
  Builder out(buffer_, request.header.answer(result));
  if (const auto id = request.avps().find(Code::session_id)) out.copy(*id);
  out.u32(Code::result_code, result);
  out.text(Code::origin_host, peer.host);
  out.text(Code::origin_realm, settings_.origin_realm);
  // RFC 6733 6.2
  for (diameter::Avps avps = request.avps(); const auto avp = avps.next();) {
    if (avp->code == Code::proxy_info) out.copy(*avp);
  }
  return out;
}

Builder Ocs::begin_request(const Peer& peer, Command command, std::string_view session_id) {
  ++last_identifier_;
  diameter::Header header{diameter::flag::request, command, 0, last_identifier_, last_identifier_};
  if (!session_id.empty()) {
    header.flags |= diameter::flag::proxiable;
    header.application = diameter::credit_control_application;
  }
  Builder out(buffer_, header);
  if (!session_id.empty()) out.text(Code::session_id, session_id);
  out.text(Code::origin_host, peer.host);
  out.text(Code::origin_realm, settings_.origin_realm);
  return out;
}

void Ocs::send(Peer& peer, Bytes message) {
  peer.output.insert(peer.output.end(), message.begin(), message.end());
}

void Ocs::close(Peer& peer, std::string_view why) {
  peer.state = Peer::State::closed;
  note(fmt::format("a connection is closed: {}", why));
}

void Ocs::note(const std::string& text) const {
  if (on_note) on_note(text);
}

}  // namespace mehari::sim
