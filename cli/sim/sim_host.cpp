#include "cli/sim/sim_host.h"

#include <fmt/core.h>

#include <map>
#include <mutex>
#include <random>

#include "cli/signals.h"
#include "sim/load/replayer.h"
#include "sim/mirror.h"
#include "sim/scenario/report.h"
#include "sim/scenario/runner.h"

namespace mehari::cli {
namespace {

constexpr Duration link_patience = 10s;

using Turn = SimCore::Turn;

struct OneResult final : sim::Observer {
  void on_result(sim::CallResult& given) override { result = given; }
  std::optional<sim::CallResult> result;
};

}  // namespace

// What the cores of one load share.
struct SimHost::Tally {
  // Each core calls it once a second, and the last of them prints the line.
  void report(const sim::LoadFigures& figures, Duration elapsed) {
    const std::scoped_lock guard(lock);
    auto& [progress, count] = by_second[elapsed / 1s];
    progress.add(figures);
    if (++count != cores) return;
    fmt::print(out, "{}\n", progress_line(progress, elapsed, completed_before));
    completed_before = progress.completed;
    by_second.erase(elapsed / 1s);
  }

  unsigned cores;
  std::FILE* out;
  std::atomic<unsigned> ready = 0;
  std::atomic<unsigned> finished = 0;
  std::mutex lock;
  std::map<std::int64_t, std::pair<sim::Progress, unsigned>> by_second;
  std::uint64_t completed_before = 0;
};

SimHost::SimHost(const config::Config& config, const std::optional<std::filesystem::path>& pcap,
                 bool every_link)
    : config_(config),
      every_link_(every_link),
      recorder_(pcap ? std::optional<sim::Recorder>(std::in_place, *pcap) : std::nullopt),
      eal_(config),
      ports_(eal_, config),
      group_(config),
      rings_(group_.size()) {
  for (unsigned index = 0; index < group_.size(); ++index) {
    cores_.emplace_back(config, ports_, group_, rings_, index);
  }
}

void SimHost::run(const std::function<void()>& script) {
  const std::vector<unsigned>& ids = config_.dataplane.io_cores;
  std::deque<dataplane::CoreThread> helpers;
  for (std::size_t index = 1; index < cores_.size(); ++index) {
    helpers.emplace_back(ids[index],
                         [this, index](const std::stop_token& stop) { help(cores_[index], stop); });
  }
  dataplane::CoreThread thread(ids[0], [&](const std::stop_token& stop) {
    stop_ = stop;
    wait_for_links();
    script();
    closing_ = true;
    shut_down(cores_[0]);
  });
  while (!thread.finished()) {
    if (wait_for_stop_signal(20ms)) thread.request_stop();
  }
  for (dataplane::CoreThread& helper : helpers) helper.request_stop();
  for (dataplane::CoreThread& helper : helpers) helper.join();
  thread.join();
  if (recorder_) recorder_->finish();
}

void SimHost::wait_for_links() {
  const auto missing = [&]() -> const config::Link* {
    if (!every_link_) return cores_[0].signalling().active() ? nullptr : &config_.links[0];
    for (std::size_t link = 0; link < config_.links.size(); ++link) {
      if (!group_.m3ua.active(static_cast<config::LinkId>(link))) return &config_.links[link];
    }
    return nullptr;
  };
  const Instant deadline = Clock::now() + link_patience;
  cores_[0].idle_until(
      [&](Instant now) { return missing() == nullptr || now > deadline || interrupted(); });
  if (interrupted()) throw std::runtime_error("interrupted");
  if (const config::Link* link = missing()) {
    throw std::runtime_error(fmt::format("link \"{}\" to {} did not come up: is the SCP running?",
                                         link->name, to_string(link->peer[0])));
  }
}

void SimHost::help(SimCore& core, const std::stop_token& stop) {
  for (unsigned done = 0;; ++done) {
    core.idle_until(
        [&](Instant /*now*/) { return jobs_given_ != done || closing_ || stop.stop_requested(); });
    if (jobs_given_ == done) break;
    work(core);
  }
  if (closing_) shut_down(core);
}

void SimHost::shut_down(SimCore& core) {
  core.idle_until([&](Instant now) { return core.signalling().shut_down(now); });
  // Another core's packets may still arrive on this one's queues.
  ++closed_;
  core.idle_until([&](Instant /*now*/) { return closed_ == cores_.size(); });
}

void SimHost::on_every_core(const Job& job) {
  job_ = &job;
  failures_.assign(cores_.size(), nullptr);
  working_ = group_.size();
  ++jobs_given_;
  work(cores_[0]);
  cores_[0].idle_until([&](Instant /*now*/) { return working_ == 0; });
  for (const std::exception_ptr& failure : failures_) {
    if (failure) std::rethrow_exception(failure);
  }
}

void SimHost::work(SimCore& core) {
  try {
    (*job_)(core);
  } catch (...) {
    core.detach();
    failures_[core.index()] = std::current_exception();
    job_failed_ = true;
  }
  --working_;
}

sccp::Network& SimHost::network(SimCore& core) {
  sccp::Network& sccp = core.signalling().sccp();
  return recorder_ ? recorder_->above(sccp) : sccp;
}

void SimHost::attach(SimCore& core, sccp::User& user) {
  core.attach(recorder_ ? recorder_->below(user) : user);
}

sim::Settings SimHost::settings(const SimCore& core, std::uint32_t capacity, Pace pace) const {
  // With only one way to go, M3UA need not look for it at each call.
  const bool names_links =
      every_link_ || (config_.links.size() == 1 && config_.application_servers.size() <= 1 &&
                      config_.routes.empty());
  return {.route = sim::route_to_scp(config_),
          .address = sim::number_of_switch(config_),
          .capacity = capacity,
          .timeout = pace.timeout,
          .real_time = pace.real_time,
          .seed = std::random_device()(),
          .date = std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now()),
          .ids = core.ids(),
          .links = names_links ? core.links() : std::vector<config::LinkId>()};
}

