#include "numbers/cell_pool.h"

#include <map>
#include <mutex>
#include <numeric>
#include <set>

#include "base/slot_array.h"

namespace mehari::numbers {
namespace {

// Places of one size, so that any which is freed can be used again. The lowest slab with room is
// filled first, and one that is empty is given back.
class CellPool {
 public:
  Cell* allocate() {
    const std::scoped_lock lock(mutex_);
    if (with_room_.empty()) {
      Place* const slab = HugePageAllocator<Place>().allocate(places_in_slab);
      free_[slab].resize(places_in_slab);
      std::iota(free_[slab].rbegin(), free_[slab].rend(), slab);
      with_room_.insert(slab);
    }
    std::vector<Place*>& free = free_[*with_room_.begin()];
    Place* const place = free.back();
    free.pop_back();
    if (free.empty()) with_room_.erase(with_room_.begin());
    return place->cells;
  }

  void release(void* cells) {
    const std::scoped_lock lock(mutex_);
    auto* const place = static_cast<Place*>(cells);
    const auto slab = std::prev(free_.upper_bound(place));
    slab->second.push_back(place);
    with_room_.insert(slab->first);
    if (slab->second.size() < places_in_slab) return;
    HugePageAllocator<Place>().deallocate(slab->first, places_in_slab);
    with_room_.erase(slab->first);
    free_.erase(slab);
  }

 private:
  struct alignas(64) Place {
    Cell cells[Block::max_cells];
  };
  static constexpr std::size_t places_in_slab = huge_page_size / sizeof(Place);
  static_assert(huge_page_size % sizeof(Place) == 0);

  std::mutex mutex_;
  std::map<Place*, std::vector<Place*>> free_;  // of each slab
  std::set<Place*> with_room_;
};

}  // namespace

std::shared_ptr<Cell[]> allocate_cells(std::size_t count) {
  if (count <= Block::max_cells / 2) return std::shared_ptr<Cell[]>(new Cell[count]);
  // Never destroyed, since a table may be in use while the process exits.
  static CellPool& pool = *new CellPool;
  return {pool.allocate(), [](Cell* cells) { pool.release(cells); }};
}

}  // namespace mehari::numbers
