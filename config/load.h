#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "config/config.h"

namespace mehari::config {

// Throws a UsageError that lists every fault of the file, each as `FILE:LINE: KEY: cause`.
Config load(const std::filesystem::path& file);

struct KnownKey {
  std::string section;
  std::string key;
};

std::vector<KnownKey> known_keys();

}  // namespace mehari::config
