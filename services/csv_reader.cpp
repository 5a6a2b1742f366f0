#include "services/csv_reader.h"

#include <csv.h>
#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>

namespace mehari::services {
namespace {

constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";

// Collects rows as libcsv reports them, so that no exception has to pass through C.
class Parser {
 public:
  Parser() { csv_init(&parser_, CSV_STRICT | CSV_STRICT_FINI | CSV_REPALL_NL); }
  ~Parser() { csv_free(&parser_); }
  Parser(const Parser&) = delete;
  Parser& operator=(const Parser&) = delete;

  bool feed(std::string_view text) {
    return csv_parse(&parser_, text.data(), text.size(), on_field, on_row_end, this) == text.size();
  }
  bool finish() { return csv_fini(&parser_, on_field, on_row_end, this) == 0; }

  void hand_over(const std::function<void(const CsvRow&)>& on_row) {
    for (const CsvRow& row : complete_) on_row(row);
    complete_.clear();
  }

  std::uint32_t row_line() const { return row_.line; }

 private:
  static void on_field(void* data, std::size_t size, void* self) {
    static_cast<Parser*>(self)->add_field({static_cast<const char*>(data), size});
  }
  static void on_row_end(int terminator, void* self) {
    static_cast<Parser*>(self)->end_row(terminator);
  }

  void add_field(std::string_view field) {
    row_.fields.emplace_back(field);
    line_ += static_cast<std::uint32_t>(std::ranges::count(field, '\n'));
    after_carriage_return_ = false;
  }

  void end_row(int terminator) {
    if (terminator != '\n' || !after_carriage_return_) ++line_;
    after_carriage_return_ = terminator == '\r';
    while (!row_.fields.empty() && row_.fields.back().empty()) row_.fields.pop_back();
    if (!row_.fields.empty()) complete_.push_back(std::move(row_));
    row_ = {.line = line_};
  }

  csv_parser parser_{};
  std::uint32_t line_ = 1;
  bool after_carriage_return_ = false;
  CsvRow row_{.line = 1};
  std::vector<CsvRow> complete_;
};

UsageError unreadable(const std::filesystem::path& file) {
  return UsageError(fmt::format("{}: cannot be read: {}", file.string(), std::strerror(errno)));
}

}  // namespace

UsageError error_at(const std::filesystem::path& file, std::uint32_t line, std::string_view cause) {
  return UsageError(fmt::format("{}:{}: {}", file.string(), line, cause));
}

void read_csv(const std::filesystem::path& file, const std::function<void(const CsvRow&)>& on_row) {
  std::ifstream in(file, std::ios::binary);
  if (!in) throw unreadable(file);

  Parser parser;
  std::string block(1 << 16, '\0');
  for (bool first = true; in; first = false) {
    in.read(block.data(), std::ssize(block));
    if (in.bad()) throw unreadable(file);
    std::string_view text(block.data(), in.gcount());
    if (first && text.starts_with(byte_order_mark)) text.remove_prefix(byte_order_mark.size());
    const bool valid = parser.feed(text) && (in || parser.finish());
    parser.hand_over(on_row);
    if (!valid) throw error_at(file, parser.row_line(), "a quote is misplaced or never closed");
  }
}

}  // namespace mehari::services
