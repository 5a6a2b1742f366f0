#include "records/unclosed.h"

#include <charconv>
#include <fstream>

#include "records/file_names.h"

namespace mehari::records {

void scan_unclosed_files(const config::Config& config,
                         const std::function<void(std::uint64_t, bool)>& take) {
  constexpr std::streamoff most = 1 << 30;
  // In a name or a sender's text, the quotes would be escaped.
  constexpr std::string_view id_key = R"(,"call_id":")";
  if (!config.records.directory) return;
  for (const std::filesystem::path& path : record_names(config).list_open()) {
    std::ifstream file(path, std::ios::ate);
    file.seekg(std::max<std::streamoff>(file.tellg() - most, 0));
    for (std::string line; std::getline(file, line) && !file.eof();) {
      // A power cut may have left pages of zeros.
      const std::size_t key = line.find('\0') == line.npos ? line.rfind(id_key) : line.npos;
      if (key == line.npos) continue;
      const char* const end = line.data() + line.size();
      std::uint32_t high = 0;
      std::uint32_t low = 0;
      const char* const rest = std::from_chars(&line[key] + id_key.size(), end, high).ptr;
      std::from_chars(std::min(rest + 1, end), end, low);
      take(std::uint64_t{high} << 32 | low, line.find(R"(,"supplement":true)", key) != line.npos);
    }
  }
}

}  // namespace mehari::records