sim::CallResult SimHost::call(const sim::CallPlan& plan, Pace pace, std::FILE* ladder_out) {
  SimCore& core = cores_[0];
  OneResult observer;
  sim::Settings own = settings(core, 1, pace);
  own.transcribes = ladder_out != nullptr;
  sim::Switch msc(own, network(core), observer, Clock::now());
  attach(core, msc.input());
  if (!msc.dial(plan, 0, Clock::now())) {
    observer.result = {.status = sim::CallResult::Status::lost, .fault = "InitialDP was not sent"};
  }
  core.poll(
      [&](Instant now) {
        msc.tick(now);
        if (interrupted()) msc.abort_calls();
        return Turn{0, msc.next_due()};
      },
      [&](Instant /*now*/) { return observer.result.has_value(); });
  if (const auto& transcript = observer.result->transcript; !transcript.empty()) {
    fmt::print(ladder_out, "{}",
               sim::draw_ladder(transcript, plan.script->phase, pace.real_time, transcript[0].at));
  }
  return *observer.result;
}

sim::Verdict SimHost::play(const sim::Scenario& scenario, Pace pace) {
  using sim::Runner;
  SimCore& core = cores_[0];
  Runner runner(settings(core, static_cast<std::uint32_t>(scenario.calls.size()), pace),
                network(core), Clock::now(),
                pace.real_time ? Runner::Pace::exact : Runner::Pace::fast);
  attach(core, runner.input());
  runner.start(scenario, Clock::now());
  core.poll(
      [&](Instant now) {
        if (interrupted()) runner.interrupt();
        runner.tick(now);
        return Turn{0, runner.next_due()};
      },
      [&](Instant /*now*/) { return interrupted() ? runner.playing() == 0 : runner.idle(); });
  return std::move(runner.take_verdicts().front());
}

sim::LoadFigures SimHost::load(Traffic& traffic, const sim::Load::Schedule& schedule,
                               std::uint32_t capacity, std::FILE* progress_out) {
  const unsigned count = group_.size();
  traffic.repertoires.resize(count);
  Tally tally{count, progress_out};
  std::vector<sim::LoadFigures> figures(count);
  on_every_core([&](SimCore& core) {
    sim::Load::Schedule own = schedule;
    own.share = core.index();
    own.shares = count;
    sim::Load load(traffic.calls, own);
    load_on(core, traffic, load, (capacity + count - 1) / count, tally);
    figures[core.index()] = load.figures();
  });
  for (unsigned index = 1; index < count; ++index) figures[0].add(figures[index]);
  return figures[0];
}

void SimHost::load_on(SimCore& core, Traffic& traffic, sim::Load& load, std::uint32_t capacity,
                      Tally& tally) {
  const bool real_time = traffic.pace.real_time;
  sim::Replayer msc(settings(core, capacity, traffic.pace),
                    traffic.replays ? &traffic.repertoires[core.index()] : nullptr, network(core),
                    load, Clock::now());
  ++tally.ready;
  core.idle_until([&](Instant /*now*/) { return tally.ready == tally.cores || job_failed_; });

  attach(core, msc.input());
  const Instant start = Clock::now();
  Instant next_progress = tally.out != nullptr ? start + 1s : never;
  bool finished = false;
  core.poll(
      [&](Instant now) {
        const bool on_time = msc.tick(now);
        if (interrupted()) load.cut_short();
        if (interrupted() && real_time) msc.abort_calls();
        if (now >= next_progress) {
          tally.report(load.figures(), next_progress - start);
          next_progress += 1s;
        }
        const bool congested = core.congested();
        load.note_lag(now, congested);
        // After a stall, the calls that are due must not crowd out those in progress.
        const bool holds = core.behind() || congested || !on_time;
        const std::size_t started = holds ? 0 : load.drive(msc, now);
        const bool busy = !on_time || interrupted();
        return Turn{started + (busy ? 1 : 0), std::min(load.next_due(), msc.next_due())};
      },
      [&](Instant /*now*/) {
        if (!finished && load.finished()) {
          finished = true;
          ++tally.finished;
        }
        return tally.finished == tally.cores || job_failed_;
      });
}

void SimHost::keep_calling(std::uint32_t capacity,
                           const std::function<Instant(sim::Switch&, Instant)>& dial) {
  SimCore& core = cores_[0];
  OneResult unheeded;
  sim::Switch msc(settings(core, capacity, {.real_time = true}), network(core), unheeded,
                  Clock::now());
  attach(core, msc.input());
  core.poll(
      [&](Instant now) {
        msc.tick(now);
        if (interrupted()) msc.abort_calls();
        const Instant next_call = interrupted() ? now : dial(msc, now);
        return Turn{0, std::min(next_call, msc.next_due())};
      },
      [&](Instant /*now*/) { return interrupted() && msc.live_calls() == 0; });
}

}  // namespace mehari::cli
