#include "tests/custody/world.h"

#include <fmt/ranges.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/spdlog.h>

#include "sccp/address.h"
#include "services/charging/settings.h"

namespace mehari::test {
namespace {

sim::OcsSettings ocs_for(const World::Setup& setup) {
  const auto slice = std::chrono::floor<std::chrono::seconds>(setup.slice);
  return {.watchdog = 0s,
          .grant = slice + slice / 2,
          .grant_data_time = slice,
          .jitter = 60ms,
          .seed = setup.seed,
          .increment = 1s,
          .detects_repeats = setup.terms.detects_repeats};
}

sim::Settings switch_for(const World::Setup& setup) {
  const auto address = [](PointCode code) {
    return sccp::Address::of_point_code(code, 146, Variant::itu).pack();
  };
  return {.route = {.path = {.local = PointCode{1}, .remote = PointCode{2}},
                    .local = address(PointCode{1}),
                    .remote = address(PointCode{2})},
          .address = *Digits::parse("99900001"),
          .capacity = setup.capacity,
          .seed = static_cast<std::uint32_t>(setup.seed)};
}

config::Config node_for(const World::Setup& setup) {
  config::Config config;
  config.node.point_code = PointCode{2};
  config.node.country_code = *Digits::parse("999");
  config.node.global_title = *Digits::parse("99900002");
  config.calls = {.capacity = setup.capacity, .probe_after = 3s};
  config.records = {.max_size = setup.record_file_size, .sync_interval = setup.sync_interval};
  config.diameter = {"", "example.net", "example.net"};
  config.ocs_peers = {{.name = "ocs"}};
  if (setup.terms.is_cluster) config.cluster = {.lease = setup.lease};
  services::ChargingSettings charging{.slice = setup.slice};
  config.services = {{"postpaid", postpaid_key}, {"prepaid", prepaid_key}};
  configure(config.services[0], charging);
  charging.prepaid.emplace().on_ocs_down.then = services::Treatment::Then::proceed;
  charging.prepaid->ro.detects_repeats = setup.terms.detects_repeats;
  configure(config.services[1], charging);
  return config;
}

}  // namespace

class World::Journal final : public spdlog::sinks::base_sink<spdlog::details::null_mutex> {
 public:
  explicit Journal(const Moment& time) : time_(time) {}

  std::string between(Instant from, Instant until) const {
    std::string text;
    for (const auto& [at, line] : lines_) {
      if (at >= from && at <= until) text += fmt::format("  {} {}\n", clock_text(at), line);
    }
    return text;
  }

 private:
  void sink_it_(const spdlog::details::log_msg& message) override {
    lines_.emplace_back(
        time_.instant,
        fmt::format("{}: {}", Host::running ? Host::running->name() : "all", message.payload));
  }
  void flush_() override {}

