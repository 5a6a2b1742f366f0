#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <future>
#include <thread>

#include "base/errors.h"
#include "cli/commands.h"
#include "cli/program.h"
#include "cli/service_manager.h"
#include "cli/signals.h"
#include "mgmt/api/api.h"
#include "mgmt/api/http_server.h"
#include "node/operator.h"
#include "services/services.h"

namespace mehari::cli {
namespace {

void reload_on_signal(node::Operator& controls, std::future<void> earlier) {
  if (earlier.valid()) earlier.get();
  ServiceManager::notify_reloading();
  try {
    controls.reload();
    mgmt::log_change("reload by SIGHUP");
  } catch (const mgmt::Refusal& refusal) {
    spdlog::error("reload by SIGHUP refused: {}", refusal.what());
  }
  ServiceManager::notify_ready();
}

// No call has been served yet, so a stop need not wait for a file that is slow or hangs.
scf::Services load_services_unless_stopped(const config::Config& config) {
  auto loading = std::async(std::launch::async, [&] { return services::load(config); });
  for (Duration waited{}; loading.wait_for(100ms) != std::future_status::ready; waited += 100ms) {
    if (waited >= 1s && wait_for_stop_signal(0s)) std::_Exit(0);
  }
  return loading.get();
}

// On a thread of its own, since a full pipe would keep the main one from its signals.
std::jthread announce(const config::Config& config, bool hugepages,
                      const std::optional<std::string>& url) {
  return std::jthread(
      [line = fmt::format("{} ready: I/O cores {}; call cores {}; room for {} calls; {}; {}\n",
                          config.node.name, fmt::join(config.dataplane.io_cores, " "),
                          fmt::join(config.dataplane.call_cores, " "), config.calls.capacity,
                          hugepages ? "hugepages" : "no hugepages",
                          url ? "status page at " + *url : "no status page yet")] {
        std::fputs(line.c_str(), stdout);
        ServiceManager::notify_started();
      });
}

// Ends the process then, whatever its other threads wait for.
void exit_within(Duration limit, int status) {
  std::thread([=] {
    std::this_thread::sleep_for(limit);
    std::_Exit(status);
  }).detach();
}

void execute_within(Duration limit, const Program& program) {
  std::thread([=] {
    std::this_thread::sleep_for(limit);
    program.execute();
  }).detach();
}

// `ordered` stays set once one has passed.
void order_restart(const Program& program, const std::filesystem::path& file,
                   std::atomic<bool>& ordered) {
  if (ordered.exchange(true)) {
    throw mgmt::Refusal(mgmt::Refusal::Kind::conflict, "a restart is already under way");
  }
  try {
    program.check(file);
  } catch (...) {
    ordered = false;
    throw;
  }
  raise_restart_in_place();
}

// Not with fmt::print, which throws: a closed output must not keep the node from its restart.
void print_counters(const mgmt::Snapshot& node) {
  for (const mgmt::Snapshot::Core& core : node.cores) {
    if (core.calls != 0) std::puts(fmt::format("core.{}.calls {}", core.id, core.calls).c_str());
  }
  for (const auto& [name, count] : node.counters) {
    if (count.value != 0) std::puts(fmt::format("{} {}", name, count.value).c_str());
  }
}

// Gives the exit status, or nothing for a restart in place.
std::optional<int> serve_calls(const std::filesystem::path& file, const Program& program) {
  const config::Config config = config::load(file, services::readers());
  if (config.scp) {
    throw UsageError(fmt::format(
        "{}: a file with [scp] describes a switch: give it to `mehari sim`", file.string()));
  }
  mgmt::Keyring keyring{mgmt::Credentials(config)};
  // First, since all that follows starts threads.
  block_stop_signals();
  const mgmt::Log log(dataplane::cores_in_use(config.dataplane).size());
  scf::Services services = load_services_unless_stopped(config);
  const dataplane::Eal eal(config);
  node::Node node(eal, config, std::move(services));
  node.start();
  node::Operator controls(node, keyring, log);
  ServiceManager manager;
  mgmt::Monitor monitor(controls, std::bind_front(&ServiceManager::observe, &manager));
  std::atomic<bool> restart_ordered = false;
  const mgmt::Restart restart = [&] { order_restart(program, file, restart_ordered); };
  const auto answer = [&](const mgmt::Request& request) {
    return mgmt::answer_request(request, keyring.get(), controls, monitor, restart);
  };
  const mgmt::HttpServer server(config.management, keyring, {mgmt::audience_of, answer});
  std::jthread announcing = announce(config, eal.uses_hugepages(), server.url());

  std::future<void> reloading;
  Signal signal = wait_for_signal();
  for (; signal == Signal::reload; signal = wait_for_signal()) {
    reloading =
        std::async(std::launch::async, reload_on_signal, std::ref(controls), std::move(reloading));
  }

  // The calls are recorded first: a reload or a number edit may be under way for minutes yet.
  const bool in_place = signal == Signal::restart_in_place;
  in_place ? manager.notify_restarting() : ServiceManager::notify_stopping();
  server.stop_serving();
  monitor.stop();
  controls.close();
  const bool stored =
      node.stop(signal == Signal::stop ? node::Parting::stop : node::Parting::restart);

  // All that is left may hang: a reload, a number edit, the output and the log. The log gets longer
  // when it holds what no disk would take.
  const int status = stored ? 0 : 1;
  const Duration patience = stored ? 5s : 15s;
  in_place ? execute_within(patience, program) : exit_within(patience, status);
  if (controls.is_reloading()) spdlog::warn("stopping with a reload still under way");
  announcing.join();
  print_counters(node.snapshot());
  return in_place ? std::nullopt : std::optional(status);
}

}  // namespace

int run(const std::filesystem::path& file, std::span<char* const> command_line) {
  const Program program(command_line);
  if (const auto status = serve_calls(file, program)) return *status;
  program.execute();
}

}  // namespace mehari::cli
