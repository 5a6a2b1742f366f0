#include "m3ua/destinations.h"

namespace mehari::m3ua {

bool Destinations::set(Range range, Reach reach) {
  if (range.mask != 0) return set_range(range, reach);
  Slot& slot = codes_[place_of(range)];
  if (load(slot).reach == Reach::unknown) {
    if (code_count_ == max_codes) return false;
    ++code_count_;
  }
  store(slot, {range, reach});
  return true;
}

// The newest word on a code holds, so a range overrules all that lies inside it.
bool Destinations::set_range(Range range, Reach reach) {
  for (Slot& slot : codes_) {
    const Entry entry = load(slot);
    if (entry.reach != Reach::unknown && range.holds(entry.range))
      store(slot, {entry.range, reach});
  }
  std::size_t kept = 0;
  for (const Slot& slot : ranges_) {
    const Entry entry = load(slot);
    if (entry.reach != Reach::unknown && !range.holds(entry.range)) store(ranges_[kept++], entry);
  }
  if (kept == max_ranges) return false;
  store(ranges_[kept++], {range, reach});
  while (kept < max_ranges) store(ranges_[kept++], {});
  return true;
}

Reach Destinations::find_in_ranges(Range code) const {
  Reach reach = Reach::unknown;
  for (const Slot& slot : ranges_) {
    const Entry entry = load(slot);
    if (entry.reach == Reach::unknown) break;
    if (entry.range.holds(code)) reach = entry.reach;
  }
  return reach;
}

void Destinations::clear() {
  for (Slot& slot : codes_) store(slot, {});
  for (Slot& slot : ranges_) store(slot, {});
  code_count_ = 0;
}

}  // namespace mehari::m3ua
