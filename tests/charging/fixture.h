// A client whose peers the test plays by hand.
#pragma once

#include <gtest/gtest.h>
#include <spdlog/spdlog.h>

#include "tests/support/credit_node.h"

namespace mehari::charging {

using Octets = std::vector<std::uint8_t>;
using Fill = std::function<void(Builder&)>;

inline Octets built(const Header& header, const Fill& fill) {
  Octets room(diameter::max_message_size);
  Builder out(room, header);
  fill(out);
  room.resize(out.finish().size());
  return room;
}

struct Sent {
  PeerId peer = 0;
  Octets bytes;

  Header header() const { return diameter::parse_message(bytes).value().header; }
  Avps avps() const { return diameter::parse_message(bytes).value().avps(); }
  Avps credit() const { return avps().group(Code::multiple_services_credit_control); }
  std::optional<std::uint32_t> seconds() const {
    return credit().group(Code::used_service_unit).u32(Code::cc_time);
  }
  bool repeated() const { return (header().flags & flag::retransmitted) != 0; }
};

class ClientFixture : public testing::Test, private Transport {
 protected:
  static constexpr Utc start_utc{1'800'000'000s};

  ClientFixture() {
    spdlog::set_level(spdlog::level::off);
    config.diameter = {"scp.example.net", "example.net", "example.net"};
    config.diameter->max_backlog = 1000;
    config.calls.capacity = 1000;
    config.ocs_peers = {{.name = "first"}, {.name = "second", .priority = 1}};
    config.services = {{.name = "prepaid", .service_key = 30, .exports = {Profile{}}}};
  }

  Ro& ro() { return std::any_cast<Profile&>(config.services[0].exports[0]).ro; }

  // Also a restart: only the logs stay.
  void start(checkpoint::Doubt doubt = checkpoint::Doubt::none) {
    node = std::make_unique<test::CreditNode>(
        test::CreditNode::Setup{config,
                                {this},
                                [this](const CreditAnswer& each) { told.push_back(each); },
                                disk,
                                &cluster,
                                doubt},
        now, start_utc + now.time_since_epoch());
    client = &node->client();
    poll();
  }
  void poll() { node->poll(now); }
  Connections& worker() { return node->worker(); }
  void start_open(checkpoint::Doubt doubt = checkpoint::Doubt::none) {
    start(doubt);
    for (PeerId peer = 0; peer < config.ocs_peers.size(); ++peer) open(peer);
  }
  Sent greeting(PeerId peer) {
    worker().on_connected(peer, {IpAddress::parse("127.0.0.1").value()}, now);
    Sent hello = sent.back();
    sent.pop_back();
    return hello;
  }
  void open(PeerId peer, std::uint32_t application = diameter::credit_control_application) {
    answer(greeting(peer), result::success,
           [&](Builder& out) { out.u32(Code::auth_application_id, application); });
  }
  void lose(PeerId peer) {
    worker().on_closed(peer, "reset", now);
    poll();
  }

  void advance(Duration time) {
    const Instant until = now + time;
    while (now < until) {
      now = std::min(node->next_deadline(), until);
      poll();
    }
  }

  CreditRequest request(RequestType type, std::uint32_t number, std::uint64_t call = 1) const {
    return {.session = {call}, .number = number, .type = type, .at = now};
  }
  void offer(const CreditRequest& each) {
    ASSERT_TRUE(client->offer(each, shared_at));
    poll();
  }
  void begin(std::uint64_t call = 1) { offer(request(RequestType::initial, 0, call)); }
  void report(RequestType type, std::uint32_t number, std::uint32_t seconds) {
    CreditRequest each = request(type, number);
    each.used = {.seconds = seconds};
    each.subscriber = Digits::parse("999555020001").value();
    offer(each);
  }

  void feed(PeerId peer, const Octets& bytes) {
    worker().on_bytes(peer, bytes, now);
    poll();
  }
  void answer(
      const Sent& asked, std::uint32_t code, const Fill& more = [](Builder&) {}) {
    feed(asked.peer, built(asked.header().answer(code), [&](Builder& out) {
           if (const auto id = asked.avps().find(Code::session_id)) out.copy(*id);
           out.u32(Code::result_code, code);
           out.text(Code::origin_host, origin);
           out.text(Code::origin_realm, "example.net");
           more(out);
         }));
  }
  // As the first peer's own request. Returns the client's Result-Code.
  std::optional<std::uint32_t> ask(Command command, const Fill& fill) {
    feed(0, built({flag::request, command, diameter::credit_control_application, 7, 7}, fill));
    return next().avps().u32(Code::result_code);
  }

  Sent next() {
    if (sent.empty()) throw std::runtime_error("nothing was sent");
    Sent first = std::move(sent.front());
    sent.pop_front();
    return first;
  }
  // Answers the watchdog meanwhile, and leaves in `sent` only what else is sent.
  void advance_alive(Duration time) {
    for (const Instant until = now + time; now < until;) {
      advance(std::min<Duration>(500ms, until - now));
      for (const Sent& each : std::exchange(sent, {})) {
        each.header().command == Command::device_watchdog ? answer(each, result::success)
                                                          : sent.push_back(each);
      }
    }
  }
  // As "refused 5", with its seconds.
  std::vector<std::string> listed() const {
    std::vector<std::string> rows;
    for (const ListedCharge& each : client->charges().list()) {
      rows.push_back(fmt::format("{} {}", to_string(each.state), each.units.seconds.value_or(0)));
    }
    return rows;
  }
  std::uint64_t count(Counter counter) const { return node->count(counter); }
  // The sessions that the disk has as kept.
  std::size_t kept() const {
    return std::ranges::count_if(disk, [](const auto& each) {
      Session session({}, std::pmr::get_default_resource());
      return read_entry(each.second, session) && session.kept;
    });
  }

  config::Config config;
  test::StoredSessions disk;
  test::StoredSessions cluster;
  checkpoint::Commit shared_at = 0;  // of what is offered
  Instant now{1h};
  std::string origin = "ocs.example.net";
  std::deque<Sent> sent;
  std::vector<CreditAnswer> told;
  std::vector<PeerId> attempts;
  std::unique_ptr<test::CreditNode> node;
  Client* client = nullptr;

 private:
  void connect(PeerId peer) override { attempts.push_back(peer); }
  void send(PeerId peer, Bytes message) override {
    sent.push_back({peer, {message.begin(), message.end()}});
  }
  void close(PeerId /*peer*/) override {}
};

}  // namespace mehari::charging
