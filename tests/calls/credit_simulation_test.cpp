// A hundred thousand prepaid calls, through the Diameter client, against an OCS that is slow, loses
// messages and goes away; and as many with a switch and a node that fail too.
#include <fmt/format.h>
#include <gtest/gtest.h>
#include <spdlog/spdlog.h>

#include <random>
#include <set>

#include "services/charging/prepaid/prepaid.h"
#include "services/declaration.h"
#include "sim/ocs/ocs.h"
#include "tests/calls/lab.h"
#include "tests/support/credit_node.h"
#include "tests/support/setting.h"

namespace mehari::test {
namespace {

constexpr Instant lab_start{1h};
constexpr Utc start_utc{1'800'000'000s};

// The client, and two connections to one OCS.
class Wiring final : public CreditSide, private diameter::Transport {
 public:
  Wiring(const config::Config& config, sim::OcsSettings settings)
      : ocs(std::move(settings)),
        node({config, {this}, [this](const auto& answer) { (*deliver_)(answer); }, disk}, lab_start,
             start_utc) {}

  bool offer(const charging::CreditRequest& request) override {
    stirred_ = true;
    return client.offer(request, 0);
  }
  Instant next_due() const override { return std::min(node.next_deadline(), ocs.next_due()); }

  void poll(Instant now, const Deliver& deliver) override {
    now_ = now;
    deliver_ = &deliver;
    do {
      stirred_ = false;
      ocs.advance(now);
      for (diameter::PeerId peer = 0; peer < lines_.size(); ++peer) carry(peer);
      node.poll(now);
    } while (stirred_);
  }

  void cut(diameter::PeerId peer, Instant until) {
    lines_[peer].down_until = until;
    if (lines_[peer].connection) ocs.disconnect(*lines_[peer].connection);
  }

  StoredSessions disk;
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
      if (now_ < line.down_until) return node.worker().on_closed(peer, "refused", now_);
      line.connection = ocs.connect(now_, fmt::format("ocs{}.example.net", peer));
      node.worker().on_connected(peer, {*IpAddress::parse("127.0.0.1")}, now_);
    }
    if (!line.connection) return;
    if (const auto bytes = ocs.take_output(*line.connection); !bytes.empty())
      node.worker().on_bytes(peer, bytes, now_);
    if (line.connection && !ocs.connected(*line.connection)) {
      close(peer);
      node.worker().on_closed(peer, "reset", now_);
    }
  }

  std::array<Line, 2> lines_;
  Instant now_ = lab_start;
  const Deliver* deliver_ = nullptr;
  bool stirred_ = false;

 public:
  CreditNode node;
  charging::Client& client = node.client();
};

class CreditSimulation : public testing::Test {
 protected:
  static constexpr std::uint32_t strict_key = 30;
  static constexpr std::uint32_t lenient_key = 31;

  struct Dialled {
    sim::Scenario scenario;
    Duration talk{-1};
    Blindness blindness{};
    std::vector<records::Record> records;
    Duration debited{};
  };

  static config::Config node(bool detects_repeats) {
    config::Config config = Lab::usual_config();
    config.calls.capacity = 20'000;
    config.diameter = {"scp.example.net", "example.net", "example.net"};
    config.ocs_peers = {{.name = "first"}, {.name = "second", .priority = 1}};
    services::ChargingSettings strict{.max_duration = 10min,
                                      .prepaid = services::PrepaidSettings{.after_call = 3}};
    strict.prepaid->on_last_units.announcement = 9;
    services::ChargingSettings lenient{
        .max_duration = 10min,
        .prepaid = services::PrepaidSettings{.ro = {.multiple_services = false}}};
    lenient.prepaid->on_ocs_down.then = services::Treatment::Then::proceed;
    strict.prepaid->ro.detects_repeats = lenient.prepaid->ro.detects_repeats = detects_repeats;
    // The lab's own service comes first.
    config.services = {{}, {"strict", strict_key}, {"lenient", lenient_key}};
    configure(config.services[1], strict);
    configure(config.services[2], lenient);
    return config;
  }

  static sim::OcsSettings troubled_ocs() {
    using enum sim::OcsFault;
    return {.prices = {{.later = sim::OcsRates{.minute = 120}}},
            .tariff_change = start_utc + 1000s,
            .grant = 40s,
            .validity = 50s,
            .delay = 5ms,
            .jitter = 1500ms,
            .faults = {{drop_request, 0.005}, {drop_answer, 0.005}, {busy, 0.005}, {close, 0.0002}},
            .seed = seed(),
            .increment = 1s};
  }

  static std::uint32_t seed() { return setting("MEHARI_SEED", 1); }

  explicit CreditSimulation(const sim::OcsSettings& ocs)
      : config(node(ocs.detects_repeats)), wiring(config, ocs) {
    spdlog::set_level(spdlog::level::off);
    for (const config::Service& service : std::span(config.services).subspan(1)) {
      lab.add({service.service_key,
               std::make_unique<services::Prepaid>(
                   services::settings_of<services::ChargingSettings>(service), config)});
    }
    wiring.ocs.on_charge = [this](const sim::OcsCharge& charge) {
      if (random() % 500 == 0) recent = charge.session_id;
    };
  }

