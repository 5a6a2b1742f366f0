#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "config/config.h"

namespace mehari::records {

// The names of one node's files: NODE-TIME-SEQUENCE.open.ENDING, and once closed, without `.open`.
class FileNames {
 public:
  FileNames(std::filesystem::path directory, std::string_view node, std::string_view ending);

  const std::filesystem::path& directory() const { return directory_; }

  // As it stands in the names.
  const std::string& node() const { return node_; }

  std::filesystem::path next_open(Utc now);
  static std::filesystem::path closed(const std::filesystem::path& open);

  // This node's files, of any run. Empty if the directory cannot be read.
  std::vector<std::filesystem::path> list_open() const { return list(".open" + ending_); }
  std::vector<std::filesystem::path> list_closed() const { return list(ending_); }

 private:
  std::vector<std::filesystem::path> list(const std::string& ending) const;

  std::filesystem::path directory_;
  std::string node_;
  std::string ending_;
  std::uint64_t sequence_ = 0;
};

// The node must have a directory for records.
FileNames record_names(const config::Config& config);

}  // namespace mehari::records
