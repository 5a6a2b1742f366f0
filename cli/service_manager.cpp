#include "cli/service_manager.h"

#include <fmt/core.h>
#include <systemd/sd-daemon.h>

namespace mehari::cli {

ServiceManager::ServiceManager() {
  std::uint64_t microseconds = 0;
  watched_ = sd_watchdog_enabled(0, &microseconds) > 0;
  if (watched_)
    interval_ = std::min<Duration>(interval_, std::chrono::microseconds(microseconds / 4));
}

// The program before this one may have lengthened the watchdog.
void ServiceManager::notify_started() {
  if (std::uint64_t microseconds = 0; sd_watchdog_enabled(0, &microseconds) > 0) {
    sd_notify(0, fmt::format("WATCHDOG_USEC={}", microseconds).c_str());
  }
  notify_ready();
}

void ServiceManager::notify_ready() { sd_notify(0, "READY=1"); }

void ServiceManager::notify_reloading() {
  sd_notify(
      0,
      fmt::format("RELOADING=1\nMONOTONIC_USEC={}", Clock::now().time_since_epoch() / 1us).c_str());
}

// A late WATCHDOG=1 would start the watchdog again, and a stop may take longer than it allows.
void ServiceManager::notify_stopping() { sd_notify(0, "STOPPING=1\nWATCHDOG_USEC=0"); }

// Only the watchdog ends a reload that hangs, so it stays on, with time for a stop and a start.
void ServiceManager::notify_restarting() const {
  notify_reloading();
  if (watched_) sd_notify(0, fmt::format("WATCHDOG_USEC={}", (30s + 5min) / 1us).c_str());
}

void ServiceManager::observe(const mgmt::Snapshot& node) {
  if (node.at < next_) return;
  next_ = node.at + interval_;
  const std::string status = fmt::format(
      "STATUS={}; {} of {} links active; {} live calls{}", node.readiness_fault().value_or("ready"),
      std::ranges::count_if(node.links, &mgmt::Snapshot::Link::active), node.links.size(),
      node.live_calls, watched_ && !node.health_fault() ? "\nWATCHDOG=1" : "");
  sd_notify(0, status.c_str());
}

}  // namespace mehari::cli
