// The machine as /sys, /proc, /dev and /etc show it. Nothing here writes.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace mehari::cli::health {

using CoreSet = std::set<unsigned>;

// The kernel's list format: "0-3,8".
CoreSet parse_core_list(std::string_view text);
std::string core_list(const CoreSet& cores);

bool is_within(const std::filesystem::path& folder, const std::filesystem::path& top);

// Paths are absolute, as the examined machine knows them. What is missing reads as empty.
class Machine {
 public:
  explicit Machine(std::filesystem::path root) : root_(std::move(root)) {}

  std::filesystem::path locate(const std::filesystem::path& path) const {
    return root_ / path.relative_path();
  }
  bool has(const std::filesystem::path& path) const;
  // Without the white space at its end.
  std::string text(const std::filesystem::path& path) const;
  // Decimal, or hexadecimal after 0x.
  std::optional<std::int64_t> number(const std::filesystem::path& path) const;
  // The rest of the first line that starts with `label`.
  std::string field(const std::filesystem::path& path, std::string_view label) const;
  // The last part of a symbolic link's target.
  std::string link(const std::filesystem::path& path) const;
  // The names in a folder that start with `prefix`, in order.
  std::vector<std::string> names(const std::filesystem::path& folder,
                                 std::string_view prefix = "") const;
  // Whether a folder, which need not exist yet, is on a file system that a reboot empties.
  bool is_in_memory(const std::filesystem::path& folder) const;

  // The id of the process that is `mehari run` of this file, which is a path of our own.
  std::optional<std::string> node_running(const std::filesystem::path& file) const;

  CoreSet online_cores() const;
  // Nothing if the kernel knows of no NUMA.
  std::optional<unsigned> numa_node_of(unsigned core) const;

 private:
  std::filesystem::path root_;
};

struct Capability {
  std::string_view name;
  unsigned bit;
};

// Whoever is to run the node.
struct Runner {
  static Runner this_process(const Machine& machine);
  // As the shipped unit and its drop-ins start it. Nothing if its user does not exist.
  static std::optional<Runner> service(const Machine& machine);

  bool holds(const Capability& capability) const;
  // `file` is a path of this process, so pass the examined machine's through locate().
  bool may_write(const std::filesystem::path& file) const;

  std::string user;  // as chown takes it
  unsigned uid = 0;
  std::set<unsigned> groups;
  CoreSet cores;
  std::optional<std::uint64_t> lockable_bytes;  // absent: no limit
  std::uint64_t capability_bits = 0;
  std::set<std::string, std::less<>> granted;       // a service's capabilities, by name
  std::set<std::string, std::less<>> open_folders;  // where a service may write
  bool is_service = false;
};

inline constexpr std::string_view service_folders[] = {"/var/lib/mehari", "/run/mehari"};
inline constexpr std::string_view drop_in_folder = "/etc/systemd/system/mehari.service.d";

}  // namespace mehari::cli::health
