#include "services/number_table.h"

#include <fmt/format.h>
#include <strings.h>

#include <bit>
#include <string>
#include <unordered_map>
#include <utility>

#include "services/csv_reader.h"

namespace mehari::services {
namespace {

// The number's value with a 1 before it, which keeps leading zeros and is never zero.
std::optional<std::uint64_t> key_of(std::string_view number) {
  if (number.empty() || number.size() > NumberTable::max_number_digits) return std::nullopt;
  std::uint64_t key = 1;
  for (const char digit : number) {
    if (digit < '0' || digit > '9') return std::nullopt;
    key = key * 10 + static_cast<unsigned>(digit - '0');
  }
  return key;
}

std::string shown(std::string_view field) {
  constexpr std::size_t longest = 40;
  return fmt::format("{:?}{}", field.substr(0, longest), field.size() > longest ? "..." : "");
}

}  // namespace

class NumberTable::Loader {
 public:
  explicit Loader(std::filesystem::path file) : file_(std::move(file)) {}

  NumberTable load() && {
    read_csv(file_, [this](const CsvRow& row) { columns_ == 0 ? read_header(row) : add(row); });
    if (columns_ == 0) throw error_at(file_, 1, "the header `number,routing_number` is missing");
    return std::move(table_);
  }

 private:
  void read_header(const CsvRow& header) {
    number_column_ = column(header, "number");
    route_column_ = column(header, "routing_number");
    columns_ = header.fields.size();
  }

  std::size_t column(const CsvRow& header, const char* name) const {
    const auto named = [name](const std::string& field) {
      return strcasecmp(field.c_str(), name) == 0;
    };
    const auto count = std::ranges::count_if(header.fields, named);
    if (count != 1) {
      throw error_at(file_, header.line,
                     fmt::format("the header has {} column `{}`; write `number,routing_number`",
                                 count == 0 ? "no" : "more than one", name));
    }
    return std::ranges::find_if(header.fields, named) - header.fields.begin();
  }

  void add(const CsvRow& row) {
    if (row.fields.size() > columns_) {
      throw error_at(
          file_, row.line,
          fmt::format("the row has {} fields, and the header {}", row.fields.size(), columns_));
    }
    const Entry added{.key = read_key(row), .route = read_route(row), .line = row.line};
    Entry& entry = table_.entries_[table_.position(added.key)];
    if (entry.key == 0) {
      entry = added;
      if (++table_.size_ * 2 > table_.entries_.size()) table_.grow();
    } else if (entry.route != added.route) {
      throw error_at(file_, row.line,
                     fmt::format("number {} has routing number {} here, but {} on line {}",
                                 row.fields[number_column_], table_.routes_[added.route].text(),
                                 table_.routes_[entry.route].text(), entry.line));
    }
  }

  std::string_view field(const CsvRow& row, std::size_t index, std::string_view name) const {
    if (index < row.fields.size() && !row.fields[index].empty()) return row.fields[index];
    throw error_at(file_, row.line, fmt::format("the row has no {}", name));
  }

  std::uint64_t read_key(const CsvRow& row) const {
    const std::string_view number = field(row, number_column_, "number");
    if (const auto key = key_of(number.substr(number.starts_with('+') ? 1 : 0))) return *key;
    throw error_at(
        file_, row.line,
        fmt::format("number {} is not 1 to {} decimal digits", shown(number), max_number_digits));
  }

  std::uint32_t read_route(const CsvRow& row) {
    const std::string_view text = field(row, route_column_, "routing_number");
    const auto route = Digits::parse(text);
    // F is the end-of-pulsing signal (Q.763 3.9): it would cut the number short.
    if (!route || route->size() > max_route_digits || route->text().find('F') != text.npos) {
      throw error_at(file_, row.line,
                     fmt::format("routing_number {} is not 1 to {} of the digits 0-9 and A-E",
                                 shown(text), max_route_digits));
    }
    const auto [known, is_new] =
        route_index_.try_emplace(std::string(route->text()), table_.routes_.size());
    if (is_new) table_.routes_.push_back(*route);
    return known->second;
  }

  std::filesystem::path file_;
  NumberTable table_;
  std::unordered_map<std::string, std::uint32_t> route_index_;
  std::size_t columns_ = 0;
  std::size_t number_column_ = 0;
  std::size_t route_column_ = 0;
};

NumberTable NumberTable::load(const std::filesystem::path& file) { return Loader(file).load(); }

std::optional<Digits> NumberTable::find(const Digits& international) const {
  const auto key = key_of(international.text());
  if (!key) return std::nullopt;
  const Entry& entry = entries_[position(*key)];
  if (entry.key == 0) return std::nullopt;
  return routes_[entry.route];
}

std::size_t NumberTable::position(std::uint64_t key) const {
  // Fibonacci hashing, which spreads runs of consecutive numbers evenly.
  std::size_t at = key * 0x9e3779b97f4a7c15 >> (64 - std::countr_zero(entries_.size()));
  while (entries_[at].key != 0 && entries_[at].key != key) at = (at + 1) & (entries_.size() - 1);
  return at;
}

void NumberTable::grow() {
  for (const Entry& entry : std::exchange(entries_, std::vector<Entry>(entries_.size() * 2))) {
    if (entry.key != 0) entries_[position(entry.key)] = entry;
  }
}

}  // namespace mehari::services
