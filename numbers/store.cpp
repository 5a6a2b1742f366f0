#include "numbers/store.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <lmdb.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>

#include "base/errors.h"

namespace mehari::numbers {
namespace {

namespace fs = std::filesystem;

// Address space, and not memory: enough for three copies of the largest table.
constexpr std::size_t map_size = std::size_t{32} << 30;
constexpr std::string_view format_version = "1";

template <typename T>
MDB_val value_of(std::span<const T> items) {
  return {items.size_bytes(), const_cast<T*>(items.data())};
}
MDB_val value_of(std::string_view text) { return value_of(std::span(text)); }
template <std::integral T>
MDB_val value_of(const T& number) {
  return value_of(std::span(&number, 1));
}

// False for MDB_NOTFOUND.
bool check(int result, const fs::path& directory) {
  if (result == MDB_SUCCESS || result == MDB_NOTFOUND) return result == MDB_SUCCESS;
  const std::string text = fmt::format("{}: {}", directory.string(), mdb_strerror(result));
  if (result == EACCES || result == MDB_INVALID) throw UsageError(text);
  throw std::runtime_error(text);
}

std::size_t size_of(MDB_env* environment) {
  MDB_envinfo info{};
  MDB_stat statistics{};
  mdb_env_info(environment, &info);
  mdb_env_stat(environment, &statistics);
  return (info.me_last_pgno + 1) * statistics.ms_psize;
}

int descriptor_of(MDB_env* environment) {
  int descriptor = -1;
  mdb_env_get_fd(environment, &descriptor);
  return descriptor;
}

// LMDB does not write a last page that is free, and the file would then seem cut short.
void cover_last_page(MDB_env* environment) {
  const int descriptor = descriptor_of(environment);
  const auto needed = static_cast<off_t>(size_of(environment));
  struct stat file {};
  if (fstat(descriptor, &file) != 0 || file.st_size >= needed) return;
  if (posix_fallocate(descriptor, needed - 1, 1) == 0) fdatasync(descriptor);
}

UsageError no_table(const fs::path& directory) {
  return UsageError(directory.string() +
                    ": there is no number table here; make one with `mehari numbers import`");
}

// Big-endian, so that LMDB keeps ranges in the order of Span.
std::array<std::uint64_t, 2> swapped(Key first, Key last) {
  return {__builtin_bswap64(first), __builtin_bswap64(last)};
}

void tally(Store::Effect& effect, Route before, Route after) {
  if (before == after) return;
  ++(before == Route::absent  ? effect.added
     : after == Route::absent ? effect.deleted
                              : effect.changed);
}

}  // namespace

class Store::Transaction {
 public:
  Transaction(const Store& store, unsigned flags)
      : directory_(store.directory_), environment_(store.environment_) {
    // A killed reader would keep its pages from being used again.
    if ((flags & MDB_RDONLY) == 0) mdb_reader_check(environment_.get(), nullptr);
    ok(mdb_txn_begin(environment_.get(), nullptr, flags, &handle_));
  }
  ~Transaction() {
    close_cursor();
    if (handle_ != nullptr) mdb_txn_abort(handle_);
  }
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;

  bool ok(int result) const { return check(result, directory_); }
  MDB_txn* get() const { return handle_; }
  void commit() {
    close_cursor();
    ok(mdb_txn_commit(std::exchange(handle_, nullptr)));
    cover_last_page(environment_.get());
  }
  void put(MDB_dbi database, MDB_val key, MDB_val data, unsigned flags = 0) const {
    ok(mdb_put(handle_, database, &key, &data, flags));
  }

  // Its one cursor, and the item that this is at.
  void browse(MDB_dbi database) {
    close_cursor();
    ok(mdb_cursor_open(handle_, database, &cursor_));
  }
  bool move(MDB_cursor_op where) { return ok(mdb_cursor_get(cursor_, &key_, &data_, where)); }
  // To the block that has the number, or should have it. False if there is none at all.
  bool move_to_block(Key number) {
    key_ = value_of(number);
    if (!move(MDB_SET_RANGE)) return move(MDB_LAST);
    return block().first == number || move(MDB_PREV) || move(MDB_FIRST);
  }
  Block block() const {
    expect(data_.mv_size != 0 && data_.mv_size % sizeof(Cell) == 0);
    return {as<Key>(key_), {static_cast<const Cell*>(data_.mv_data), data_.mv_size / sizeof(Cell)}};
  }
  Range range() const {
    const auto stored = as<std::array<Key, 2>>(key_);
    const auto [first, last] = swapped(stored[0], stored[1]);
    return {{first, last}, as<Route>(data_)};
  }

