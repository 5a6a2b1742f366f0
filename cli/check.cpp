#include <fmt/core.h>

#include "base/count_of.h"
#include "cli/commands.h"
#include "cli/doctor/host.h"
#include "cluster/nats.h"
#include "mgmt/api/credentials.h"
#include "node/storage.h"
#include "services/services.h"

namespace mehari::cli {

int check(const std::filesystem::path& file) {
  const config::Config config = config::load(file, services::readers());
  services::load(config);
  const mgmt::Credentials credentials(config);
  if (config.cluster) const cluster::Nats secrets(config, {});
  fmt::print("{} is valid: {}, {}, {}\n", file.string(), count_of(config.ports.size(), "port"),
             count_of(config.links.size(), "link"), count_of(config.services.size(), "service"));
  if (const auto checkpoints = node::checkpoint_directory(config); checkpoints && !config.scp) {
    fmt::print("checkpoints go to {}\n", checkpoints->string());
    if (health::Machine("/").is_in_memory(*checkpoints)) {
      fmt::print(stderr,
                 "warning: {} is on a tmpfs, so a reboot loses the charges that wait there\n",
                 checkpoints->string());
    }
  }
  return 0;
}

}  // namespace mehari::cli
