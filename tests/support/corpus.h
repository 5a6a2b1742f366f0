// The messages of other stacks, read where they lie. A test skips if there are none.
#pragma once

#include <nlohmann/json.hpp>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <vector>

namespace mehari::test {

inline std::vector<nlohmann::json> corpus(const std::string& file) {
  const char* folder = std::getenv("MEHARI_CORPUS");
  std::ifstream in(std::filesystem::path(folder != nullptr ? folder : "../shared/corpus") / file);
  std::vector<nlohmann::json> lines;
  for (std::string line; std::getline(in, line);) lines.push_back(nlohmann::json::parse(line));
  return lines;
}

}  // namespace mehari::test
