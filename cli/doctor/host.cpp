#include "cli/doctor/host.h"

#include <fmt/core.h>
#include <linux/capability.h>
#include <mntent.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>
#include <sstream>

#include "base/small_file.h"

namespace mehari::cli::health {
namespace {

constexpr unsigned most_cores = 8192;  // the kernel's
constexpr std::string_view service_user = "mehari";

// With no empty parts.
std::vector<std::string> split(std::string_view text, std::string_view separators) {
  std::vector<std::string> parts;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find_first_of(separators), text.size());
    if (end != 0) parts.emplace_back(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return parts;
}

std::optional<std::int64_t> to_number(const std::string& text) {
  char* end = nullptr;
  const std::int64_t value = std::strtoll(text.c_str(), &end, text.starts_with("0x") ? 16 : 10);
  return end == text.c_str() ? std::nullopt : std::optional(value);
}

unsigned id_at(const std::vector<std::string>& words, std::size_t place) {
  const auto id = place < words.size() ? to_number(words[place]) : std::nullopt;
  return static_cast<unsigned>(id.value_or(-1));
}

// As systemd merges them: in the order of the files' names, and an empty list starts again.
std::set<std::string, std::less<>> drop_in_list(const Machine& machine, std::string_view key) {
  std::set<std::string, std::less<>> values;
  for (const std::string& name : machine.names(drop_in_folder)) {
    if (!name.ends_with(".conf")) continue;
    const std::string text = machine.text(std::filesystem::path(drop_in_folder) / name);
    for (const std::string& line : split(text, "\n")) {
      const std::vector<std::string> words = split(line, "= \t");
      if (words.empty() || words[0] != key) continue;
      if (words.size() == 1) values.clear();
      values.insert(words.begin() + 1, words.end());
    }
  }
  return values;
}

}  // namespace

CoreSet parse_core_list(std::string_view text) {
  CoreSet cores;
  for (const std::string& range : split(text, ",")) {
    const std::vector<std::string> ends = split(range, "-");
    const unsigned last = std::min(id_at(ends, ends.size() - 1), most_cores - 1);
    for (unsigned core = id_at(ends, 0); core <= last; ++core) cores.insert(core);
  }
  return cores;
}

std::string core_list(const CoreSet& cores) {
  std::string text;
  for (const unsigned core : cores) {
    if (!cores.contains(core - 1)) {
      text += fmt::format("{}{}", text.empty() ? "" : ",", core);
    } else if (!cores.contains(core + 1)) {
      text += fmt::format("-{}", core);
    }
  }
  return text;
}

bool Machine::has(const std::filesystem::path& path) const {
  std::error_code absent;
  return std::filesystem::exists(locate(path), absent);
}

std::string Machine::text(const std::filesystem::path& path) const {
  std::string text = read_up_to(locate(path), 1 << 20).value_or("");
  text.erase(text.find_last_not_of(" \t\n") + 1);
  return text;
}

std::optional<std::int64_t> Machine::number(const std::filesystem::path& path) const {
  return to_number(text(path));
}

std::string Machine::field(const std::filesystem::path& path, std::string_view label) const {
  for (const std::string& line : split(text(path), "\n")) {
    if (!line.starts_with(label)) continue;
    return line.substr(std::min(line.find_first_not_of(" \t", label.size()), line.size()));
  }
  return "";
}

std::string Machine::link(const std::filesystem::path& path) const {
  std::error_code absent;
  return std::filesystem::read_symlink(locate(path), absent).filename();
}

std::vector<std::string> Machine::names(const std::filesystem::path& folder,
                                        std::string_view prefix) const {
  std::set<std::string> found;
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator(locate(folder), absent)) {
    std::string name = entry.path().filename();
    if (name.starts_with(prefix)) found.insert(std::move(name));
  }
  return {found.begin(), found.end()};
}

bool is_within(const std::filesystem::path& folder, const std::filesystem::path& top) {
  return std::ranges::mismatch(top, folder).in1 == top.end();
}

