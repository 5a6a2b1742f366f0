#include "sccp/local.h"

namespace mehari::sccp {
namespace {

std::vector<Digits> titles_of(const config::Node& node) {
  if (node.global_title.empty()) return {};
  std::vector<Digits> titles = node.other_titles;
  titles.insert(titles.begin(), node.global_title);
  return titles;
}

}  // namespace

Route route_to(const Destination& destination, const config::Node& node) {
  const auto address = [&](const Digits& title, PointCode point_code, std::uint8_t ssn) {
    return title.empty()
               ? Address::of_point_code(point_code, ssn, node.variant).pack()
               : Address::of_title(title, ssn, node.variant, node.translation_type).pack();
  };
  const Digits own_title = destination.title.empty() ? Digits{} : node.global_title;
  return {.path = {.local = node.point_code,
                   .remote = destination.point_code,
                   .network_indicator = node.network_indicator},
          .local = address(own_title, node.point_code, node.ssn.front()),
          .remote = address(destination.title, destination.point_code, destination.ssn)};
}

LocalAddresses::LocalAddresses(const config::Node& node) {
  for (const std::uint8_t ssn : node.ssn) subsystems_.push_back({ssn, {}});
  for (const Digits& digits : titles_of(node)) {
    std::array<std::uint8_t, PackedDigits::capacity()> buffer{};
    Writer out(buffer);
    digits.pack(out, 0);
    titles_.emplace_back(Title{.odd = digits.odd()}).packed.assign(out.written());
    for (Subsystem& subsystem : subsystems_) {
      subsystem.by_title.push_back(
          Address::of_title(digits, subsystem.ssn, node.variant, node.translation_type).pack());
    }
  }
}

// The network can route the form and type that it delivered, so those are kept. A wrong filler
// is not, unless the form has no other way to show an odd count.
PackedAddress LocalAddresses::title_for(const Subsystem& subsystem, AddressView called) const {
  const auto title = called.title();
  const auto index = title ? index_of(*title) : std::nullopt;
  if (!title || !index) return subsystem.by_title.front();
  const bool exact =
      title->form == GlobalTitle::Form::type || equal(title->packed, titles_[*index].packed);
  return exact ? called.routed_on_title(subsystem.ssn) : subsystem.by_title[*index];
}

// A title of the node stands for its first subsystem.
Expected<const LocalAddresses::Subsystem*, ReturnCause> LocalAddresses::translate(
    AddressView called) const {
  const auto title = called.title();
  if (!title || titles_.empty()) return failure(ReturnCause::no_translation_for_nature);
  if (!index_of(*title)) return failure(ReturnCause::no_translation_for_address);
  return &subsystems_.front();
}

// A title that ends in 0 goes before a shorter one that the same bytes could stand for.
std::optional<std::size_t> LocalAddresses::index_of(const TitleView& title) const {
  std::optional<std::size_t> found;
  for (std::size_t i = 0; i < titles_.size(); ++i) {
    if (!titles_[i].matches(title)) continue;
    if (titles_[i].odd == title.odd) return i;
    found = i;
  }
  return found;
}

// Some peers fill an odd count of digits with F, and call it even.
bool LocalAddresses::Title::matches(const TitleView& title) const {
  if (!odd) return !title.odd && equal(title.packed, packed);
  if (title.packed.size() != packed.size()) return false;
  const std::size_t last = packed.size() - 1;
  const std::uint8_t filler = title.digit(2 * last + 1);
  const bool filled = title.odd || filler == TitleView::end_of_digits ||
                      (filler == 0 && title.form == GlobalTitle::Form::type);
  return filled && title.digit(2 * last) == packed[last] &&
         equal(title.packed.first(last), Bytes(packed).first(last));
}

}  // namespace mehari::sccp
