#include "numbers/store.h"

#include <fmt/core.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <bit>

#include "numbers/cell_pool.h"
#include "numbers/environment.h"

namespace mehari::numbers {
namespace {

namespace fs = std::filesystem;
using Cursor = Transaction::Cursor;
using Intent = Environment::Intent;

constexpr Span all_numbers{0, UINT64_MAX};
// Below every key.
constexpr Span no_numbers{0, 0};

UsageError no_table(const fs::path& directory) {
  return UsageError(directory.string() +
                    ": there is no number table here; make one with `mehari numbers import`");
}

// Big-endian, so that LMDB keeps ranges in the order of Span.
std::array<std::uint64_t, 2> swapped(Key first, Key last) {
  return {__builtin_bswap64(first), __builtin_bswap64(last)};
}

// In `meta`, these come after every other key, and in the order of their blocks.
struct [[gnu::packed]] ChecksumKey {
  explicit ChecksumKey(Key first = 0) : swapped_first(__builtin_bswap64(first)) {}
  MDB_val value() const { return value_of(std::span(this, 1)); }

  char mark = 'x';
  Key swapped_first;
};

std::uint64_t checksum_of(const Block& block) {
  return XXH3_64bits_withSeed(block.cells.data(), block.cells.size_bytes(), block.first);
}

std::uint64_t checksum_of(const Range& range) {
  const std::array<std::uint64_t, 3> all{range.span.first, range.span.last,
                                         static_cast<std::uint64_t>(range.route)};
  return XXH3_64bits(all.data(), sizeof all);
}

bool is_route(Route route) { return std::bit_width(static_cast<std::uint64_t>(route)) % 4 == 1; }

// All that can be known of a block that has no checksum.
bool is_well_formed(std::span<const Cell> cells) {
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const bool rises = i == 0 ? cells[i].offset == 0 : cells[i].offset > cells[i - 1].offset;
    if (!rises || !is_route(cells[i].route)) return false;
  }
  return true;
}

void tally(Store::Effect& effect, Route before, Route after) {
  if (before == after) return;
  ++(before == Route::absent  ? effect.added
     : after == Route::absent ? effect.deleted
                              : effect.changed);
}

}  // namespace

// The table in one transaction.
class Store::Contents {
 public:
  // A block as it is stored.
  struct Entry {
    Key first = 0;
    Key next = UINT64_MAX;  // the next block's first
    MDB_val cells{};
    std::optional<std::uint64_t> checksum;
  };
  struct Index {
    std::vector<Entry> blocks;
    std::vector<Range> ranges;
  };

  Contents(const Store& store, Transaction& transaction)
      : store_(store), transaction_(transaction) {}

  // 0 until an import has finished.
  int version() {
    const auto stored = transaction_.get(store_.meta_, value_of("version"));
    if (!stored) return 0;
    const int number = stored->mv_size == 1 ? transaction_.as<char>(*stored) - '0' : -1;
    if (number == 1 || number == 2) return number;
    throw UsageError((store_.directory_ / "data.mdb").string() +
                     " is of a later version of Mehari, or damaged");
  }

  // Verifies all but the blocks' cells, which it does not read.
  Index read_index() {
    const int format = version();
    if (format == 0) throw no_table(store_.directory_);
    Index index{.ranges = read_ranges()};
    index.blocks.reserve(transaction_.count(store_.blocks_));
    for (Cursor at(transaction_, store_.blocks_); at.move(MDB_NEXT);) {
      const Key first = transaction_.as<Key>(at.key);
      if (!index.blocks.empty()) index.blocks.back().next = first;
      index.blocks.push_back({.first = first, .cells = at.data});
    }
    for (const Range& range : index.ranges) sum_ += checksum_of(range);
    if (format == 1) return index;

    Cursor at(transaction_, store_.meta_);
    const ChecksumKey lowest;
    bool found = at.seek(lowest.value());
    for (Entry& block : index.blocks) {
      if (!found ||
          transaction_.as<ChecksumKey>(at.key).swapped_first != __builtin_bswap64(block.first)) {
        throw damaged_block(block, "has no checksum");
      }
      block.checksum = transaction_.as<std::uint64_t>(at.data);
      sum_ += *block.checksum;
      found = at.move(MDB_NEXT);
    }
    if (stored_sum() != sum_)
      throw transaction_.damaged("its ranges and blocks do not add up to its checksum");
    return index;
  }

