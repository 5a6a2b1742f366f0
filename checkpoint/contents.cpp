#include "checkpoint/contents.h"

#include <utility>

namespace mehari::checkpoint {
namespace {

// A call's record takes its place.
std::uint16_t part_of(const Key& key) {
  const Kind kind = key.kind == Kind::record && key.serial == 0 ? Kind::call : key.kind;
  return static_cast<std::uint16_t>(static_cast<unsigned>(kind) << 8 | key.serial);
}

}  // namespace

void Contents::keep_alive(const Contents& other) {
  owners_.insert(owners_.end(), other.owners_.begin(), other.owners_.end());
}

bool Contents::apply(Bytes entries, const Source& source) {
  const std::uint16_t number = number_of(source);
  for (const std::uint8_t* head = entries.data(); const auto entry = take_entry(entries);
       head = entries.data()) {
    add(head, entry->key, number);
  }
  return entries.empty();
}

void Contents::apply(std::vector<std::uint8_t>&& entries, const Source& source) {
  const auto owner = std::make_shared<const std::vector<std::uint8_t>>(std::move(entries));
  keep_alive(owner);
  apply(*owner, source);
}

std::uint16_t Contents::number_of(const Source& source) {
  auto found = std::find(sources_.rbegin(), sources_.rend(), source).base() - sources_.begin();
  if (found == 0) {
    sources_.push_back(source);
    found = std::ssize(sources_);
  }
  return static_cast<std::uint16_t>(found - 1);
}

// Where it is, or would go. Calls that began together stay together, and so in the cache.
std::size_t Contents::place_of(std::uint64_t call_id) const {
  constexpr std::uint64_t golden = 0x9e37'79b9'7f4a'7c15;
  const std::size_t mask = places_.size() - 1;
  std::size_t place = (((call_id >> 3) * golden >> 28) + (call_id & 7)) & mask;
  while (places_[place].group != none && places_[place].call_id != call_id)
    place = (place + 1) & mask;
  return place;
}

void Contents::add(const std::uint8_t* head, const Key& key, std::uint16_t source) {
  if (groups_.size() >= places_.size() / 2) {
    for (const Place& place : std::exchange(places_, std::vector<Place>(4 * places_.size()))) {
      if (place.group != none) places_[place_of(place.call_id)] = place;
    }
  }
  Place& place = places_[place_of(key.call_id)];
  if (place.group == none) {
    place = {key.call_id, groups()};
    groups_.push_back(none);
  }
  const std::uint16_t part = part_of(key);
  std::uint32_t* link = &groups_[place.group];
  while (*link != none && items_[*link].part != part) link = &items_[*link].next;
  if (*link != none) {
    items_[*link] = {head, items_[*link].next, part, source};
  } else {
    *link = static_cast<std::uint32_t>(items_.size());
    items_.push_back({head, none, part, source});
  }
}

std::optional<Contents::Group> Contents::find(std::uint64_t call_id) const {
  const Group group = places_[place_of(call_id)].group;
  return group != none ? std::optional(group) : std::nullopt;
}

std::optional<Entry> Contents::call_of(Group group) const {
  std::optional<Entry> found;
  visit(group, [&](const Entry& entry, const Source& /*source*/) {
    if (entry.key.kind == Kind::call && !entry.body.empty()) found = entry;
  });
  return found;
}

bool Contents::is_erased(Group group) const {
  bool erased = true;
  visit(group, [&](const Entry& entry, const Source&) { erased = erased && entry.body.empty(); });
  return erased;
}

void Contents::prefetch(Group group) const {
  for (std::uint32_t next = groups_[group]; next != none; next = items_[next].next) {
    for (std::size_t offset = 0; offset < 384; offset += 64)
      __builtin_prefetch(items_[next].head + offset);
  }
}

}  // namespace mehari::checkpoint
