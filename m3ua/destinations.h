#pragma once

#include <algorithm>
#include <array>
#include <atomic>

#include "base/point_code.h"

namespace mehari::m3ua {

// An entry of Affected Point Code (RFC 4666 3.4.1): the mask counts the low bits that are wild.
struct Range {
  static constexpr std::uint32_t bits = 24;
  static constexpr std::uint32_t code_bits = (1U << bits) - 1;

  static Range of(PointCode code) { return {static_cast<std::uint32_t>(code) & code_bits}; }
  static Range decode(std::uint32_t word) {
    return {word & code_bits, std::min(word >> bits, bits)};
  }
  std::uint32_t encode() const { return mask << bits | code; }

  bool holds(Range other) const { return other.mask <= mask && (code ^ other.code) >> mask == 0; }

  std::uint32_t code = 0;
  std::uint32_t mask = 0;
};

enum class Reach : std::uint8_t {
  unknown,
  available,
  restricted,
  doubted,  // prohibited, but DATA has come from it since
  prohibited,
};

// What is known of the destinations behind one link, in one AS. The link's core writes; any core
// reads, and may see a change late.
class Destinations {
 public:
  static constexpr std::size_t max_heard = 1024;
  static constexpr std::size_t max_codes = 1536;
  static constexpr std::size_t max_ranges = 32;

  Reach find(PointCode point_code) const {
    const Range code = Range::of(point_code);
    const Entry entry = load(codes_[place_of(code)]);
    return entry.reach != Reach::unknown ? entry.reach : find_in_ranges(code);
  }

  // False if there is no room.
  bool set(Range range, Reach reach);

  // DATA has come from it. True if that is news.
  bool hear(PointCode point_code) {
    const Reach reach = find(point_code);
    if (reach != Reach::unknown && reach != Reach::prohibited) [[likely]] {
      return false;
    }
    if (reach == Reach::prohibited) return set(Range::of(point_code), Reach::doubted);
    return code_count_ < max_heard && set(Range::of(point_code), Reach::available);
  }

  void clear();

  template <typename Visitor>
  void for_each(const Visitor& visit) const {
    const auto visit_used = [&](const Slot& slot) {
      const Entry entry = load(slot);
      if (entry.reach != Reach::unknown) visit(entry.range, entry.reach);
    };
    for (const Slot& slot : ranges_) visit_used(slot);
    for (const Slot& slot : codes_) visit_used(slot);
  }

 private:
  using Slot = std::atomic<std::uint32_t>;  // zero if free

  struct Entry {
    Range range;
    Reach reach;
  };

  static constexpr unsigned hash_bits = 11;
  static constexpr unsigned reach_shift = 29;

  static Entry load(const Slot& slot) {
    const std::uint32_t word = slot.load(std::memory_order_relaxed);
    return {Range::decode(word & ((1U << reach_shift) - 1)),
            static_cast<Reach>(word >> reach_shift)};
  }
  static void store(Slot& slot, Entry entry) {
    slot.store(static_cast<std::uint32_t>(entry.reach) << reach_shift | entry.range.encode(),
               std::memory_order_relaxed);
  }

  // The code's slot, or the free one that it would take.
  std::size_t place_of(Range code) const {
    constexpr std::uint32_t golden_ratio = 0x9e3779b1;
    for (std::size_t place = code.code * golden_ratio >> (32 - hash_bits);;
         place = (place + 1) % codes_.size()) {
      const Entry entry = load(codes_[place]);
      if (entry.reach == Reach::unknown || entry.range.code == code.code) return place;
    }
  }

  Reach find_in_ranges(Range code) const;
  bool set_range(Range range, Reach reach);

  std::array<Slot, 1U << hash_bits> codes_{};
  std::array<Slot, max_ranges> ranges_{};  // the oldest first
  std::size_t code_count_ = 0;
};

}  // namespace mehari::m3ua