  // It is the copy that is verified, since the file may change at any time.
  HeldBlock read_block(const Entry& entry) {
    const std::size_t count = entry.cells.mv_size / sizeof(Cell);
    if (count == 0 || count > Block::max_cells || entry.cells.mv_size % sizeof(Cell) != 0)
      throw damaged_block(entry, "has the wrong size");
    std::shared_ptr<Cell[]> cells = allocate_cells(count);
    transaction_.copy(entry.cells, cells.get());
    const Block block{entry.first, {cells.get(), count}};
    const std::uint64_t checksum = checksum_of(block);
    const std::uint32_t last_offset = block.cells.back().offset;
    if (entry.checksum && checksum != *entry.checksum)
      throw damaged_block(entry, "does not match its checksum");
    if (!entry.checksum &&
        (!is_well_formed(block.cells) || last_offset >= entry.next - entry.first))
      throw damaged_block(entry, "is malformed");
    return {entry.first, checksum, static_cast<std::uint32_t>(count), last_offset,
            std::move(cells)};
  }

  Effect write(const Entries& entries, Extent extent, const Progress& progress) {
    if (extent == Extent::whole) {
      for (const MDB_dbi database : {store_.meta_, store_.blocks_, store_.ranges_})
        transaction_.clear(database);
    } else if (version() == 2) {
      // Damage in what this does not read stays in the sum, and the next reader finds it.
      sum_ = stored_sum();
    } else {
      add_checksums(read_index().blocks);
    }
    transaction_.put(store_.meta_, value_of("version"), value_of("2"));
    write_ranges(entries.ranges);
    write_singles(entries.singles, progress);
    transaction_.put(store_.meta_, value_of("sum"), value_of(sum_));
    progress("syncing", 0, 0);
    return effect_;
  }

 private:
  UsageError damaged_block(const Entry& entry, std::string_view how) const {
    return transaction_.damaged(
        fmt::format("the block that starts at {} {}", number_text(entry.first), how));
  }

  std::uint64_t stored_sum() {
    const auto sum = transaction_.get(store_.meta_, value_of("sum"));
    if (!sum) throw transaction_.damaged("it has no checksum");
    return transaction_.as<std::uint64_t>(*sum);
  }

  std::vector<Range> read_ranges() {
    std::vector<Range> ranges;
    for (Cursor at(transaction_, store_.ranges_); at.move(MDB_NEXT);) {
      const auto stored = transaction_.as<std::array<Key, 2>>(at.key);
      const auto [first, last] = swapped(stored[0], stored[1]);
      ranges.push_back({{first, last}, transaction_.as<Route>(at.data)});
      if (first > last || last == UINT64_MAX || !is_route(ranges.back().route))
        throw transaction_.damaged("a range is malformed");
    }
    return ranges;
  }

  void put_checksum(Key first, std::uint64_t checksum, unsigned flags) {
    transaction_.put(store_.meta_, ChecksumKey(first).value(), value_of(checksum), flags);
    sum_ += checksum;
  }

  // A program that knows only version 1 may have had the table open, and left stale ones.
  void add_checksums(std::span<const Entry> blocks) {
    transaction_.clear(store_.meta_);
    for (const Entry& block : blocks)
      put_checksum(block.first, read_block(block).checksum, MDB_APPEND);
  }

