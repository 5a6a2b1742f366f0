#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "base/errors.h"

namespace mehari::services {

struct CsvRow {
  std::uint32_t line = 0;           // where the row starts
  std::vector<std::string> fields;  // up to the last that is not empty
};

// Reads RFC 4180 CSV, with or without a UTF-8 byte order mark and with any line ending. Blank
// rows are skipped. Throws UsageError.
void read_csv(const std::filesystem::path& file, const std::function<void(const CsvRow&)>& on_row);

UsageError error_at(const std::filesystem::path& file, std::uint32_t line, std::string_view cause);

}  // namespace mehari::services