bool Machine::is_in_memory(const std::filesystem::path& folder) const {
  std::error_code hidden;
  const auto real = std::filesystem::weakly_canonical(std::filesystem::absolute(folder), hidden);
  const std::unique_ptr<FILE, int (*)(FILE*)> mounts(
      setmntent(locate("/proc/self/mounts").c_str(), "re"), endmntent);
  std::string nearest;
  std::string type;
  mntent mount{};
  std::array<char, 8192> line{};
  while (mounts && getmntent_r(mounts.get(), &mount, line.data(), line.size()) != nullptr) {
    // A later mount hides an earlier one at the same place.
    if (!is_within(real, mount.mnt_dir) || !is_within(mount.mnt_dir, nearest)) continue;
    nearest = mount.mnt_dir;
    type = mount.mnt_type;
  }
  return type == "tmpfs" || type == "ramfs" || type == "devtmpfs";
}

std::optional<std::string> Machine::node_running(const std::filesystem::path& file) const {
  for (const std::string& id : names("/proc")) {
    const std::filesystem::path process = "/proc/" + id;
    if (text(process / "comm") != "mehari") continue;
    const auto words = split(text(process / "cmdline"), std::string_view("\0", 1));
    const auto is_the_file = [&](const std::string& word) {
      std::error_code absent;
      return std::filesystem::equivalent(locate(process / "cwd") / word, file, absent);
    };
    if (std::ranges::count(words, "run") != 0 && std::ranges::any_of(words, is_the_file)) return id;
  }
  return std::nullopt;
}

CoreSet Machine::online_cores() const {
  return parse_core_list(text("/sys/devices/system/cpu/online"));
}

std::optional<unsigned> Machine::numa_node_of(unsigned core) const {
  const std::filesystem::path folder = "/sys/devices/system/node";
  for (const std::string& node : names(folder, "node")) {
    if (parse_core_list(text(folder / node / "cpulist")).contains(core)) {
      return id_at(split(node, "node"), 0);
    }
  }
  return std::nullopt;
}

Runner Runner::this_process(const Machine& machine) {
  const auto status = [&](const char* label) { return machine.field("/proc/self/status", label); };
  constexpr std::size_t effective = 1;
  Runner runner;
  runner.uid = id_at(split(status("Uid:"), " \t"), effective);
  runner.user = std::to_string(runner.uid);
  runner.groups = {id_at(split(status("Gid:"), " \t"), effective)};
  for (const std::string& group : split(status("Groups:"), " ")) {
    runner.groups.insert(id_at({group}, 0));
  }
  runner.cores = parse_core_list(status("Cpus_allowed_list:"));
  runner.lockable_bytes = to_number(machine.field("/proc/self/limits", "Max locked memory"));
  runner.capability_bits = std::strtoull(status("CapEff:").c_str(), nullptr, 16);
  return runner;
}

std::optional<Runner> Runner::service(const Machine& machine) {
  const auto account = split(machine.field("/etc/passwd", fmt::format("{}:", service_user)), ":");
  if (account.empty()) return std::nullopt;
  Runner runner{.user = std::string(service_user),
                .uid = id_at(account, 1),
                .groups = {id_at(account, 2)},
                .cores = machine.online_cores(),
                .is_service = true};
  for (const std::string& line : split(machine.text("/etc/group"), "\n")) {
    const std::vector<std::string> words = split(line, ":,");
    if (std::ranges::count(words, service_user) != 0) runner.groups.insert(id_at(words, 2));
  }
  const auto bounds = drop_in_list(machine, "CapabilityBoundingSet");
  for (const std::string& name : drop_in_list(machine, "AmbientCapabilities")) {
    if (bounds.contains(name)) runner.granted.insert(name);
  }
  for (const std::string_view folder : service_folders) runner.open_folders.emplace(folder);
  for (std::string folder : drop_in_list(machine, "ReadWritePaths")) {
    folder.erase(0, folder.find('/'));  // a "-" makes it optional
    folder.erase(folder.find_last_not_of('/') + 1);
    if (!folder.empty()) runner.open_folders.insert(folder);
  }
  return runner;
}

bool Runner::holds(const Capability& capability) const {
  return (capability_bits >> capability.bit & 1) != 0 || granted.contains(capability.name);
}

bool Runner::may_write(const std::filesystem::path& file) const {
  struct stat status {};
  if (stat(file.c_str(), &status) != 0) return false;
  if (holds({"CAP_DAC_OVERRIDE", CAP_DAC_OVERRIDE})) return true;
  const unsigned shift = status.st_uid == uid ? 6 : groups.contains(status.st_gid) ? 3 : 0;
  constexpr unsigned read_and_write = S_IROTH | S_IWOTH;
  return (status.st_mode >> shift & read_and_write) == read_and_write;
}

}  // namespace mehari::cli::health
