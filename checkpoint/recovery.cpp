#include "checkpoint/recovery.h"

#include <fcntl.h>
#include <spdlog/spdlog.h>

#include "base/errors.h"
#include "checkpoint/frame.h"

namespace mehari::checkpoint {
namespace {

// For the erasures that a start makes before its cores run.
constexpr unsigned no_core = 255;
constexpr std::size_t largest_frame = 1 << 20;

Scan read_frames(const std::filesystem::path& path, Commit first, Contents& contents,
                 const std::function<void(const Frame&, Bytes)>& take) {
  std::shared_ptr<const void> owner;
  const File file(path, O_RDONLY);
  const Bytes bytes = file.read_all(owner);
  // A killed node has not synced its last erasures, and this start closes the files of their
  // records.
  try {
    file.sync();
  } catch (const std::system_error& error) {
    spdlog::warn("checkpoints: {}", error.what());
  }
  contents.keep_alive(owner);
  return scan_frames(bytes, first, [&](const Frame& frame, Bytes entries) {
    if (frame.version > file_version)
      throw UsageError(path.string() +
                       ": written by a later release; let that one finish its calls");
    take(frame, entries);
  });
}

// A whole file, in frames that are numbered as if each were a commit.
class FileBuilder {
 public:
  FileBuilder(Run run, Doubt doubt) : frame_{first_commit, first_commit, run, 0, false, doubt} {}

  void add(const Entry& entry, unsigned core) {
    if (core != frame_.core || bytes_.size() - start_ > largest_frame) close_frame();
    if (bytes_.size() == start_) bytes_.resize(start_ + frame_head_size);
    frame_.core = static_cast<std::uint8_t>(core);
    append_entry(bytes_, entry);
  }
  std::vector<std::uint8_t> finish() {
    close_frame();
    return std::move(bytes_);
  }

 private:
  void close_frame() {
    if (bytes_.size() == start_) return;
    finish_frame(frame_, MutableBytes(bytes_).subspan(start_));
    start_ = bytes_.size();
    frame_.last = ++frame_.first;
  }