  // The block that has the number, or should have it. Nothing if there is none at all.
  std::optional<Entry> block_for(Key number) {
    Cursor at(transaction_, store_.blocks_);
    const bool found = !at.seek(value_of(number)) ? at.move(MDB_LAST)
                                                  : transaction_.as<Key>(at.key) == number ||
                                                        at.move(MDB_PREV) || at.move(MDB_FIRST);
    if (!found) return std::nullopt;
    Entry entry{.first = transaction_.as<Key>(at.key), .cells = at.data};
    if (at.move(MDB_NEXT)) entry.next = transaction_.as<Key>(at.key);
    const auto checksum = transaction_.get(store_.meta_, ChecksumKey(entry.first).value());
    if (!checksum) throw damaged_block(entry, "has no checksum");
    entry.checksum = transaction_.as<std::uint64_t>(*checksum);
    return entry;
  }

  HeldBlock take_block(const Entry& entry) {
    HeldBlock block = read_block(entry);
    transaction_.erase(store_.blocks_, value_of(entry.first));
    transaction_.erase(store_.meta_, ChecksumKey(entry.first).value());
    sum_ -= block.checksum;
    return block;
  }

  // Blocks that follow each other are cut anew together, so that a large delta leaves them full.
  void write_singles(std::span<const Single> changes, const Progress& progress) {
    constexpr Key beyond = UINT64_MAX;
    Key next_block = 0;
    auto change = changes.begin();
    BlockCutter cutter([&](const Block& block) {
      const unsigned flags = next_block == beyond ? MDB_APPEND : 0;
      transaction_.put(store_.blocks_, value_of(block.first), value_of(block.cells), flags);
      put_checksum(block.first, checksum_of(block), flags);
      progress("writing", change - changes.begin(), changes.size());
    });
    const auto apply = [&](Route before) {
      tally(effect_, before, change->route);
      if (change->route != Route::absent) cutter.add(change->key, change->route);
      ++change;
    };

    while (change != changes.end()) {
      const std::optional<Entry> entry = block_for(change->key);
      const HeldBlock old = entry ? take_block(*entry) : HeldBlock{};
      if (old.first != next_block) cutter.finish();
      next_block = entry ? entry->next : beyond;

      for (const Cell& cell : std::span(old.cells.get(), old.count)) {
        const Key number = old.first + cell.offset;
        while (change != changes.end() && change->key < number) apply(Route::absent);
        if (change != changes.end() && change->key == number) {
          apply(cell.route);
        } else {
          cutter.add(number, cell.route);
        }
      }
      while (change != changes.end() && change->key < next_block) apply(Route::absent);
    }
    cutter.finish();
  }

  void write_ranges(std::span<const Range> changes) {
    for (const Range& change : changes) {
      const auto ends = swapped(change.span.first, change.span.last);
      const MDB_val key = value_of(std::span<const Key>(ends));
      const auto known = transaction_.get(store_.ranges_, key);
      const Route before = known ? transaction_.as<Route>(*known) : Route::absent;
      tally(effect_, before, change.route);
      if (known) sum_ -= checksum_of(Range{change.span, before});
      if (change.route != Route::absent) {
        transaction_.put(store_.ranges_, key, value_of(static_cast<std::uint64_t>(change.route)));
        sum_ += checksum_of(change);
      } else if (known) {
        transaction_.erase(store_.ranges_, key);
      }
    }
    if (const auto tie = changes.empty() ? std::nullopt : find_tie(read_ranges())) {
      const auto is_tied = [&](const Range& each) {
        return each.span == tie->first.span || each.span == tie->second.span;
      };
      const auto cause = std::ranges::find_if(changes, is_tied);
      const std::uint64_t line = cause != changes.end() ? cause->line : 0;
      throw Overlap(fmt::format(
          "{}: {} and {} would overlap with different routes, and neither is the narrower{}",
          store_.directory_.string(), to_string(tie->first.span), to_string(tie->second.span),
          line != 0 ? fmt::format("; see line {} of the delta", line) : ""));
    }
  }

  const Store& store_;
  Transaction& transaction_;
  std::uint64_t sum_ = 0;  // of the checksums of all blocks and ranges
  Effect effect_;
};

