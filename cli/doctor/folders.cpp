// The folders that the node writes to. They go with the configuration, so --root does not move
// them.
#include <fmt/core.h>

#include <algorithm>

#include "cli/doctor/doctor.h"
#include "node/storage.h"

namespace mehari::cli::health {
namespace {

bool is_folder(const std::filesystem::path& path) {
  std::error_code absent;
  return std::filesystem::is_directory(path, absent);
}

// ProtectSystem=strict leaves the service its own folders, and those that a drop-in adds.
bool is_open_to_service(const Runner& runner, const std::filesystem::path& folder) {
  return std::ranges::any_of(runner.open_folders,
                             [&](const std::string& top) { return is_within(folder, top); });
}

// systemd makes these for the service as it starts it.
bool is_still_to_be_made(const std::filesystem::path& folder, bool made_by_node) {
  return std::ranges::any_of(service_folders, [&](const std::filesystem::path& top) {
    return (made_by_node ? is_within(folder, top) : folder == top) && !is_folder(top);
  });
}

void examine_folder(Examination& exam, std::string_view topic, const std::filesystem::path& path,
                    bool made_by_node) {
  const std::filesystem::path folder = std::filesystem::absolute(path).lexically_normal();
  std::filesystem::path nearest = folder;
  while (made_by_node && !is_folder(nearest) && nearest.has_relative_path()) {
    nearest = nearest.parent_path();
  }
  const Runner& runner = exam.runner;
  if (runner.is_service && !is_open_to_service(runner, folder)) {
    exam.fault(topic, fmt::format("{} is read-only to the service", folder.string()),
               by_hand("name a place under /var/lib/mehari in the configuration, or add this one "
                       "to ReadWritePaths with `systemctl edit mehari`"));
  } else if (runner.is_service && is_still_to_be_made(folder, made_by_node)) {
    exam.ok(topic, fmt::format("the service gets {} as it starts", folder.string()));
  } else if (!is_folder(nearest) || !runner.may_write(nearest)) {
    exam.fault(
        topic, fmt::format("user {} cannot write to {}", runner.user, folder.string()),
        {fmt::format("mkdir -p {1} && chown {0} {1}", runner.user, shell_word(folder.string()))});
  } else {
    exam.ok(topic, fmt::format("the node can write to {}", folder.string()));
  }
}

// One whose files must outlast a reboot. False if the node cannot write to it.
bool examine_store(Examination& exam, std::string_view topic, const std::filesystem::path& path,
                   std::string_view key) {
  const unsigned faults = exam.faults();
  examine_folder(exam, topic, path, true);
  if (exam.machine.is_in_memory(path)) {
    exam.advise(topic, fmt::format("{} is on a tmpfs, which a reboot empties", path.string()),
                by_hand(fmt::format("name a place on a disk in {}", key)));
  }
  return exam.faults() == faults;
}

}  // namespace

void examine_folders(Examination& exam) {
  const config::Config& config = exam.config;
  for (const config::Port& port : config.ports) {
    if (port.device.kind != config::DeviceKind::memif) continue;
    examine_folder(exam, port.name, std::filesystem::path(port.device.name).parent_path(), false);
  }
  const auto& records = config.records.directory;
  const bool is_sound = !records || examine_store(exam, "records", *records, "records.directory");
  // What mends the records' folder mends one that is in it.
  if (const auto checkpoints = node::checkpoint_directory(config);
      checkpoints && (is_sound || !is_within(*checkpoints, *records))) {
    examine_store(exam, "checkpoints", *checkpoints,
                  config.ocs_peers.empty() ? "records.directory" : "diameter.journal");
  }
}

}  // namespace mehari::cli::health
