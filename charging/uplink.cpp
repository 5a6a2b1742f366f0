#include "charging/uplink.h"

#include <spdlog/spdlog.h>

namespace mehari::charging {

unsigned worker_count(const config::Diameter& settings, unsigned cores) {
  return std::min(settings.workers, cores);
}

unsigned lane_count(const config::Diameter& settings, unsigned cores) {
  return cores + worker_count(settings, cores);
}

// RFC 6733 2.1 allows one connection between two hosts.
config::Diameter settings_of_worker(config::Diameter settings, unsigned worker) {
  if (worker == 0 || settings.shared_origin_host) return settings;
  std::string& host = settings.origin_host;
  host.insert(std::min(host.find('.'), host.size()), fmt::format("-{}", worker + 1));
  return settings;
}

void ChargeNote::log() const {
  switch (event) {
    case Event::set_aside: return spdlog::error("{}", describe(charge));
    case Event::not_kept:
      return spdlog::error("{}; the list of charges is full, so it is not kept", describe(charge));
    case Event::accepted: return spdlog::info("{}: accepted after all", describe(charge));
  }
}

}  // namespace mehari::charging