  sim::Script script_for(std::uint32_t serial) {
    constexpr sim::Case cases[] = {sim::Case::originating, sim::Case::originating,
                                   sim::Case::terminating};
    sim::Script script{.phase = cap::all_phases[random() % std::size(cap::all_phases)],
                       .kind = cases[random() % std::size(cases)],
                       .service_key = serial % 2 == 0 ? strict_key : lenient_key,
                       .legs = {{.talk = random() % 200'000 * 1ms}}};
    if (serial % 7 == 0) {
      script.happenings.push_back({.after = {sim::mark_of(cap::Operation::apply_charging_report)},
                                   .delay = random() % 1500 * 1ms});
    }
    return script;
  }

  void dial(std::uint32_t serial, const sim::Script& script) {
    const std::string subscriber = fmt::format("9995{:08}", serial);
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

  // Gives the switch's verdicts that have failed.
  std::vector<sim::Verdict> collect() {
    std::vector<sim::Verdict> verdicts = lab.take_verdicts();
    for (const sim::Verdict& verdict : verdicts) {
      Dialled& call = calls.at(std::string(verdict.scenario->calls[0].plan.calling.text()));
      call.talk = verdict.calls[0].talk;
      call.blindness = blindness_in(verdict.calls[0], call.scenario.phase);
    }
    for (const records::Record& record : std::exchange(lab.records, {})) {
      calls.at(std::string(record.calling.text())).records.push_back(record);
    }
    std::erase_if(verdicts, std::mem_fn(&sim::Verdict::passed));
    return verdicts;
  }

  void complain_of(const std::vector<sim::Verdict>& failed) {
    for (const sim::Verdict& verdict : failed) {
      EXPECT_GT(++complaints, 3) << verdict.failures[0] << "\n" << verdict.ladder();
    }
  }

  void note_debits() {
    for (const auto& [id, session] : wiring.ocs.sessions())
      calls.at(session.subscriber).debited += session.used.seconds * 1s;
  }

  void expect(bool holds, std::string_view what, const std::string& subscriber) {
    if (holds || ++complaints > 10) return;
    const Dialled& call = calls.at(subscriber);
    ADD_FAILURE() << fmt::format("{}: {} in {} talked {} ms, recorded {}, debited {} s", what,
                                 subscriber, to_string(call.scenario.phase), call.talk / 1ms,
                                 summary(call.records[0]), call.debited / 1s);
  }

  std::mt19937 random{seed()};
  config::Config config;
  Wiring wiring;
  Lab lab{
      config,
      {.capacity = 20'000,
       .chaos =
           {.seed = seed(), .reaction = 0.3, .hang_up = 0.2, .delay = 0.2, .longest_delay = 40ms}},
      &wiring};
  std::unordered_map<std::string, Dialled> calls;  // by subscriber
  std::string recent;                              // a session
  int complaints = 0;
};

class SoundCreditSimulation : public CreditSimulation {
 protected:
  static sim::OcsSettings kind_ocs() {
    sim::OcsSettings ocs = troubled_ocs();
    ocs.detects_repeats = ocs.final_units = ocs.session_failover = true;
    return ocs;
  }

  SoundCreditSimulation() : CreditSimulation(kind_ocs()) {}
};

TEST_F(SoundCreditSimulation, TheSwitchTheRecordAndTheOcsAgreeOnEveryCall) {
  lab.advance(1s);
  for (std::uint32_t serial = 0; serial < simulated_calls; ++serial) {
    dial(serial, script_for(serial));
    make_trouble(serial);
    lab.advance(20ms);
    complain_of(collect());
  }
  const scf::Engine& core = lab.engines().front();
  EXPECT_LT(core.oversized_calls(), core.live_calls() / 50) << "prepaid calls should pack";
  lab.run_out();
  lab.advance(2min + charging::Client::linger_time);
  complain_of(collect());

  EXPECT_EQ(lab.in_use(), 0U);
  EXPECT_EQ(wiring.ocs.open_sessions(), 0U);
  EXPECT_EQ(wiring.client.sessions(), 0U);
  EXPECT_EQ(wiring.disk.size(), 0U);
  note_debits();
  for (const auto& [subscriber, call] : calls) {
    ASSERT_EQ(call.records.size(), 1U) << subscriber;
    const records::Record& record = call.records[0];
    // The wait for a refusal, which is at most the node's patience, is not talk time.
    const bool refused = record.outcome == records::Outcome::no_credit ||
                         record.outcome == records::Outcome::released;
    const Duration wait = refused && record.duration_estimated ? 5s : 0s;
    expect(record.duration < call.talk + 100ms && record.duration > call.talk - wait - 250ms,
           "a wrong record", subscriber);
    expect(call.debited == std::chrono::ceil<std::chrono::seconds>(record.duration) &&
               call.debited == record.ocs_seconds.value_or(0) * 1s,
           "a wrong debit", subscriber);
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

// The OCS debits each copy of a request, stalls and has transient errors. The switch's last message
// is lost or late, and the node stands still.
class HarshCreditSimulation : public CreditSimulation {
 protected:
  static constexpr Duration longest_lateness = 12s;

  static sim::OcsSettings harsh_ocs() {
    sim::OcsSettings ocs = troubled_ocs();
    ocs.validity = 25s;
    ocs.faults[sim::OcsFault::out_of_space] = ocs.faults[sim::OcsFault::unable_to_comply] = 0.01;
    return ocs;
  }

  HarshCreditSimulation() : CreditSimulation(harsh_ocs()) {}

  sim::Script faulty_script_for(std::uint32_t serial) {
    using enum cap::DetectionPoint;
    sim::Script script = script_for(serial);
    script.waits_at_disconnect = random() % 2 == 0;
    if (random() % 4 != 0) return script;
    const bool lost = random() % 2 == 0;
    const Duration by = lost ? 0s : random() % (longest_lateness / 1ms) * 1ms;
    const auto disconnect = is_terminating(script.kind) ? t_disconnect : o_disconnect;
    const sim::Mark last = random() % 4 == 0 ? sim::Mark::switch_end : sim::mark_of(disconnect);
    script.mishaps.push_back(
        {lost ? sim::Mishap::Kind::lose : sim::Mishap::Kind::delay, {last}, by});
    return script;
  }

  // The time for which the node cannot know that the call is over.
  static Duration unknowable_in(const Dialled& call) {
    const std::vector<sim::Mishap>& mishaps = call.scenario.calls[0].plan.script->mishaps;
    if (call.blindness == Blindness::lost_disconnect) return 2 * sim::Settings{}.timeout;
    return call.blindness == Blindness::late_disconnect && !mishaps.empty() ? mishaps[0].by : 0s;
  }

  void pause(Duration time) {
    pauses.emplace_back(lab.now, lab.now + time);
    lab.pause(time);
  }

  // A switch may give up on a node that stands still, or get instructions that are out of date. The
  // node may give up on a switch whose END is lost.
  void collect_and_judge() {
    std::vector<sim::Verdict> failed = collect();
    std::erase_if(failed, [this](const sim::Verdict& verdict) {
      const sim::CallResult& call = verdict.calls[0];
      return call.objected == 0 || std::ranges::any_of(pauses, [&](const auto& pause) {
               return call.transcript.front().at <= pause.second &&
                      call.transcript.back().at + sim::Settings{}.timeout >= pause.first;
             });
    });
    complain_of(failed);
  }

  std::vector<std::pair<Instant, Instant>> pauses;
};

TEST_F(HarshCreditSimulation, NoCallIsDebitedTooMuchNorTooLittleUnseen) {
  lab.advance(1s);
  for (std::uint32_t serial = 0; serial < simulated_calls; ++serial) {
    dial(serial, faulty_script_for(serial));
    make_trouble(serial);
    if (serial % 8000 == 3000) wiring.ocs.stall(lab.now + 9s);
    if (serial % 4000 == 2000) pause(300ms + random() % 25'000 * 1ms);
    lab.advance(20ms);
    collect_and_judge();
  }
  lab.run_out();
  lab.advance(10min);
  collect_and_judge();

  EXPECT_EQ(lab.in_use(), 0U);
  EXPECT_EQ(wiring.client.charges().count(charging::Charge::owed), 0U);
  std::set<std::uint64_t> listed;
  for (const charging::ListedCharge& charge : wiring.client.charges().list())
    listed.insert(charge.id.call_id);
  note_debits();
  std::uint32_t exact = 0;
  std::uint32_t estimated = 0;
  for (const auto& [subscriber, call] : calls) {
    ASSERT_EQ(call.records.size(), 1U) << subscriber;
    const records::Record& record = call.records[0];
    expect(call.debited <= std::chrono::ceil<std::chrono::seconds>(call.talk + unknowable_in(call)),
           "too much", subscriber);
    const bool is_listed = listed.contains(record.call_id);
    expect(call.debited > call.talk - 250ms || record.duration_estimated || is_listed, "too little",
           subscriber);
    expect(is_listed || call.debited == std::chrono::ceil<std::chrono::seconds>(record.duration),
           "not as recorded", subscriber);
    expect(!is_listed || record.charge != charging::Charge::accepted, "not accepted", subscriber);
    ++(record.duration_estimated ? estimated : exact);
  }
  EXPECT_EQ(complaints, 0);
  // The run must have met each kind of trouble, and most calls must be exact in spite of it.
  EXPECT_GT(exact, simulated_calls / 10 * 7);
  EXPECT_GT(estimated, simulated_calls / 20);
  EXPECT_GT(listed.size(), simulated_calls / 500);
  EXPECT_GT(lab.count(scf::Counter::time_probes), simulated_calls / 10);
  EXPECT_GT(wiring.client.counters()[diameter::Counter::reauthorisations], 10U);
}

}  // namespace
}  // namespace mehari::test
