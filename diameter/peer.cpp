#include "diameter/peer.h"

#include <spdlog/spdlog.h>

#include <utility>

#include "base/fsm.h"

namespace mehari::diameter {
namespace {

constexpr Duration least_time_to_open = 5s;
constexpr Duration time_to_disconnect = 1s;
constexpr std::size_t max_identity = 255;
constexpr Duration longest_pause_in_answers = 5s;

// Disconnect-Cause.
constexpr std::uint32_t cause_rebooting = 0;
constexpr std::uint32_t cause_busy = 1;

bool offers(Avps avps, std::uint32_t application) {
  while (const auto avp = avps.next()) {
    std::optional<std::uint32_t> id;
    if (avp->code == Code::auth_application_id || avp->code == Code::acct_application_id) {
      id = avp->u32();
    } else if (avp->code == Code::vendor_specific_application_id) {
      id = avp->group().u32(Code::auth_application_id);
    }
    if (id == application) return true;
  }
  return false;
}

}  // namespace

bool same_identity(std::string_view left, std::string_view right) {
  return left == right || std::ranges::equal(left, right, [](unsigned char a, unsigned char b) {
           return std::tolower(a) == std::tolower(b);
         });
}

struct Peer::Transition {
  State from;
  Event event;
  State to;
  void (Peer::*action)();
};

void Peer::handle(Event event) {
  using enum State;
  // clang-format off
  static constexpr Transition transitions[] = {
      {open,       Event::heard,     open,       &Peer::rest_watchdog},
      {open,       Event::timeout,   probing,    &Peer::send_dwr},
      {open,       Event::doubt,     probing,    &Peer::send_early_dwr},
      {open,       Event::dpr,       leaving,    &Peer::await_close},
      {open,       Event::fault,     closed,     &Peer::close},
      {open,       Event::stop,      closing,    &Peer::send_dpr},

      {probing,    Event::heard,     open,       &Peer::rest_watchdog},
      {probing,    Event::timeout,   suspect,    &Peer::distrust},
      {probing,    Event::fault,     closed,     &Peer::close},
      {probing,    Event::stop,      closing,    &Peer::send_dpr},

      {suspect,    Event::heard,     open,       &Peer::trust},
      {suspect,    Event::timeout,   closed,     &Peer::time_out},
      {suspect,    Event::fault,     closed,     &Peer::close},
      {suspect,    Event::stop,      stopped,    &Peer::close_for_good},

      {closed,     Event::timeout,   connecting, &Peer::connect},
      {closed,     Event::stop,      stopped,    &Peer::close_for_good},

      {connecting, Event::connected, wait_cea,   &Peer::send_cer},
      {connecting, Event::timeout,   closed,     &Peer::time_out},
      {connecting, Event::fault,     closed,     &Peer::close},
      {connecting, Event::stop,      stopped,    &Peer::close_for_good},

      {wait_cea,   Event::accepted,  open,       &Peer::announce},
      {wait_cea,   Event::timeout,   closed,     &Peer::time_out},
      {wait_cea,   Event::fault,     closed,     &Peer::close},
      {wait_cea,   Event::stop,      stopped,    &Peer::close_for_good},

      {leaving,    Event::timeout,   closed,     &Peer::close},
      {leaving,    Event::fault,     closed,     &Peer::close},
      {leaving,    Event::stop,      stopped,    &Peer::close_for_good},

      {closing,    Event::dpa,       stopped,    &Peer::close_for_good},
      {closing,    Event::timeout,   stopped,    &Peer::close_for_good},
      {closing,    Event::fault,     stopped,    &Peer::close_for_good},
  };
  // clang-format on
  if (const Transition* transition = find_transition(transitions, state_, event)) {
    state_ = transition->to;
    (this->*transition->action)();
  }
}

void Peer::on_connected(const std::vector<IpAddress>& own_addresses) {
  own_addresses_ = own_addresses;
  handle(Event::connected);
}

void Peer::on_closed(std::string_view reason) { fail(std::string(reason)); }

void Peer::on_silence_since(Instant sent) {
  if (heard_at_ <= sent) handle(Event::doubt);
}

void Peer::on_credit_answer() {
  if (local_.now > answered_at_ + longest_pause_in_answers) answering_since_ = local_.now;
  answered_at_ = local_.now;
}

Instant Peer::passed_over() const {
  const auto if_since = [](Instant sent, Instant since) {
    return sent >= since ? sent : Instant::min();
  };
  return std::max(if_since(answered_at_ - long_answering, answering_since_),
                  if_since(heard_at_ - long_alive, alive_since_));
}

void Peer::on_needed() {
  if (state_ == State::closed) deadline_ = std::min(deadline_, needed_from_);
}

void Peer::poll() {
  if (local_.now >= deadline_) handle(Event::timeout);
}

void Peer::fail(std::string reason) {
  if (state_ != State::leaving) reason_ = std::move(reason);
  handle(Event::fault);
}

bool Peer::is_connected() const {
  return state_ != State::closed && state_ != State::connecting && state_ != State::stopped;
}

std::optional<Message> Peer::next() {
  while (is_connected()) {
    const auto message = splitter_.next();
    if (!message) {
      if (splitter_.broken()) fail("it sent a header with a wrong version or length");
      break;
    }
    if (!take(*message)) return message;
  }
  return std::nullopt;
}

bool Peer::take(const Message& message) {
  if (state_ == State::wait_cea) {
    check_capabilities(message);
    return true;
  }
  handle(Event::heard);
  const Command command = message.header.command;
  if (command != Command::device_watchdog && command != Command::disconnect_peer) return false;
  const bool asks = message.header.is_request();
  if (asks) answer(message, result::success);
  if (command != Command::disconnect_peer) return true;
  if (asks) disconnect_cause_ = message.avps().u32(Code::disconnect_cause).value_or(0);
  handle(asks ? Event::dpr : Event::dpa);
  return true;
}

void Peer::check_capabilities(const Message& message) {
  const Avps avps = message.avps();
  const std::uint32_t code = avps.u32(Code::result_code).value_or(0);
  const std::string_view host = avps.text(Code::origin_host);
  const std::string_view realm = avps.text(Code::origin_realm);
  if (message.header.command != Command::capabilities_exchange || message.header.is_request()) {
    fail("its first message is not a capabilities answer");
  } else if (!result::is_success(code)) {
    fail(fmt::format("it refused the capabilities exchange with result {}", code));
  } else if (!avps.well_formed() || host.empty() || realm.empty() ||
             std::max(host.size(), realm.size()) > max_identity) {
    fail("its capabilities answer is malformed");
  } else if (settings_.host && !same_identity(host, *settings_.host)) {
    fail(fmt::format("it is {}, not {}", excerpt(host), *settings_.host));
  } else if (!offers(avps, credit_control_application) && !offers(avps, relay_application)) {
    fail("it neither offers credit control nor relays");
  } else {
    host_ = host;
    realm_ = realm;
    is_relay_ = offers(avps, relay_application);
    handle(Event::accepted);
  }
}

void Peer::answer(const Message& request, std::uint32_t result_code,
                  const std::optional<Avp>& failed) {
  if (!result::is_success(result_code)) local_.counters.add(Counter::requests_refused);
  Builder out(local_.buffer, request.header.answer(result_code));
  Avps avps = request.avps();
  if (const auto session = avps.find(Code::session_id)) out.copy(*session);
  out.u32(Code::result_code, result_code);
  out.text(Code::origin_host, local_.settings.origin_host);
  out.text(Code::origin_realm, local_.settings.origin_realm);
  if (failed) out.group(Code::failed_avp, [&] { out.copy(*failed); });
  while (const auto avp = avps.next()) {
    if (avp->code == Code::proxy_info) out.copy(*avp);  // RFC 6733 6.2
  }
  send(out);
}

Builder Peer::start_request(Command command) {
  const std::uint32_t identifier = local_.identifiers.next();
  Builder out(local_.buffer, {flag::request, command, 0, identifier, identifier});
  out.text(Code::origin_host, local_.settings.origin_host);
  out.text(Code::origin_realm, local_.settings.origin_realm);
  return out;
}

void Peer::send(Builder& message) {
  if (const Bytes bytes = message.finish(); !bytes.empty()) local_.send(id_, bytes);
}

void Peer::connect() {
  splitter_.reset();
  deadline_ = local_.now + std::max(least_time_to_open, local_.settings.timeout);
  local_.transport.connect(id_);
}

void Peer::send_cer() {
  Builder out = start_request(Command::capabilities_exchange);
  for (const IpAddress& address : own_addresses_) {
    out.address(Code::host_ip_address, address.is_v6() ? 2 : 1, address.bytes());
  }
  out.u32(Code::vendor_id, 0);
  out.text(Code::product_name, "Mehari");
  out.u32(Code::supported_vendor_id, vendor_3gpp);
  out.u32(Code::auth_application_id, credit_control_application);
  // No Origin-State-Id: a new one would make the OCS drop the sessions that outlive the process.
  send(out);
}

void Peer::announce() {
  local_.counters.add(Counter::connections);
  logged_reason_.clear();
  alive_since_ = local_.now;
  spdlog::info("OCS {}: open, as {}", settings_.name, excerpt(host_));
  rest_watchdog();
}

void Peer::rest_watchdog() {
  heard_at_ = local_.now;
  deadline_ = local_.now + local_.settings.watchdog;
}

void Peer::send_dwr() {
  deadline_ = local_.now + local_.settings.watchdog;
  Builder out = start_request(Command::device_watchdog);
  send(out);
}

// Otherwise each new call would wait for a dead peer, for two periods of the watchdog.
void Peer::send_early_dwr() {
  send_dwr();
  deadline_ = std::min(deadline_, local_.now + local_.settings.timeout);
}

void Peer::distrust() {
  local_.counters.add(Counter::watchdog_failures);
  spdlog::warn("OCS {}: no answer to the watchdog", settings_.name);
  deadline_ = local_.now + local_.settings.watchdog;
}

void Peer::trust() {
  spdlog::info("OCS {}: answering again", settings_.name);
  alive_since_ = local_.now;
  rest_watchdog();
}

void Peer::await_close() {
  reason_ = "it asked to disconnect";
  if (disconnect_cause_ != cause_rebooting) {
    reason_ += disconnect_cause_ == cause_busy ? ", being busy" : ", and not to be called again";
  }
  deadline_ = local_.now + time_to_disconnect;
}

void Peer::send_dpr() {
  deadline_ = local_.now + time_to_disconnect;
  Builder out = start_request(Command::disconnect_peer);
  out.u32(Code::disconnect_cause, cause_rebooting);
  send(out);
}

void Peer::time_out() {
  reason_ = "no answer";
  close();
}

void Peer::close() {
  local_.counters.add(Counter::connection_failures);
  if (reason_ != logged_reason_) {
    spdlog::warn("OCS {} ({} port {}): down: {}", settings_.name, settings_.address, settings_.port,
                 reason_);
    logged_reason_ = reason_;
  }
  const std::uint32_t cause = std::exchange(disconnect_cause_, cause_rebooting);
  const Duration usual = local_.settings.reconnect_interval;
  needed_from_ = local_.now + (cause == cause_busy ? std::max(usual, stay_away_if_busy) : usual);
  deadline_ = local_.now + (cause == cause_rebooting ? usual : std::max(usual, stay_away));
  ++connection_;
  local_.transport.close(id_);
}

void Peer::close_for_good() {
  deadline_ = never;
  ++connection_;
  local_.transport.close(id_);
}

}  // namespace mehari::diameter
