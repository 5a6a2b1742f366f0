#include "records/file_names.h"

#include <fmt/chrono.h>
#include <fnmatch.h>

#include <cctype>

namespace mehari::records {
namespace {

namespace fs = std::filesystem;

std::string plain_name(std::string_view node) {
  constexpr std::size_t longest = 128;
  std::string name(node.substr(0, longest));
  for (char& letter : name) {
    if (std::isalnum(static_cast<unsigned char>(letter)) == 0 && letter != '-') letter = '_';
  }
  return name;
}

}  // namespace

FileNames record_names(const config::Config& config) {
  return {*config.records.directory, config.node.name, ".jsonl"};
}

FileNames::FileNames(fs::path directory, std::string_view node, std::string_view ending)
    : directory_(std::move(directory)), node_(plain_name(node)), ending_(ending) {}

fs::path FileNames::next_open(Utc now) {
  return directory_ / fmt::format("{}-{:%Y%m%dT%H%M%S}Z-{:06}.open{}", node_,
                                  fmt::gmtime(Utc::clock::to_time_t(now)), ++sequence_, ending_);
}

fs::path FileNames::closed(const fs::path& open) {
  return fs::path(open).replace_extension().replace_extension(open.extension());
}

std::vector<fs::path> FileNames::list(const std::string& ending) const {
  const std::string pattern = fmt::format("{}-+([0-9])T+([0-9])Z-+([0-9]){}", node_, ending);
  std::vector<fs::path> paths;
  std::error_code error;
  for (fs::directory_iterator at(directory_, error), end; at != end; at.increment(error)) {
    if (::fnmatch(pattern.c_str(), at->path().filename().c_str(), FNM_EXTMATCH) == 0) {
      paths.push_back(at->path());
    }
  }
  return paths;
}

}  // namespace mehari::records