  template <typename T>
  T as(const MDB_val& value) const {
    expect(value.mv_size == sizeof(T));
    T copy;
    std::memcpy(&copy, value.mv_data, sizeof copy);
    return copy;
  }

 private:
  void expect(bool sound) const {
    if (!sound) throw UsageError(directory_.string() + ": the table is damaged; import it anew");
  }
  void close_cursor() {
    if (cursor_ != nullptr) mdb_cursor_close(std::exchange(cursor_, nullptr));
  }

  fs::path directory_;
  std::shared_ptr<MDB_env> environment_;
  MDB_txn* handle_ = nullptr;
  MDB_cursor* cursor_ = nullptr;
  MDB_val key_{};
  MDB_val data_{};
};

Store::Store(fs::path directory, Access access) : directory_(std::move(directory)) {
  std::error_code error;
  if (fs::is_regular_file(directory_, error)) {
    throw UsageError(directory_.string() +
                     ": this is a file, and a number table is a directory; "
                     "make one with `mehari numbers import TABLE CSV`");
  }
  const bool creates = access == Access::create;
  if (creates && !fs::create_directories(directory_, error) && error)
    check(error.value(), directory_);
  const std::uintmax_t size = fs::file_size(directory_ / "data.mdb", error);
  if (!creates && (error || size == 0)) throw no_table(directory_);

  MDB_env* environment = nullptr;
  check(mdb_env_create(&environment), directory_);
  environment_.reset(environment, mdb_env_close);
  mdb_env_set_maxdbs(environment, 3);
  mdb_env_set_mapsize(environment, map_size);
  const unsigned mode = access == Access::read ? MDB_RDONLY : 0;
  check(mdb_env_open(environment, directory_.c_str(), mode | MDB_NOTLS, 0664), directory_);
  lock_file_ = id_of("lock.mdb");
  if (is_replaced())
    throw std::runtime_error(directory_.string() + ": it was replaced while it was being opened");

  // Killed readers would use up the slots.
  mdb_reader_check(environment, nullptr);

  // Reading past the end of a mapped file would kill the process.
  if (const std::size_t needed = size_of(environment);
      fs::file_size(directory_ / "data.mdb") < needed) {
    throw UsageError(directory_.string() +
                     ": data.mdb is cut short; remove the table and import it anew");
  }

  Transaction opening(*this, creates ? 0 : MDB_RDONLY);
  const auto open = [&](const char* name, unsigned flags, MDB_dbi& database) {
    return opening.ok(
        mdb_dbi_open(opening.get(), name, flags | (creates ? MDB_CREATE : 0), &database));
  };
  if (!open("meta", 0, meta_) || !(has_version(opening) || creates) ||
      !open("blocks", MDB_INTEGERKEY, blocks_) || !open("ranges", 0, ranges_)) {
    throw no_table(directory_);
  }
  // LMDB uses pages again only from the second transaction after the one that freed them. Without
  // this one, imports would take turns among three copies.
  if (creates) opening.put(meta_, value_of("imports"), value_of("begun"));
  opening.commit();
}

bool Store::has_version(Transaction& transaction) const {
  MDB_val key = value_of("version");
  MDB_val data{};
  if (!transaction.ok(mdb_get(transaction.get(), meta_, &key, &data))) return false;
  if (std::string_view(static_cast<const char*>(data.mv_data), data.mv_size) != format_version) {
    throw UsageError(directory_.string() + ": the table is of a later version of Mehari");
  }
  return true;
}

std::vector<Range> Store::read_ranges(Transaction& transaction) const {
  std::vector<Range> ranges;
  transaction.browse(ranges_);
  while (transaction.move(MDB_NEXT)) ranges.push_back(transaction.range());
  return ranges;
}

Snapshot Store::read(std::optional<Key> only) const {
  const auto reading = std::make_shared<Transaction>(*this, MDB_RDONLY);
  std::vector<Block> blocks;
  reading->browse(blocks_);
  if (only && reading->move_to_block(*only)) blocks.push_back(reading->block());
  while (!only && reading->move(MDB_NEXT)) blocks.push_back(reading->block());
  return {blocks, read_ranges(*reading), reading};
}

Store::Effect Store::write(const Entries& entries, Extent extent, const Progress& progress) {
  Transaction writing(*this, 0);
  if (extent == Extent::whole) {
    for (const MDB_dbi database : {blocks_, ranges_})
      writing.ok(mdb_drop(writing.get(), database, 0));
  }
  writing.put(meta_, value_of("version"), value_of(format_version));
  Effect effect;
  write_ranges(writing, entries.ranges, effect);
  write_singles(writing, entries.singles, effect, progress);
  progress("syncing", 0, 0);
  writing.commit();
  return effect;
}

// Blocks that follow each other are cut anew together, so that a large delta leaves them full.
void Store::write_singles(Transaction& writing, std::span<const Single> changes, Effect& effect,
                          const Progress& progress) const {
  constexpr Key beyond = UINT64_MAX;
  Key next_block = 0;
  std::vector<Cell> old;
  auto change = changes.begin();
  BlockCutter cutter([&](const Block& block) {
    writing.put(blocks_, value_of(block.first), value_of(block.cells),
                next_block == beyond ? MDB_APPEND : 0);
    progress("writing", change - changes.begin(), changes.size());
  });
  const auto apply = [&](Route before) {
    tally(effect, before, change->route);
    if (change->route != Route::absent) cutter.add(change->key, change->route);
    ++change;
  };

  writing.browse(blocks_);
  while (change != changes.end()) {
    const bool found = writing.move_to_block(change->key);
    const Block block = found ? writing.block() : Block{};
    old.assign(block.cells.begin(), block.cells.end());
    const Key following = found && writing.move(MDB_NEXT) ? writing.block().first : beyond;
    if (block.first != next_block) cutter.finish();
    next_block = following;
    MDB_val key = value_of(block.first);
    if (found) writing.ok(mdb_del(writing.get(), blocks_, &key, nullptr));

    for (const Cell& cell : old) {
      const Key number = block.first + cell.offset;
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

void Store::write_ranges(Transaction& writing, std::span<const Range> changes,
                         Effect& effect) const {
  for (const Range& change : changes) {
    const auto ends = swapped(change.span.first, change.span.last);
    MDB_val key = value_of(std::span<const Key>(ends));
    MDB_val data{};
    const bool known = writing.ok(mdb_get(writing.get(), ranges_, &key, &data));
    tally(effect, known ? writing.as<Route>(data) : Route::absent, change.route);
    if (change.route != Route::absent) {
      writing.put(ranges_, key, value_of(static_cast<std::uint64_t>(change.route)));
    } else if (known) {
      writing.ok(mdb_del(writing.get(), ranges_, &key, nullptr));
    }
  }
  if (const auto tie = changes.empty() ? std::nullopt : find_tie(read_ranges(writing))) {
    const auto is_tied = [&](const Range& each) {
      return each.span == tie->first.span || each.span == tie->second.span;
    };
    const auto cause = std::ranges::find_if(changes, is_tied);
    const std::uint64_t line = cause != changes.end() ? cause->line : 0;
    throw Overlap(fmt::format(
        "{}: {} and {} would overlap with different routes, and neither is the narrower{}",
        directory_.string(), to_string(tie->first.span), to_string(tie->second.span),
        line != 0 ? fmt::format("; see line {} of the delta", line) : ""));
  }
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

// mdb_env_info would tell of a commit that is still being synced, and that no reader sees yet.
std::uint64_t Store::revision() const { return mdb_txn_id(Transaction(*this, MDB_RDONLY).get()); }

std::optional<Store::FileId> Store::id_of(const char* file) const {
  struct stat named {};
  if (stat((directory_ / file).c_str(), &named) != 0) return std::nullopt;
  return FileId(named.st_dev, named.st_ino);
}

// Writers with another lock file would neither announce their changes nor spare what is being read.
bool Store::is_replaced() const {
  struct stat own {};
  const auto lock_file = id_of("lock.mdb");
  return fstat(descriptor_of(environment_.get()), &own) != 0 ||
         id_of("data.mdb") != FileId(own.st_dev, own.st_ino) ||
         (lock_file && lock_file != lock_file_);
}

bool Store::holds_lock_file() const { return lock_file_ && lock_file_ == id_of("lock.mdb"); }

}  // namespace mehari::numbers
