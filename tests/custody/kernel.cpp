#include "tests/custody/kernel.h"

#include <sys/stat.h>
#include <unistd.h>

#include <fstream>
#include <set>

namespace mehari::test {

bool Kernel::strikes(Point point) {
  if (!doom_ || doom_->first != point || doom_->second-- != 0) return false;
  spare();
  return true;
}

void Kernel::sync(int file) {
  pass(Point::sync);
  struct stat status {};
  if (::fstat(file, &status) == 0) synced_sizes_[status.st_ino] = status.st_size;
  pass(Point::sync);
}

void Kernel::cut_power(const std::filesystem::path& directory) {
  // A directory's order is not the seed's.
  const std::filesystem::recursive_directory_iterator items(directory);
  for (const auto& path : std::set<std::filesystem::path>(begin(items), end(items))) {
    struct stat status {};
    if (::stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) continue;
    const std::uint64_t size = status.st_size;
    std::uint64_t& kept = synced_sizes_[status.st_ino];
    kept = std::min(kept, size);
    if (dice_.one_in(2)) kept += dice_.below(size - kept + 1);
    resize_file(path, kept);
    if (std::string word; path.filename() == "state" && std::ifstream(path) >> word) {
      if (word == "running") std::ofstream(path) << "running on an earlier kernel\n";
    }
  }
}

}  // namespace mehari::test

using mehari::test::Kernel;
using mehari::test::Point;

// Thousands of processes end here, and jemalloc would give the pages of each back to the system.
const char* malloc_conf = "dirty_decay_ms:-1,oversize_threshold:0";

// The linker sends the product's calls here. Only the checkpoints use write(), and only the records
// pwrite().
extern "C" {

ssize_t __real_write(int file, const void* bytes, std::size_t size);
ssize_t __real_pwrite64(int file, const void* bytes, std::size_t size, off_t at);

ssize_t __wrap_write(int file, const void* bytes, std::size_t size) {
  const auto some = [&](std::size_t part) { return __real_write(file, bytes, part); };
  return Kernel::current ? Kernel::current->write(Point::checkpoint_write, size, some) : some(size);
}

ssize_t __wrap_pwrite64(int file, const void* bytes, std::size_t size, off_t at) {
  const auto some = [&](std::size_t part) { return __real_pwrite64(file, bytes, part, at); };
  return Kernel::current ? Kernel::current->write(Point::record_write, size, some) : some(size);
}

int __wrap_fdatasync(int file) {
  if (Kernel::current) Kernel::current->sync(file);
  return 0;
}

int __wrap_fsync(int file) { return __wrap_fdatasync(file); }
}