  Frame frame_;
  std::vector<std::uint8_t> bytes_;
  std::size_t start_ = 0;
};

}  // namespace

void Recovery::read(const Folder& folder) {
  const std::vector<SegmentName> segments = folder.segments();
  const Doubt marked = segments.empty() ? Doubt::none : folder.doubt();
  doubt = std::max(doubt, marked);
  for (const SegmentName& name : segments)
    read_segment(folder.path_of(name), name, marked == Doubt::power_cut);
  for (const UnclaimedName& name : folder.unclaimed()) read_unclaimed(folder.path_of(name), name);
}

void Recovery::read_segment(const std::filesystem::path& path, const SegmentName& name,
                            bool after_power_cut) {
  End& end = ends_[{name.start, name.core}];
  if (end.next != 0 && end.next != name.first) {
    // A power cut may take the end of one file, and leave some of the next.
    if (!after_power_cut) note_damage(path, "what came before it is missing", true);
    doubt = Doubt::gap;
  }
  end.next = name.first;
  const Scan scan = read_frames(path, name.first, contents, [&](const Frame& frame, Bytes entries) {
    contents.apply(entries, {name.start, name.core, frame.run});
    end = {frame.last + 1, frame.run};
    has_shared_ = has_shared_ || frame.run != 0;
  });
  if (scan.damaged != 0 || scan.has_loss)
    note_damage(path, fmt::format("{} bytes are damaged", scan.damaged), scan.has_loss);
  start = std::max(start, name.start + 1);
  files.push_back(path);
}

void Recovery::read_unclaimed(const std::filesystem::path& path, const UnclaimedName& name) {
  Unclaimed& found = unclaimed[name.run];
  found.file = path;
  const Scan scan =
      read_frames(path, first_commit, found.contents, [&](const Frame& frame, Bytes entries) {
        found.contents.apply(entries, {0, frame.core, name.run});
        found.doubt = frame.doubt;
      });
  if (scan.has_loss) {
    note_damage(path, fmt::format("{} bytes are damaged", scan.damaged), true);
    found.doubt = Doubt::gap;
  }
  set_apart_at_[name.run] = name.start;
  start = std::max(start, name.start + 1);
}

void Recovery::note_damage(const std::filesystem::path& path, std::string_view what,
                           bool has_loss) {
  const std::string text =
      fmt::format("{}: {}; {}", path.string(), what,
                  has_loss ? "calls and charges may be lost or out of date" : "nothing is lost");
  spdlog::error("checkpoints: {}; the file is kept as .damaged", text);
  std::error_code ignored;
  std::filesystem::create_hard_link(path, path.string() + ".damaged", ignored);
  if (has_loss || damage.empty()) damage = text;
  if (has_loss) doubt = Doubt::gap;
}

void Recovery::erase_recorded(Folder& folder, const std::function<bool(const Key&)>& is_recorded) {
  FileBuilder erasures(0, Doubt::none);
  std::vector<std::pair<Entry, Source>> found;
  contents.visit_all([&](const Entry& entry, const Source& source) {
    const Kind kind = entry.key.kind;
    if (!entry.body.empty() && (kind == Kind::call || kind == Kind::record) &&
        is_recorded(entry.key))
      found.emplace_back(Entry{entry.key, entry.marks, UINT64_MAX, {}}, source);
  });
  for (const auto& [erasure, source] : found) {
    std::vector<std::uint8_t> bytes;
    append_entry(bytes, erasure);
    contents.apply(std::move(bytes), source);
    // Those that are shared are stored by set_shared_apart().
    if (erasure.marks.shared_at == 0) erasures.add(erasure, no_core);
  }
  if (const std::vector<std::uint8_t> bytes = erasures.finish(); !bytes.empty()) {
    files.push_back(folder.path_of(SegmentName{start++, no_core}));
    try {
      folder.replace(files.back(), bytes);
    } catch (const std::system_error& error) {
      if (!is_out_of_room(error)) throw;
      spdlog::error("checkpoints: {}; a crash before there is room may record calls again",
                    error.what());
    }
  }
}

// A core that has left a run has given that run's entries up.
bool Recovery::is_void(const Entry& entry, const Source& source) const {
  return entry.marks.shared_at != 0 &&
         (source.run == 0 || ends_.at({source.start, source.core}).run != source.run);
}

void Recovery::set_shared_apart(Folder& folder) {
  const auto store = [&](Run run, const Unclaimed& set) {
    FileBuilder file(run, set.doubt);
    set.contents.visit_all(
        [&](const Entry& entry, const Source& source) { file.add(entry, source.core); });
    std::vector<std::uint8_t> bytes = file.finish();
    try {
      folder.replace(set.file, bytes);
    } catch (const std::system_error& error) {
      if (!is_out_of_room(error)) throw;
      unwritten[set.file] = std::move(bytes);
    }
  };

  const auto mark_remainders = [this] {
    if (unclaimed.empty()) return;
    contents.visit_all([this](const Entry& entry, const Source&) {
      if (entry.key.kind != Kind::remainder || entry.body.empty()) return;
      for (auto& [run, set] : unclaimed)
        set.has_remainders = set.has_remainders || set.contents.find(entry.key.call_id);
    });
  };

  // A start that took some of them up has ended before it could delete their file.
  for (auto& [run, set] : unclaimed) {
    Contents left;
    left.apply(set.contents, [&, at = set_apart_at_[run]](const Entry& entry, const Source&) {
      bool is_taken = false;
      if (const auto group = contents.find(entry.key.call_id)) {
        contents.visit(*group, [&](const Entry&, const Source& later) {
          is_taken = is_taken || later.start >= at;
        });
      }
      return !is_taken;
    });
    const bool has_shrunk = left.groups() != set.contents.groups();
    set.contents = std::move(left);
    // The segments that show this may be deleted before the file is.
    if (has_shrunk) store(run, set);
  }
  if (!has_shared_) return mark_remainders();

  for (const auto& [log, end] : ends_) {
    const Run run = end.run;
    if (run == 0 || unclaimed.contains(run)) continue;
    Unclaimed& set = unclaimed[run] = {{}, doubt, folder.path_of(UnclaimedName{start, run})};
    set.contents.apply(contents, [&](const Entry& entry, const Source& source) {
      return entry.marks.shared_at != 0 && source.run == run && !is_void(entry, source);
    });
    store(run, set);
  }
  mark_remainders();
  Contents own;
  own.apply(contents, [](const Entry& entry, const Source&) { return entry.marks.shared_at == 0; });
  contents = std::move(own);
}

}  // namespace mehari::checkpoint
