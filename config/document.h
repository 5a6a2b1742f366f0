// A TOML file as a plain tree, so that only document.cpp compiles toml++.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace mehari::config {

struct Value {
  enum class Kind : std::uint8_t { table, list, text, integer, boolean, other };

  Kind kind = Kind::table;
  std::string key;  // in the table that holds it
  unsigned line = 1;
  std::string text;
  std::int64_t integer = 0;  // or a boolean
  std::vector<Value> children;
};

// Throws UsageError if the file cannot be read, is too large or is not TOML.
Value read_document(const std::filesystem::path& file);

}  // namespace mehari::config
