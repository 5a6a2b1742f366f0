// A number table at one moment. It never changes, so any thread may read it. It is all in the
// process's own memory, so nothing that befalls a file can change a route.
#pragma once

#include <memory>

#include "base/fixed_vector.h"
#include "base/slot_array.h"
#include "numbers/block.h"

namespace mehari::numbers {

// A copy of a block, which snapshots share for as long as the block does not change.
struct HeldBlock {
  Key first = 0;
  std::uint64_t checksum = 0;  // 0 if it is from a CSV file
  std::uint32_t count = 0;
  std::uint32_t last_offset = 0;
  std::shared_ptr<const Cell[]> cells;
};

class Snapshot {
 public:
  Snapshot(std::vector<HeldBlock> blocks, std::vector<Range> ranges);
  explicit Snapshot(const Entries& entries);

  // Of the number itself, or else of the narrowest range that has it.
  Route find(Key key) const;
  // Starts to load what find() will need of the single numbers.
  using Keys = FixedVector<Key, 32>;
  void prefetch(const Keys& keys) const;

  std::uint64_t singles() const { return singles_; }
  const std::vector<Range>& ranges() const { return ranges_; }
  void each_single(const std::function<void(Key, Route)>& visit) const;
  std::span<const HeldBlock> blocks() const { return blocks_; }

 private:
  struct Page {
    const Cell* likely_cell(std::uint32_t offset) const;

    Key first;
    const Cell* cells;
    std::uint32_t count;
    std::uint32_t last_offset;
  };

  void index();
  void flatten_ranges();
  std::size_t bucket_of(Key key) const;
  // The only one that may have it. There must be some.
  const Page& page_for(Key key) const;
  Route find_single(Key key) const;

  std::vector<HeldBlock> blocks_;
  std::uint64_t singles_ = 0;
  SlotArray<Page> pages_;
  // The keys are cut into buckets of one width, about as many as there are pages. Each has the
  // place of the last page that starts before it.
  SlotArray<std::uint32_t> buckets_;
  Key lowest_ = 0;
  unsigned bucket_bits_ = 0;
  std::size_t last_bucket_ = 0;
  std::vector<Range> ranges_;
  // The ranges, cut so that none overlap: each route holds from its start to the next.
  std::vector<Key> starts_{0};
  std::vector<Route> routes_{Route::absent};
};

}  // namespace mehari::numbers
