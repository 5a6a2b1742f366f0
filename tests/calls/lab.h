// A node's dispatcher and two call cores, joined to a simulated switch, on a virtual clock.
#pragma once

#include <deque>
#include <set>

#include "inspect/capture/pcap_writer.h"
#include "node/dispatcher.h"
#include "scf/core/engine.h"
#include "services/charging/settings.h"
#include "sim/scenario/runner.h"
#include "sim/wire.h"
#include "tests/calls/scripted_service.h"

namespace mehari::test {

// Every scenario of tests/calls/scenarios, in each of its phases.
const std::vector<sim::Scenario>& all_scenarios();
// Null if the notes lack it.
const config::Value* note(const config::Value& notes, std::string_view key);

// As "completed 93.7s estimated".
std::string summary(const records::Record& record);

// What kept the node from knowing when a call ended.
enum class Blindness : std::uint8_t {
  none,
  lost_disconnect,  // the switch waited at it, and so answered probes and aborted later
  late_disconnect,  // it had no report with it, and nothing else says when it was sent
};
Blindness blindness_in(const sim::CallResult& truth, cap::Phase phase);

// Whatever answers the node's credit requests.
class CreditSide : public charging::CreditPort {
 public:
  using Deliver = std::function<void(const charging::CreditAnswer&)>;

  virtual void poll(Instant now, const Deliver& deliver) = 0;
  virtual Instant next_due() const = 0;
};

class Lab final : private records::RecordSink {
 public:
  static constexpr std::uint32_t charging_key = 20;
  static constexpr unsigned cores = 2;
  static constexpr std::uint32_t spare_slots = 4;  // so few that a busy core runs out of them

  // It has an SRF of each kind, and the charging service with slices of 60 s up to 150 s.
  static config::Config usual_config();

  // If it `moves_calls`, each charged one is surrendered at each checkpoint, and resumed from that.
  explicit Lab(config::Config node = usual_config(), const sim::Settings& settings = {},
               CreditSide* credit = nullptr, bool moves_calls = false);

  // The scenario with a key of its own, if its notes have a `service` or the keys of a `prepaid`
  // one, which is then added.
  sim::Scenario adopt(sim::Scenario scenario);
  void add(scf::KeyedService service);
  void start(const sim::Scenario& scenario) { runner_.start(scenario, now); }

  void advance(Duration time);
  // The node stands still, and the switch's messages wait for it.
  void pause(Duration time);
  // The node dies, and starts again after the `outage`. It has other keys for its ids, and resumes
  // every call. What the switch sends is lost until link_up().
  void restart(Duration outage, scf::Engine::Resumption how = {});
  void link_up() { to_switch_.is_up = true; }
  // Until both sides have nothing left, or the time is up.
  void run_out(Duration limit = 2h);
  std::vector<sim::Verdict> take_verdicts() { return runner_.take_verdicts(); }

  // Slots and parked prompts.
  std::uint32_t in_use() const;
  std::uint64_t count(scf::Counter counter) const;
  std::deque<scf::Engine>& engines() { return engines_; }

  Instant now{1h};
  std::vector<records::Record> records;
  ScriptedService::Log log;
  std::optional<inspect::PcapWriter> capture;
  std::uint8_t capture_ssn = 0;  // tshark tells CAP from INAP by it

 private:
  struct Kept {
    std::vector<std::uint8_t> state;
    std::uint32_t address = 0;
  };

  struct Port final : scf::CheckpointPort {
    Port(Lab& owner, unsigned index) : lab(owner), core(index) {}

    void keep(const scf::Checkpoint& checkpoint) override;
    bool conclude(Slot slot, const records::Record& record, bool is_contested) override;

    Lab& lab;
    unsigned core;
  };

  // To the switch.
  struct Link final : sccp::Network {
    bool send(const sccp::Route& route, Bytes data) override {
      return is_up && wire.send(route, data);
    }

    sim::Wire wire;
    bool is_up = true;
  };

  bool offer(const records::Record& record) override;
  void start_engines();
  void resume(std::uint64_t call_id, scf::Engine::Resumption how);
  void move_calls();
  void carry(sim::Wire& wire, sccp::User& to);
  void exchange();
  void step(Instant limit);

  config::Config config_;
  CreditSide* credit_;
  std::deque<services::ChargingSettings> prepaid_settings_;
  scf::Services services_;
  tcap::IdPlan ids_;
  bool moves_calls_;
  std::map<std::uint64_t, Kept> kept_;  // these two by call id
  std::set<std::uint64_t> to_move_;
  std::deque<Port> ports_;
  sim::Wire to_node_;
  Link to_switch_;
  std::deque<scf::Engine> engines_;
  std::optional<node::Dispatcher> dispatcher_;
  sim::Runner runner_;
};

}  // namespace mehari::test
