#include "config/table.h"

#include <fmt/core.h>

#include <cctype>

#include "config/suggest.h"

namespace mehari::config {

std::string format_key(std::string_view key) {
  constexpr std::size_t longest = 64;
  const auto plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; };
  return !key.empty() && key.size() <= longest && std::ranges::all_of(key, plain) ? std::string(key)
                                                                                  : in_quotes(key);
}

std::string sections_with(std::string_view key, const std::vector<KnownKey>& known) {
  std::vector<std::string_view> sections;
  for (const KnownKey& each : known) {
    if (each.key == key) sections.push_back(each.section);
  }
  return alternatives(sections);
}

const Value* Table::find(std::string_view key) const {
  const auto found = std::ranges::find(table_.children, key, &Value::key);
  return found == table_.children.end() ? nullptr : &*found;
}

void Table::complain(std::string_view key, std::string cause) {
  const Value* value = find(key);
  problems_.push_back({value != nullptr ? value->line : table_.line,
                       fmt::format("{}.{}", section_, format_key(key)), std::move(cause)});
}

void Table::complain_taken(std::string_view key, std::string_view owner) {
  complain(key, fmt::format("already used by {} {}", section_, in_quotes(owner)));
}

void Table::finish(const std::vector<KnownKey>& known) {
  for (const Value& value : table_.children) {
    if (std::ranges::count(keys_, value.key) != 0) continue;
    problems_.push_back({value.line, fmt::format("{}.{}", section_, format_key(value.key)),
                         explain_unknown(value.key, known)});
  }
  for (const std::string_view key : missing_) complain(key, "missing; it has no default");
}

std::string Table::explain_unknown(std::string_view key, const std::vector<KnownKey>& known) {
  const auto is_of_this_section = [&](const KnownKey& each) {
    return each.section == section_ && each.key == key;
  };
  if (std::ranges::any_of(known, is_of_this_section)) {
    return fmt::format("does not apply to this kind of {}", section_);
  }

  std::string cause = "unknown key";
  const std::string homes = sections_with(key, known);
  if (!homes.empty()) cause += " here; it belongs in section " + homes;
  if (const auto meant = closest(key, keys_)) {
    // One slip is one fault: the key that was meant is not reported as missing too.
    std::erase(missing_, *meant);
    cause += fmt::format("; did you mean {}?", *meant);
  } else if (homes.empty()) {
    cause += "; expected " + alternatives(keys_);
  }
  return cause;
}

}  // namespace mehari::config