Store::Store(fs::path directory, Access access) : directory_(std::move(directory)) {
  std::error_code error;
  if (fs::is_regular_file(directory_, error)) {
    throw UsageError(directory_.string() +
                     ": this is a file, and a number table is a directory; "
                     "make one with `mehari numbers import TABLE CSV`");
  }
  const bool creates = access == Access::create;
  // Unlike a folder of records, it keeps what the umask gives the group, which may share the table.
  if (creates && fs::create_directories(directory_, error)) {
    fs::permissions(directory_, fs::perms::others_all, fs::perm_options::remove, error);
  } else if (creates && error) {
    throw UsageError(fmt::format("{}: {}", directory_.string(), error.message()));
  }
  const std::uintmax_t size = fs::file_size(directory_ / "data.mdb", error);
  if (error == std::errc::permission_denied)
    throw UsageError(fmt::format("{}: {}", directory_.string(), error.message()));
  if (!creates && (error || size == 0)) throw no_table(directory_);

  environment_ = std::make_unique<Environment>(directory_, access != Access::read);
  const Intent intent = creates ? Intent::write : Intent::read;
  environment_->transact(intent, no_numbers, [&](Transaction& opening) {
    const unsigned flags = creates ? MDB_CREATE : 0;
    if (!opening.open("meta", flags, meta_) ||
        (Contents(*this, opening).version() == 0 && !creates) ||
        !opening.open("blocks", flags | MDB_INTEGERKEY, blocks_) ||
        !opening.open("ranges", flags, ranges_)) {
      throw no_table(directory_);
    }
    // LMDB uses pages again only from the second transaction after the one that freed them. Without
    // this one, imports would take turns among three copies.
    if (creates) opening.put(meta_, value_of("imports"), value_of("begun"));
  });
}

Store::~Store() = default;

Snapshot Store::read(std::optional<Key> only) const {
  const Span numbers = only ? Span{*only, *only} : all_numbers;
  return read(numbers, numbers, {});
}

Snapshot Store::read_changes(const Snapshot& earlier) const {
  return read(all_numbers, no_numbers, earlier.blocks());
}

// `headers` is for DataFile::check_pages.
Snapshot Store::read(Span numbers, Span headers, std::span<const HeldBlock> known) const {
  std::vector<HeldBlock> blocks;
  std::vector<Range> ranges;
  environment_->transact(Intent::read, headers, [&](Transaction& reading) {
    Contents contents(*this, reading);
    Contents::Index index = contents.read_index();
    ranges = std::move(index.ranges);
    blocks.reserve(index.blocks.size());
    auto held = known.begin();
    for (const Contents::Entry& entry : index.blocks) {
      if (entry.first > numbers.last || entry.next <= numbers.first) continue;
      while (held != known.end() && held->first < entry.first) ++held;
      const bool is_held =
          held != known.end() && held->first == entry.first && held->checksum == entry.checksum;
      blocks.push_back(is_held ? *held : contents.read_block(entry));
    }
  });
  return {std::move(blocks), std::move(ranges)};
}

void Store::verify() const {
  environment_->transact(Intent::read, all_numbers, [&](Transaction& reading) {
    Contents contents(*this, reading);
    const Contents::Index index = contents.read_index();
    for (const Contents::Entry& entry : index.blocks) contents.read_block(entry);
  });
}

Store::Effect Store::write(const Entries& entries, Extent extent, const Progress& progress) {
  const std::vector<Single>& singles = entries.singles;
  const Span touched = extent == Extent::whole ? all_numbers
                       : singles.empty()       ? no_numbers
                                               : Span{singles.front().key, singles.back().key};
  Effect effect;
  environment_->transact(Intent::write, touched, [&](Transaction& writing) {
    effect = Contents(*this, writing).write(entries, extent, progress);
  });
  return effect;
}

Store::Effect Store::write(const Range& change) {
  Entries entries;
  if (change.span.width() == 0) {
    entries.singles.push_back({change.span.first, change.route, 0});
  } else {
    entries.ranges.push_back(change);
  }
  return write(entries, Extent::delta);
}

std::uint64_t Store::revision() const { return environment_->file().last_commit(); }

bool Store::is_replaced() const { return environment_->is_replaced(); }

}  // namespace mehari::numbers
