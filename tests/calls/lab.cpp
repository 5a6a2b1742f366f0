#include "tests/calls/lab.h"

#include <fmt/core.h>

#include <set>

#include "sccp/address.h"
#include "services/charging/postpaid.h"
#include "services/charging/prepaid/prepaid.h"
#include "sim/switch/line.h"

namespace mehari::test {
namespace {

// How late a timer of the node's may fire.
constexpr Duration clock_step = 10ms;

sccp::PackedAddress address(PointCode point_code, std::uint8_t ssn = 146) {
  return sccp::Address::of_point_code(point_code, ssn, Variant::itu).pack();
}

services::ChargingSettings charging_in(const config::Value& keys, const config::Config& node) {
  std::vector<config::Problem> problems;
  config::Table table(keys, "service", problems);
  services::ChargingSettings settings{60s, 10min, services::read_prepaid(table, node)};
  table.finish({});
  if (!problems.empty()) throw std::invalid_argument(problems[0].key + ": " + problems[0].cause);
  return settings;
}

sim::Settings with_route(sim::Settings settings) {
  settings.route = {.path = {.local = PointCode{1}, .remote = PointCode{2}},
                    .local = address(PointCode{1}),
                    .remote = address(PointCode{2})};
  settings.address = *Digits::parse("99900001");
  return settings;
}

}  // namespace

const std::vector<sim::Scenario>& all_scenarios() {
  static const auto all = [] {
    const std::filesystem::directory_iterator folder("tests/calls/scenarios");
    std::vector<sim::Scenario> scenarios;
    for (const auto& file : std::set<std::filesystem::path>(begin(folder), end(folder))) {
      std::ranges::move(sim::load_scenarios(file, Lab::charging_key),
                        std::back_inserter(scenarios));
    }
    return scenarios;
  }();
  return all;
}

const config::Value* note(const config::Value& notes, std::string_view key) {
  const auto found = std::ranges::find(notes.children, key, &config::Value::key);
  return found != notes.children.end() ? &*found : nullptr;
}

std::string summary(const records::Record& record) {
  std::string text(to_string(record.outcome));
  const auto tenths = std::chrono::round<cap::Deciseconds>(record.duration).count();
  if (tenths != 0) text += fmt::format(" {:g}s", static_cast<double>(tenths) / 10);
  if (record.octets) text += fmt::format(" {} octets", *record.octets);
  return record.duration_estimated ? text + " estimated" : text;
}

Blindness blindness_in(const sim::CallResult& truth, cap::Phase phase) {
  using Fate = sim::Passage::Fate;
  Blindness found = Blindness::none;
  for (const sim::Passage& passage : truth.transcript) {
    if (passage.from_scp || passage.fate == Fate::passed) continue;
    const sim::Marks marks = sim::marks_in(passage.bytes, phase, false);
    const auto has = [&](auto what) { return marks.has(sim::mark_of(what)); };
    if (!has(cap::DetectionPoint::o_disconnect) && !has(cap::DetectionPoint::t_disconnect))
      continue;
    if (passage.fate == Fate::lost) {
      if (!marks.has(sim::Mark::switch_end)) return Blindness::lost_disconnect;
    } else if (!has(cap::Operation::apply_charging_report)) {
      found = Blindness::late_disconnect;
    }
  }
  return found;
}

config::Config Lab::usual_config() {
  using enum config::SrfConnection;
  config::Config node;
  node.node.country_code = *Digits::parse("999");
  node.node.global_title = *Digits::parse("99900002");
  node.calls.capacity = 64;
  node.diameter.emplace();
  node.ocs_peers.resize(1);
  node.switches.push_back({.resource_leg_extensions = true});
  const Digits address = *Digits::parse("99955507");
  node.srfs = {
      {.name = "polyglot", .language_extension = 400},
      {"relay", relay, address},
      {.name = "assist", .connection = assist, .address = address, .scf_id = {0, 1}},
      {"addressed", assist, address, config::Correlation::address},
      {"marked", assist, *Digits::parse("99955507B"), config::Correlation::address},
  };
  return node;
}

Lab::Lab(config::Config node, const sim::Settings& settings, CreditSide* credit, bool moves_calls)
    : config_(std::move(node)),
      credit_(credit),
      ids_({}, cores, config_.calls.capacity / cores, settings.seed, {{1, 2, 3, 4, 5, 6}},
           spare_slots),
      moves_calls_(moves_calls),
      runner_(with_route(settings), to_node_, now) {
  add({charging_key, std::make_unique<services::Postpaid>(services::ChargingSettings{60s, 150s})});
  for (unsigned core = 0; core < cores; ++core) ports_.emplace_back(*this, core);
  start_engines();
}

void Lab::start_engines() {
  engines_.clear();
  dispatcher_.emplace(config_, ids_, to_switch_, [](config::LinkId) { return false; });
  for (unsigned core = 0; core < cores; ++core) {
    auto& engine = engines_.emplace_back(scf::Engine::Setup{.config = config_,
                                                            .services = services_,
                                                            .ids = ids_,
                                                            .core = core,
                                                            .network = to_switch_,
                                                            .records = *this,
                                                            .credit = credit_,
                                                            .checkpoints = &ports_[core]},
                                         now);
    engine.set_utc(now, Utc(1'800'000'000s) + now.time_since_epoch());
    dispatcher_->add({.local = &engine.input()});
  }
}

// A checkpoint names its service.
void Lab::add(scf::KeyedService service) {
  if (config_.services.size() == services_.size()) {
    config_.services.push_back({.name = fmt::format("service-{}", services_.size())});
  }
  services_.push_back(std::move(service));
}

sim::Scenario Lab::adopt(sim::Scenario scenario) {
  const config::Value* script = note(scenario.notes, "service");
  const config::Value* prepaid = note(scenario.notes, "prepaid");
  if (script == nullptr && prepaid == nullptr) return scenario;
  const auto key = static_cast<std::uint32_t>(100 + services_.size());
  if (script != nullptr) {
    add({key, std::make_unique<ScriptedService>(*script, log)});
  } else {
    const auto& settings = prepaid_settings_.emplace_back(charging_in(*prepaid, config_));
    add({key, std::make_unique<services::Prepaid>(settings, config_)});
  }
  for (sim::ScenarioCall& call : scenario.calls) {
    if (call.plan.script->service_key != charging_key) continue;
    auto keyed = std::make_shared<sim::Script>(*call.plan.script);
    keyed->service_key = key;
    call.plan.script = keyed;
  }
  return scenario;
}

bool Lab::offer(const records::Record& record) {
  records.push_back(record);
  return true;
}

void Lab::Port::keep(const scf::Checkpoint& checkpoint) {
  Kept& kept = lab.kept_[checkpoint.call_id];
  kept.state.assign(checkpoint.state.begin(), checkpoint.state.end());
  kept.address = lab.engines_[core].address_of(checkpoint.slot);
  if (lab.moves_calls_ && checkpoint.is_charged) lab.to_move_.insert(checkpoint.call_id);
}

bool Lab::Port::conclude(Slot /*slot*/, const records::Record& record, bool /*is_contested*/) {
  lab.kept_.erase(record.call_id);
  lab.to_move_.erase(record.call_id);
  return lab.offer(record);
}

void Lab::resume(std::uint64_t call_id, scf::Engine::Resumption how) {
  Kept& kept = kept_.at(call_id);
  scf::Engine& engine =
      engines_[scf::Engine::core_for(kept.state, ids_, scf::References(ids_, config_)).value()];
  kept.address = engine.address_of(engine.resume(kept.state, how, now).value());
}

void Lab::move_calls() {
  for (const std::uint64_t call_id : std::exchange(to_move_, {})) {
    const std::uint32_t address = kept_.at(call_id).address;
    engines_[address % cores].surrender(address / cores);
    resume(call_id, {});
  }
}

void Lab::restart(Duration outage, scf::Engine::Resumption how) {
  pause(outage);
  to_node_.queue.clear();
  to_switch_.is_up = false;
  tcap::Permutation::Key key = ids_.key().value();
  ++key[0];
  ids_ = {{}, cores, ids_.main_slots(), static_cast<std::uint32_t>(key[0]), key, spare_slots};
  start_engines();
  for (const auto& [call_id, kept] : kept_) resume(call_id, how);
}

void Lab::carry(sim::Wire& wire, sccp::User& to) {
  wire.carry(to, now, [this](const sccp::Route& route, Bytes data) {
    if (!capture) return;
    sccp::Route shown = route;
    shown.local = address(route.path.local, capture_ssn);
    shown.remote = address(route.path.remote, capture_ssn);
    capture->record(shown, inspect::Direction::sent, data, {});
  });
}

void Lab::exchange() {
  do {
    move_calls();
    if (!to_switch_.is_up) to_node_.queue.clear();
    carry(to_node_, *dispatcher_);
    move_calls();
    if (credit_ != nullptr) {
      credit_->poll(now, [this](charging::CreditAnswer answer) {
        if (const auto moved = kept_.find(answer.session.call_id); moved != kept_.end())
          answer.session.reference = moved->second.address;
        engines_[answer.session.reference % cores].deliver(answer, now);
        move_calls();
      });
    }
    carry(to_switch_.wire, runner_.input());
  } while (!to_node_.queue.empty());
}

void Lab::step(Instant limit) {
  const Instant due =
      std::min(runner_.next_due(), credit_ != nullptr ? credit_->next_due() : never);
  now = std::clamp(due, now, std::min(limit, now + clock_step));
  for (scf::Engine& engine : engines_) {
    engine.begin_poll(now);
    while (!engine.tick(now)) {
    }
  }
  runner_.tick(now);
  exchange();
}

void Lab::advance(Duration time) {
  for (const Instant limit = now + time; now < limit;) step(limit);
}

void Lab::pause(Duration time) {
  for (const Instant limit = now + time; now < limit;) {
    now = std::clamp(runner_.next_due(), now, limit);
    runner_.tick(now);
  }
}

void Lab::run_out(Duration limit) {
  const Instant end = now + limit;
  while (now < end && (!runner_.idle() || in_use() != 0)) step(end);
}

std::uint32_t Lab::in_use() const {
  std::uint32_t count = 0;
  for (const scf::Engine& engine : engines_)
    count += engine.live_calls() + engine.spare_slots_in_use() + engine.parked_prompts();
  return count;
}

std::uint64_t Lab::count(scf::Counter counter) const {
  std::uint64_t sum = 0;
  for (const scf::Engine& engine : engines_) sum += engine.counters()[counter];
  return sum;
}

}  // namespace mehari::test
