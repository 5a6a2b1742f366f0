// What some logs hold, once they have been read: the latest entry under each key, call by call.
#pragma once

#include <memory>

#include "checkpoint/entry.h"

namespace mehari::checkpoint {

// Where an entry was read.
struct Source {
  std::uint64_t start = 0;  // see SegmentName
  unsigned core = 0;
  Run run = 0;

  bool operator==(const Source&) const = default;
};

// It points into the bytes that it is given, and keeps erasures, since it may be laid over others.
class Contents {
 public:
  // The entries of one call id. They are numbered from 0, in the order in which they were met.
  using Group = std::uint32_t;

  void keep_alive(std::shared_ptr<const void> bytes) { owners_.push_back(std::move(bytes)); }
  void keep_alive(const Contents& other);

  // False if the bytes end in the middle of an entry. Those before it count.
  bool apply(Bytes entries, const Source& source = {});
  void apply(std::vector<std::uint8_t>&& entries, const Source& source = {});
  // Lays those of another's entries over these for which `wanted(entry, source)` holds.
  template <typename Wanted>
  void apply(const Contents& other, const Wanted& wanted) {
    keep_alive(other);
    for (const Item& item : other.items_) {
      const Entry entry = entry_at(item);
      const Source& source = other.sources_[item.source];
      if (wanted(entry, source)) add(item.head, entry.key, number_of(source));
    }
  }

  Group groups() const { return static_cast<Group>(groups_.size()); }
  std::optional<Group> find(std::uint64_t call_id) const;
  // Calls `take(entry, source)` for each of its entries.
  template <typename Take>
  void visit(Group group, const Take& take) const {
    for (std::uint32_t next = groups_[group]; next != none; next = items_[next].next)
      take(entry_at(items_[next]), sources_[items_[next].source]);
  }
  template <typename Take>
  void visit_all(const Take& take) const {
    for (const Item& item : items_) take(entry_at(item), sources_[item.source]);
  }
  // The entry of its call, unless that is over or erased.
  std::optional<Entry> call_of(Group group) const;
  // Whether all its entries are erasures.
  bool is_erased(Group group) const;
  void prefetch(Group group) const;

 private:
  static constexpr std::uint32_t none = UINT32_MAX;

  struct Item {
    const std::uint8_t* head;
    std::uint32_t next;  // of its group
    std::uint16_t part;  // which of its group's keys it has
    std::uint16_t source;
  };
  struct Place {
    std::uint64_t call_id = 0;
    Group group = none;
  };

  static Entry entry_at(const Item& item) {
    Bytes bytes(item.head, max_entry_head + std::size_t{UINT32_MAX});
    return *take_entry(bytes);
  }
  std::uint16_t number_of(const Source& source);
  std::size_t place_of(std::uint64_t call_id) const;
  void add(const std::uint8_t* head, const Key& key, std::uint16_t source);

  std::vector<std::shared_ptr<const void>> owners_;
  std::vector<Source> sources_;
  std::vector<Item> items_;
  std::vector<std::uint32_t> groups_;  // the first item of each
  std::vector<Place> places_ = std::vector<Place>(64);
};

}  // namespace mehari::checkpoint