  const Moment& time_;
  std::vector<std::pair<Instant, std::string>> lines_;
};

World::World(const Setup& setup, Met& met)
    : around(setup.seed, ocs_for(setup), setup.terms),
      setup_(setup),
      met_(met),
      journal_(std::make_shared<Journal>(around.time)),
      usual_logger_(spdlog::default_logger()),
      switch_(switch_for(setup), to_stp_, now()) {
  spdlog::set_default_logger(std::make_shared<spdlog::logger>("journal", journal_));
  around.ocs.on_charge = [this](const auto& charge) { around.audit.note_debit(charge, now()); };
  around.nats.seen = met.nats;
  for (unsigned number = 0; number < setup.hosts; ++number)
    hosts.emplace_back(Host::Setup{around, met, number, node_for(setup), setup.sizes, habits});
  advance(400ms);
}

World::~World() {
  met_.nats = around.nats.seen;
  spdlog::set_default_logger(usual_logger_);
}

void World::dial(Duration longest_talk) {
  using enum sim::Case;
  Dice& dice = around.dice;
  const Duration talk = 100ms + dice.up_to(longest_talk);
  sim::Script script{
      .phase = cap::all_phases[dice.below(std::size(cap::all_phases))],
      .kind = dice.one_in(3) ? terminating : originating,
      .service_key = dice.one_in(3) ? postpaid_key : prepaid_key,
      .waits_at_disconnect = dice.one_in(3),
      .legs = {{.does = dice.one_in(10) ? sim::Reaction::busy : sim::Reaction::answer,
                .after = 100ms + dice.up_to(longest_talk / 8),
                .talk = talk,
                .ended_by = dice.one_in(2) ? sim::Who::caller : sim::Who::called}}};
  if (script.waits_at_disconnect) script.tssf = setup_.slice * (dice.one_in(2) ? 1 : 3);
  if (dice.one_in(10)) {
    script.kind = dice.one_in(2) ? sms_originating : gprs_context;
    script.phase = is_gprs(script.kind) || dice.one_in(2) ? cap::Phase::cap3 : cap::Phase::cap4;
    script.contexts = {{.at = 100ms, .lasts = talk}};
  }
  switch_.start(around.audit.add_call(script), now());
}

void World::route(const sccp::Route& route, Bytes message) {
  std::vector<Host*> up;
  for (Host& host : hosts) {
    if (host.seems_up()) up.push_back(&host);
  }
  if (up.empty()) return;
  const tcap::TransactionId id = tcap::read_message(message).destination;
  if (id.empty() || spreads_dialogues)
    return up[around.dice.below(up.size())]->receive(route, message);
  const std::uint32_t number = Reader(id).u32();
  Host& owner = hosts.at((number >> Host::id_shift) - 1);
  (owner.seems_up() ? owner : *up[number % up.size()]).receive(route, message);
}

void World::pass_time(Duration time) { around.time = {now() + time, around.time.utc + time}; }

void World::step() {
  pass_time(tick);
  switch_.tick(now());
  around.to_switch.carry(switch_.input(), now());
  for (const auto& [way, message] : std::exchange(to_stp_.queue, {})) route(way, message);
  around.ocs.advance(now());
  around.nats.advance();
  const std::size_t first = around.dice.below(hosts.size());
  for (std::size_t count = 0; count < hosts.size(); ++count)
    hosts[(first + count) % hosts.size()].turn();
  for (const sim::Verdict& verdict : switch_.take_verdicts()) around.audit.note_verdict(verdict);
}

void World::advance(Duration time) {
  for (const Instant until = now() + time; now() < until;) step();
}

std::string World::business() {
  std::string text = around.nats.open_logs() > hosts.size() ? "a log is with nobody\n" : "";
  for (Host& host : hosts) {
    Process* const process = host.serving();
    if (process != nullptr) process->write_off_charges();
    std::string own = process != nullptr ? process->business() : "it is down";
    for (const std::string& name : host.checkpoint_files()) {
      if (name.ends_with(".unclaimed")) own += " with " + name;
    }
    if (!own.empty()) text += fmt::format("{}: {}\n", host.name(), own);
  }
  return text;
}

// The nodes wait for minutes or hours for some things, and all stand still through most of that.
bool World::run_until_quiet() {
  constexpr Duration leaps[] = {0s,  0s,    0s,  20s,   20s, 3min, 20s, 16min,
                                20s, 16min, 20s, 16min, 20s, 27h,  20s, 16min};
  for (const Instant limit = now() + 10min; !switch_.idle() && now() < limit;) step();
  for (const Duration leap : leaps) {
    if (leap != 0s) spdlog::info("{} s pass", leap / 1s);
    pass_time(leap);
    for (int round = 0; round < 6; ++round) {
      advance(300ms);
      if (business().empty()) return switch_.idle();
    }
  }
  return false;
}

std::vector<std::string> World::finish() {
  spdlog::info("no more trouble begins");
  habits = {};
  around.nats.temper = {};
  for (Host& host : hosts) host.spare();
  const auto lately = [this] {
    return journal_->between(setup_.terms.is_cluster ? Instant{} : now() - 2min, never);
  };
  if (!run_until_quiet()) return {"it never becomes quiet\n" + business() + lately()};

  std::vector<std::string> faults;
  for (Host& host : hosts) host.retire();
  for (const Instant limit = now() + 1min; !std::ranges::all_of(hosts, &Host::is_down); step()) {
    if (now() > limit) return {"a node does not stop\n" + lately()};
  }
  for (const Audit::Complaint& complaint : around.audit.judge(met_.calls)) {
    faults.push_back(complaint.text + "\n" +
                     (setup_.terms.is_cluster
                          ? lately()
                          : journal_->between(complaint.from - 2s, complaint.until + 5s)));
  }
  for (const Host& host : hosts) {
    std::vector<std::string> left = host.checkpoint_files();
    // A start that follows a power cut and a kill cannot tell what the cut has done from damage.
    if (setup_.terms.has_power_cuts)
      std::erase_if(left, [](const std::string& name) { return name.ends_with(".damaged"); });
    if (!left.empty())
      faults.push_back(fmt::format("{} has left {}\n{}", host.name(), left, lately()));
  }
  return faults;
}

}  // namespace mehari::test
