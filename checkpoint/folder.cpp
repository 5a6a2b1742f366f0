#include "checkpoint/folder.h"

#include <fmt/core.h>
#include <sys/file.h>

#include <cinttypes>

#include "base/private_files.h"
#include "base/ring.h"
#include "base/slot_array.h"
#include "base/small_file.h"

namespace mehari::checkpoint {
namespace {

constexpr std::string_view stopped_mark = "stopped\n";

std::string text_of(const std::filesystem::path& path) {
  const auto text = read_up_to(path, 256);
  return text ? *text : "";
}

// While the kernel is the same, it has all that a killed process wrote.
std::string running_mark() { return "running " + text_of("/proc/sys/kernel/random/boot_id"); }

// The files of a directory whose names `read` makes out, and that have no other spelling.
template <typename Name, typename Read>
std::vector<Name> list_names(const Folder& folder, const Read& read) {
  std::vector<Name> names;
  for (const auto& item : std::filesystem::directory_iterator(folder.directory())) {
    Name name;
    if (read(item.path().filename().c_str(), name) && folder.path_of(name) == item.path())
      names.push_back(name);
  }
  return names;
}

}  // namespace

File::File(std::filesystem::path path, int flags)
    : path_(std::move(path)), number_(::open(path_.c_str(), flags | O_CLOEXEC, 0640)) {
  if (number_ < 0) fail("open");
}

File::~File() { ::close(number_); }

void File::fail(const char* action, int code) const {
  throw std::system_error(code, std::system_category(),
                          fmt::format("cannot {} {}", action, path_.string()));
}

void File::append(Bytes bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = ::write(number_, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) fail("write");
    bytes = bytes.subspan(std::max<ssize_t>(count, 0));
  }
}

// Some file systems cannot sync a directory.
void File::sync() const {
  if (::fdatasync(number_) != 0 && errno != EINVAL) fail("sync");
}

void File::reserve(std::uint64_t size) const {
  if (const int code = ::posix_fallocate(number_, 0, static_cast<off_t>(size))) fail("write", code);
}

// A file system that has no locks leaves it to the operator.
bool File::lock() const { return ::flock(number_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK; }

bool File::is_removed() const {
  struct stat status {};
  return ::fstat(number_, &status) == 0 && status.st_nlink == 0;
}

Bytes File::read_all(std::shared_ptr<const void>& owner) const {
  constexpr std::size_t page = 4096;
  const off_t end = ::lseek(number_, 0, SEEK_END);
  if (end < 0) fail("read");
  const auto size = static_cast<std::size_t>(end);
  std::uint8_t* const bytes = HugePageAllocator<std::uint8_t>().allocate(size);
  owner = {bytes, [size](std::uint8_t* spent) {
             HugePageAllocator<std::uint8_t>().deallocate(spent, size);
           }};
  for (std::size_t done = 0; done < size;) {
    ssize_t count = ::pread(number_, bytes + done, size - done, static_cast<off_t>(done));
    if (count <= 0) {
      count = static_cast<ssize_t>(std::min(page - done % page, size - done));
      std::fill_n(bytes + done, count, 0);
    }
    done += static_cast<std::size_t>(count);
  }
  return {bytes, size};
}

std::unique_ptr<Folder> Folder::lock(const std::filesystem::path& directory) {
  std::unique_ptr<Folder> folder(new Folder(directory));
  return folder->handle() ? std::move(folder) : nullptr;
}

std::shared_ptr<File> Folder::handle() {
  const std::scoped_lock lock(mutex_);
  if (handle_ && !handle_->is_removed()) return handle_;
  std::error_code error;
  if (create_private_directory(directory_, error)) File(directory_ / "..", O_RDONLY).sync();
  if (error) throw std::system_error(error, "cannot create " + directory_.string());
  auto handle = std::make_shared<File>(directory_, O_RDONLY | O_DIRECTORY);
  return handle_ = handle->lock() ? handle : nullptr;
}

std::filesystem::path Folder::path_of(const SegmentName& name) const {
  return directory_ /
         fmt::format("{:06}-{:03}-{:012}.checkpoints", name.start, name.core, name.first);
}

std::filesystem::path Folder::path_of(const UnclaimedName& name) const {
  return directory_ / fmt::format("{:06}-{:016x}.unclaimed", name.start, name.run);
}

// NOLINTBEGIN(cert-err34-c): list_names() spells each name again
std::vector<SegmentName> Folder::segments() const {
  auto names = list_names<SegmentName>(*this, [](const char* text, SegmentName& name) {
    return std::sscanf(text, "%" SCNu64 "-%u-%" SCNu64, &name.start, &name.core, &name.first) == 3;
  });
  std::ranges::sort(names);
  return names;
}

std::vector<UnclaimedName> Folder::unclaimed() const {
  return list_names<UnclaimedName>(*this, [](const char* text, UnclaimedName& name) {
    return std::sscanf(text, "%" SCNu64 "-%" SCNx64, &name.start, &name.run) == 2;
  });
}
// NOLINTEND(cert-err34-c)

std::shared_ptr<File> Folder::create(const std::filesystem::path& path) {
  if (!handle())
    throw std::system_error(EBUSY, std::system_category(), "cannot lock " + directory_.string());
  return std::make_shared<File>(path, O_WRONLY | O_CREAT | O_TRUNC);
}

void Folder::replace(const std::filesystem::path& path, Bytes bytes) {
  const auto file = create(directory_ / "new");
  file->append(bytes);
  file->sync();
  std::filesystem::rename(file->path(), path);
  sync();
}

void Folder::sync() {
  if (const auto directory = handle()) directory->sync();
}

Doubt Folder::doubt() const {
  const std::string mark = text_of(directory_ / "state");
  if (mark == stopped_mark || mark == running_mark()) return Doubt::none;
  return mark.starts_with("running ") ? Doubt::power_cut : Doubt::gap;
}

void Folder::mark_running() { replace(directory_ / "state", body_of(running_mark())); }

void Folder::mark_stopped() { replace(directory_ / "state", body_of(stopped_mark)); }

void Folder::remove_mark() { ::unlink((directory_ / "state").c_str()); }

}  // namespace mehari::checkpoint
