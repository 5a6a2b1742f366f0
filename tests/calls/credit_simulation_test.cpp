// A hundred thousand prepaid calls, through the Diameter client, against an OCS that is slow, loses
// messages and goes away.
#include <fmt/format.h>
#include <gtest/gtest.h>
#include <spdlog/spdlog.h>

#include <random>

#include "diameter/client.h"
#include "services/prepaid/prepaid.h"
#include "sim/ocs.h"
#include "tests/calls/lab.h"
#include "tests/support/setting.h"

namespace mehari::test {
namespace {

constexpr Instant lab_start{1h};
constexpr sim::Utc start_utc{1'800'000'000s};

// The client, and two connections to one OCS.
class Wiring final : public CreditSide, private diameter::Transport {
 public:
  Wiring(const config::Config& config, sim::OcsSettings settings)
      : ocs(std::move(settings)),
        client({config, *this, journal, [this](const auto& answer) { (*deliver_)(answer); }},
               lab_start, start_utc) {}

  bool offer(const diameter::CreditRequest& request) override {
    stirred_ = true;
    return client.offer(request);
  }
  Instant next_due() const override { return std::min(client.next_deadline(), ocs.next_due()); }

  void poll(Instant now, const Deliver& deliver) override {
    now_ = now;
    deliver_ = &deliver;
    do {
      stirred_ = false;
      ocs.advance(now);
      for (diameter::PeerId peer = 0; peer < lines_.size(); ++peer) carry(peer);
      client.poll(now);
    } while (stirred_);
  }

  void cut(diameter::PeerId peer, Instant until) {
    lines_[peer].down_until = until;
    if (lines_[peer].connection) ocs.disconnect(*lines_[peer].connection);
  }

  diameter::MemoryJournal journal;
  sim::Ocs ocs;

 private:
  struct Line {
    std::optional<sim::Ocs::Connection> connection;
    bool connecting = false;
    Instant down_until;
  };

  void connect(diameter::PeerId peer) override { stirred_ = lines_[peer].connecting = true; }
  void send(diameter::PeerId peer, Bytes message) override {
    stirred_ = true;
    const auto utc = start_utc + (now_ - lab_start);
    if (ocs.connected(*lines_[peer].connection))
      ocs.receive(*lines_[peer].connection, message, now_, utc);
  }
  void close(diameter::PeerId peer) override {
    lines_[peer].connecting = false;
    if (const auto connection = std::exchange(lines_[peer].connection, std::nullopt))
      ocs.disconnect(*connection);
  }

  void carry(diameter::PeerId peer) {
    Line& line = lines_[peer];
    if (std::exchange(line.connecting, false)) {
      if (now_ < line.down_until) return client.on_closed(peer, "refused", now_);
      line.connection = ocs.connect(now_, fmt::format("ocs{}.example.net", peer));
      client.on_connected(peer, *IpAddress::parse("127.0.0.1"), now_);
    }
    if (!line.connection) return;
    if (const auto bytes = ocs.take_output(*line.connection); !bytes.empty())
      client.on_bytes(peer, bytes, now_);
    if (line.connection && !ocs.connected(*line.connection)) {
      close(peer);
      client.on_closed(peer, "reset", now_);
    }
  }

  std::array<Line, 2> lines_;
  Instant now_ = lab_start;
  const Deliver* deliver_ = nullptr;
  bool stirred_ = false;

 public:
  diameter::Client client;
};

class CreditSimulation : public testing::Test {
 protected:
  static constexpr std::uint32_t strict_key = 30;
  static constexpr std::uint32_t lenient_key = 31;

  struct Dialled {
    sim::Scenario scenario;
    Duration talk{-1};
    std::vector<scf::Record> records;
  };

  static config::Config node() {
    config::Config config = Lab::usual_config();
    config.calls.capacity = 20'000;
    config.diameter = {"scp.example.net", "example.net", "example.net"};
    config.ocs_peers = {{.name = "first"}, {.name = "second", .priority = 1}};
    config::Charging strict{.max_duration = 10min, .prepaid = config::Prepaid{.after_call = 3}};
    strict.prepaid->on_last_units.announcement = 9;
    config::Charging lenient{.max_duration = 10min,
                             .prepaid = config::Prepaid{.ro = {.multiple_services = false}}};
    lenient.prepaid->on_ocs_down.then = config::Treatment::Then::proceed;
    // The lab's own service comes first.
    config.services = {{}, {"strict", strict_key, strict}, {"lenient", lenient_key, lenient}};
    return config;
  }

  sim::OcsSettings troubled_ocs() const {
    using enum sim::OcsFault;
    return {.prices = {{.later = sim::OcsRates{.minute = 120}}},
            .tariff_change = start_utc + 1000s,
            .grant = 40s,
            .validity = 50s,
            .delay = 5ms,
            .jitter = 1500ms,
            .faults = {{drop_request, 0.005}, {drop_answer, 0.005}, {busy, 0.005}, {close, 0.0002}},
            .seed = seed};
  }

  CreditSimulation() {
    spdlog::set_level(spdlog::level::off);
    for (const config::Service& service : std::span(config.services).subspan(1)) {
      lab.add({service.service_key, std::make_unique<services::Prepaid>(
                                        std::get<config::Charging>(service.kind), config)});
    }
  }

  void dial(std::uint32_t serial) {
    constexpr sim::Case cases[] = {sim::Case::originating, sim::Case::originating,
                                   sim::Case::terminating};
    const std::string subscriber = fmt::format("9995{:08}", serial);
    sim::Script script{.phase = cap::all_phases[random() % std::size(cap::all_phases)],
                       .kind = cases[random() % std::size(cases)],
                       .service_key = serial % 2 == 0 ? strict_key : lenient_key,
                       .legs = {{.talk = random() % 200'000 * 1ms}}};
    if (serial % 7 == 0) {
      script.happenings.push_back({.after = {sim::mark_of(cap::Operation::apply_charging_report)},
                                   .delay = random() % 1500 * 1ms});
    }
    // One who may go on without the OCS has enough to pay for it afterwards.
    if (serial % 6 == 0)
      wiring.ocs.ledger().account(subscriber).balance = static_cast<sim::Money>(random() % 150);
    Dialled& call = calls[subscriber] = {{.phase = script.phase}};
    const Digits number = *Digits::parse(subscriber);
    call.scenario.calls.push_back({{std::make_shared<sim::Script>(script), number, number}});
    lab.start(call.scenario);
  }

  void make_trouble(std::uint32_t serial) {
    if (serial % 5000 == 1000) wiring.cut(0, lab.now + 30s);
    if (serial % 15'000 == 1500) wiring.cut(1, lab.now + 15s);
    if (serial % 20 != 0 || recent.empty()) return;
    serial % 200 == 0 ? wiring.ocs.abort(recent) : wiring.ocs.reauthorise(recent);
  }

  void collect() {
    for (const sim::Verdict& verdict : lab.take_verdicts()) {
      EXPECT_TRUE(verdict.passed() || ++complaints > 3) << verdict.failures[0] << "\n"
                                                        << verdict.ladder();
      calls.at(std::string(verdict.scenario->calls[0].plan.calling.text())).talk =
          verdict.calls[0].talk;
    }
    for (const scf::Record& record : std::exchange(lab.records, {})) {
      calls.at(std::string(record.calling.text())).records.push_back(record);
    }
  }

  const std::uint32_t seed = setting("MEHARI_SEED", 1);
  std::mt19937 random{seed};
  config::Config config = node();
  Wiring wiring{config, troubled_ocs()};
  Lab lab{
      config,
      {.capacity = 20'000,
       .chaos =
           {.seed = seed, .reaction = 0.3, .hang_up = 0.2, .delay = 0.2, .longest_delay = 40ms}},
      &wiring};
  std::unordered_map<std::string, Dialled> calls;  // by subscriber
  std::string recent;                              // a session
  int complaints = 0;
};

TEST_F(CreditSimulation, TheSwitchTheRecordAndTheOcsAgreeOnEveryCall) {
  wiring.ocs.on_charge = [this](const sim::OcsCharge& charge) {
    if (random() % 500 == 0) recent = charge.session_id;
  };
  lab.advance(1s);
  for (std::uint32_t serial = 0; serial < simulated_calls; ++serial) {
    dial(serial);
    make_trouble(serial);
    lab.advance(20ms);
    collect();
  }
  const scf::Engine& core = lab.engines().front();
  EXPECT_LT(core.oversized_calls(), core.live_calls() / 50) << "prepaid calls should pack";
  lab.run_out();
  lab.advance(2min);
  collect();

  EXPECT_EQ(lab.in_use(), 0U);
  EXPECT_EQ(wiring.ocs.open_sessions(), 0U);
  EXPECT_EQ(wiring.client.sessions(), 0U);
  EXPECT_EQ(wiring.journal.size(), 0U);
  std::unordered_map<std::string, Duration> charged;
  for (const auto& [id, session] : wiring.ocs.sessions())
    charged[session.subscriber] += session.used.seconds * 1s;

  for (const auto& [subscriber, call] : calls) {
    ASSERT_EQ(call.records.size(), 1U) << subscriber;
    const Duration recorded = call.records[0].duration;
    const bool agree = abs(recorded - call.talk) < 200ms &&
                       abs(charged[subscriber] - recorded) < 1s &&
                       charged[subscriber] == call.records[0].ocs_seconds.value_or(0) * 1s;
    EXPECT_TRUE(agree || ++complaints > 10)
        << fmt::format("{} in {}: talked {} ms, recorded {}, charged {} s", subscriber,
                       to_string(call.scenario.phase), call.talk / 1ms, summary(call.records[0]),
                       charged[subscriber] / 1s);
  }
  EXPECT_EQ(complaints, 0);
  // The run must have met each kind of trouble.
  using enum diameter::Counter;
  for (const auto counter :
       {failovers, timeouts, unavailable, journalled, replayed, reauthorisations, aborts}) {
    EXPECT_GT(wiring.client.counters()[counter], 10U) << static_cast<int>(counter);
  }
  EXPECT_GT(wiring.ocs.counters().duplicates, simulated_calls / 1000);
}

}  // namespace
}  // namespace mehari::test
