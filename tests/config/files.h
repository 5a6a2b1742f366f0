#pragma once

#include <gtest/gtest.h>

#include "config/load.h"
#include "tests/scratch_directory.h"

namespace mehari::config {

// The required keys and no others, on lines 1 to 9.
inline const std::string minimal = R"([node]
point_code = "2-10-1"
[[port]]
name = "sig0"
device = "memif:sig0.sock"
address = "198.18.0.1/24"
[[link]]
name = "msc1"
peer = ["198.18.0.2"]
)";

inline std::string replaced(std::string text, std::string_view from, std::string_view to) {
  return text.replace(text.find(from), from.size(), to);
}

struct ConfigFile : testing::Test {
  ConfigFile() { folder.write("ported.csv", "number,routing_number\n"); }

  Config loaded(const std::string& text) const { return load(folder.write("node.toml", text)); }

  ScratchDirectory folder;
};

}  // namespace mehari::config
