#include "numbers/snapshot.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <queue>

#include "numbers/cell_pool.h"

namespace mehari::numbers {
namespace {

// The last item whose key is not above `key`, or else the first. It has no branch to mispredict.
template <typename Item>
const Item* floor_in(const Item* items, std::size_t count, Key key, const auto& key_in) {
  while (count > 1) {
    const std::size_t half = count / 2;
    count -= half;
    items = std::invoke(key_in, items[half]) <= key ? items + half : items;
  }
  return items;
}

}  // namespace

Snapshot::Snapshot(std::vector<HeldBlock> blocks, std::vector<Range> ranges)
    : blocks_(std::move(blocks)), ranges_(std::move(ranges)) {
  index();
  flatten_ranges();
}

Snapshot::Snapshot(const Entries& entries) : ranges_(entries.ranges) {
  BlockCutter cutter([&](const Block& block) {
    std::shared_ptr<Cell[]> cells = allocate_cells(block.cells.size());
    std::ranges::copy(block.cells, cells.get());
    blocks_.push_back({block.first, 0, static_cast<std::uint32_t>(block.cells.size()),
                       block.cells.back().offset, std::move(cells)});
  });
  for (const Single& single : entries.singles) cutter.add(single.key, single.route);
  cutter.finish();
  index();
  flatten_ranges();
}

void Snapshot::index() {
  pages_.reserve(blocks_.size());
  for (const HeldBlock& block : blocks_) {
    pages_.push_back({block.first, block.cells.get(), block.count, block.last_offset});
    singles_ += block.count;
  }
  if (pages_.empty()) return;
  // A few numbers of other lengths must not make the buckets wide.
  const std::size_t outliers = pages_.size() / 64;
  lowest_ = pages_[outliers].first;
  const Key spread = pages_[pages_.size() - 1 - outliers].first - lowest_;
  bucket_bits_ = std::bit_width(spread / pages_.size() / 2);
  last_bucket_ = spread >> bucket_bits_;
  buckets_.resize(last_bucket_ + 2);
  for (const Page& page : std::span(pages_).subspan(1)) ++buckets_[bucket_of(page.first) + 1];
  std::partial_sum(buckets_.begin(), buckets_.end(), buckets_.begin());
}

// Sweeps upwards, with the ranges that have begun in a heap that has the narrowest on top.
void Snapshot::flatten_ranges() {
  const auto wider = [](const Range* a, const Range* b) {
    return a->span.width() > b->span.width();
  };
  std::priority_queue<const Range*, std::vector<const Range*>, decltype(wider)> begun;
  for (auto next = ranges_.cbegin(); next != ranges_.cend() || !begun.empty();) {
    const Key at = std::min(next != ranges_.cend() ? next->span.first : UINT64_MAX,
                            begun.empty() ? UINT64_MAX : begun.top()->span.last + 1);
    for (; next != ranges_.cend() && next->span.first == at; ++next) begun.push(&*next);
    while (!begun.empty() && begun.top()->span.last < at) begun.pop();
    const Route route = begun.empty() ? Route::absent : begun.top()->route;
    if (route == routes_.back()) continue;
    starts_.push_back(at);
    routes_.push_back(route);
  }
}

std::size_t Snapshot::bucket_of(Key key) const {
  return std::min((std::max(key, lowest_) - lowest_) >> bucket_bits_, last_bucket_);
}

const Snapshot::Page& Snapshot::page_for(Key key) const {
  const std::uint32_t* const bucket = &buckets_[bucket_of(key)];
  return *floor_in(&pages_[bucket[0]], bucket[1] - bucket[0] + 1, key, &Page::first);
}

// Were the page's numbers spread evenly, it would be here.
const Cell* Snapshot::Page::likely_cell(std::uint32_t offset) const {
  return cells + std::uint64_t{offset} * count / (last_offset + std::uint64_t{1});
}

// Each step is taken for all the keys before the next, which needs what it has fetched.
void Snapshot::prefetch(const Keys& keys) const {
  if (pages_.empty()) return;
  FixedVector<const std::uint32_t*, Keys::capacity()> buckets;
  for (const Key key : keys) __builtin_prefetch(buckets.emplace_back() = &buckets_[bucket_of(key)]);
  for (const std::uint32_t* bucket : buckets) {
    __builtin_prefetch(&pages_[bucket[0]]);
    __builtin_prefetch(&pages_[bucket[1]].last_offset);
  }
  FixedVector<const Cell*, Keys::capacity()> cells;
  for (const Key key : keys) {
    const Page& page = page_for(key);
    cells.push_back(page.likely_cell(
        static_cast<std::uint32_t>(std::min<Key>(key - page.first, page.last_offset))));
  }
  for (const std::uintptr_t line : {0, -64, 64, -128, 128}) {
    for (const Cell* cell : cells)
      __builtin_prefetch(
          reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(cell) + line));
  }
}

Route Snapshot::find_single(Key key) const {
  if (pages_.empty()) return Route::absent;
  const Page& page = page_for(key);
  // Below the first block, this wraps around.
  const std::uint64_t offset = key - page.first;
  if (offset > page.last_offset) return Route::absent;
  const Cell* cell = page.likely_cell(static_cast<std::uint32_t>(offset));
  for (const std::uintptr_t line : {-64, 64})
    __builtin_prefetch(
        reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(cell) + line));
  while (cell->offset < offset) ++cell;
  while (cell->offset > offset && cell != page.cells) --cell;
  return cell->offset == offset ? cell->route : Route::absent;
}

Route Snapshot::find(Key key) const {
  const Route own = find_single(key);
  if (own != Route::absent) return own;
  return routes_[floor_in(starts_.data(), starts_.size(), key, std::identity()) - starts_.data()];
}

void Snapshot::each_single(const std::function<void(Key, Route)>& visit) const {
  for (const Page& page : pages_) {
    for (const Cell& cell : std::span(page.cells, page.count))
      visit(page.first + cell.offset, cell.route);
  }
}

}  // namespace mehari::numbers
