#include "sccp/translator.h"

namespace mehari::sccp {
namespace {

using config::Translation;

int conditions(const Translation& rule) {
  return (rule.translation_type ? 1 : 0) + (rule.numbering_plan ? 1 : 0) +
         (rule.nature_of_address ? 1 : 0);
}

bool admits(const Translation& rule, const TitleView& title) {
  return (!rule.translation_type || rule.translation_type == title.translation_type) &&
         (!rule.numbering_plan || rule.numbering_plan == title.numbering_plan) &&
         (!rule.nature_of_address || rule.nature_of_address == title.nature_of_address);
}

// A filler that was counted as a digit goes, since the count may change from odd to even.
std::optional<Digits> replace_prefix(const Digits& digits, std::size_t size, const Digits& by) {
  std::string_view rest = digits.text().substr(size);
  if (rest.ends_with('F')) rest.remove_suffix(1);
  return by.followed_by(Digits::parse(rest).value_or(Digits{}));
}

}  // namespace

Translator::Translator(std::vector<Translation> rules) : rules_(std::move(rules)) {
  std::ranges::stable_sort(rules_, std::greater{}, conditions);
  for (std::size_t index = 0; index < rules_.size(); ++index) {
    std::size_t node = 0;
    for (const char character : rules_[index].prefix.text()) {
      const auto digit = static_cast<std::size_t>(character - '0');
      if (nodes_[node].next[digit] == 0) {
        nodes_[node].next[digit] = static_cast<std::uint16_t>(nodes_.size());
        nodes_.emplace_back();
      }
      node = nodes_[node].next[digit];
    }
    nodes_[node].rules.push_back(static_cast<std::uint16_t>(index));
  }
}

const Translation* Translator::find(AddressView called) const {
  if (empty() || called.routes_on_ssn()) return nullptr;
  const auto title = called.title();
  if (!title) return nullptr;
  const auto admitted = [&](std::uint16_t index) { return admits(rules_[index], *title); };
  const Translation* best = nullptr;
  for (std::size_t node = 0, depth = 0;; ++depth) {
    const auto& rules = nodes_[node].rules;
    const auto found = std::ranges::find_if(rules, admitted);
    if (found != rules.end()) best = &rules_[*found];
    node = depth < title->size() ? nodes_[node].next[title->digit(depth)] : 0;
    if (node == 0) return best;
  }
}

std::optional<PackedAddress> rewrite(AddressView called, const Translation& rule,
                                     PointCode destination, Variant network) {
  if (!rule.ssn && !rule.route_on_ssn && !rule.replace_prefix) {
    PackedAddress same;
    same.assign(called.bytes());
    return same;
  }
  auto address = Address::parse(called.bytes(), network);
  if (!address || !address->title) return std::nullopt;
  if (rule.ssn) address->ssn = rule.ssn;
  if (rule.route_on_ssn) {
    if (address->ssn.value_or(unknown_ssn) == unknown_ssn) return std::nullopt;
    address->route_on_ssn = true;
    const bool names_point_code = address->point_code && address->format == network;
    address->point_code = names_point_code ? std::optional(destination) : std::nullopt;
  }
  if (rule.replace_prefix) {
    Digits& digits = address->title->digits;
    const auto replaced = replace_prefix(digits, rule.prefix.size(), *rule.replace_prefix);
    if (!replaced) return std::nullopt;
    digits = *replaced;
  }
  return address->pack();
}

}  // namespace mehari::sccp
