#include "config/changes.h"

#include "config/table.h"

namespace mehari::config {
namespace {

bool is_reloadable(std::string_view section, std::string_view key) {
  if (section == "calls")
    return key != "capacity" && key != "checkpoints" && key != "transaction_ids";
  return section == "service" || section == "switch" || section == "srf" || section == "overload" ||
         section == "dial_plan";
}

bool is_same(const Value& left, const Value& right) {
  return left.kind == right.kind && left.key == right.key && left.text == right.text &&
         left.integer == right.integer &&
         std::ranges::equal(left.children, right.children, is_same);
}

// Calls `visit(key, before, after)` for each key that either table has.
template <typename Visit>
void pair_up(const Value& before, const Value& after, const Visit& visit) {
  const Value absent{.line = after.line};
  for (const Value& value : after.children) {
    const auto old = std::ranges::find(before.children, value.key, &Value::key);
    visit(value.key, old != before.children.end() ? *old : absent, value);
  }
  for (const Value& old : before.children) {
    if (std::ranges::count(after.children, old.key, &Value::key) == 0) visit(old.key, old, absent);
  }
}

}  // namespace

void refuse_keys_that_need_restart(const Config& running, const Config& wanted) {
  std::vector<Problem> problems;
  const auto compare_tables = [&](const std::string& section, const Value& old, const Value& now) {
    pair_up(old, now, [&](const std::string& key, const Value& before, const Value& after) {
      if (is_same(before, after) || is_reloadable(section, key)) return;
      problems.push_back({after.line, section + "." + key, "a change here needs a restart"});
    });
  };
  pair_up(running.document, wanted.document,
          [&](const std::string& section, const Value& before, const Value& after) {
            if (before.kind == Value::Kind::table && after.kind == Value::Kind::table) {
              compare_tables(section, before, after);
            } else if (before.children.size() == after.children.size()) {
              for (std::size_t i = 0; i < after.children.size(); ++i) {
                compare_tables(section, before.children[i], after.children[i]);
              }
            } else if (!is_reloadable(section, {})) {
              problems.push_back({after.line, section, "adding or removing one needs a restart"});
            }
          });
  throw_if_any(wanted.file, problems);
}

}  // namespace mehari::config
