#include "checkpoint/frame.h"

#include <bit>

#include "base/crc32c.h"

namespace mehari::checkpoint {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::array<std::uint8_t, 4> frame_mark = {0xfe, 'M', 'C', 'K'};

struct StoredHead {
  std::array<std::uint8_t, 4> mark;
  std::uint32_t checksum;  // of all that follows it
  std::uint32_t size;      // of the entries
  std::uint8_t version;
  std::uint8_t core;
  std::uint8_t has_copy;
  Doubt doubt;
  Commit first;
  Commit last;
  Run run;
};
static_assert(sizeof(StoredHead) == frame_head_size);
constexpr std::size_t checked_from = offsetof(StoredHead, size);

std::optional<StoredHead> head_of(Bytes bytes) {
  StoredHead head{};
  if (bytes.size() < sizeof head) return std::nullopt;
  std::memcpy(&head, bytes.data(), sizeof head);
  return head.mark == frame_mark ? std::optional(head) : std::nullopt;
}

bool is_sound(const StoredHead& head, Bytes bytes) {
  const std::size_t size = sizeof head + head.size;
  return size <= bytes.size() &&
         long_crc32c(bytes.first(size).subspan(checked_from)) == head.checksum;
}

// The bytes before the next sound frame.
std::size_t junk_in(Bytes bytes) {
  for (Bytes rest = bytes; !rest.empty(); rest = rest.subspan(1)) {
    rest = {std::ranges::search(rest, frame_mark).begin(), rest.end()};
    if (rest.empty()) break;
    if (const auto head = head_of(rest); head && is_sound(*head, rest))
      return bytes.size() - rest.size();
  }
  return bytes.size();
}

bool is_cut_short(Bytes bytes, Commit next) {
  const auto head = head_of(bytes);
  return bytes.size() < frame_head_size ||
         (head && head->first == next && bytes.size() < frame_head_size + head->size);
}

}  // namespace

void finish_frame(const Frame& frame, MutableBytes bytes) {
  StoredHead head{
      frame_mark,    0,           static_cast<std::uint32_t>(bytes.size() - sizeof head),
      frame.version, frame.core,  frame.has_copy,
      frame.doubt,   frame.first, frame.last,
      frame.run};
  std::memcpy(bytes.data(), &head, sizeof head);
  head.checksum = long_crc32c(bytes.subspan(checked_from));
  std::memcpy(bytes.data(), &head, sizeof head);
}

Scan scan_frames(Bytes file, Commit first, const std::function<void(const Frame&, Bytes)>& take) {
  Scan scan;
  for (Commit next = first; !file.empty();) {
    const auto head = head_of(file);
    if (!head || !is_sound(*head, file)) {
      const std::size_t junk = junk_in(file);
      if (junk == file.size() && is_cut_short(file, next)) break;
      file = file.subspan(junk);
      scan.damaged += junk;
      scan.has_loss = scan.has_loss || file.empty();
      continue;
    }
    const Bytes whole = file.first(frame_head_size + head->size);
    file = file.subspan(whole.size());
    if (head->first >= next) {
      scan.has_loss = scan.has_loss || head->first != next;
      take({head->first, head->last, head->run, head->core, head->has_copy != 0, head->doubt,
            head->version},
           whole.subspan(frame_head_size));
      next = head->last + 1;
    }
    // Only the original has the filler behind it, and whatever state its copy is in costs nothing.
    if (head->has_copy == 0) continue;
    const Bytes rest = file.first(std::min(file.size(), frame_filler + whole.size()));
    const Bytes copy = rest.subspan(std::min(rest.size(), frame_filler));
    if (copy.size() == whole.size() &&
        !equal(copy.subspan(frame_head_size), whole.subspan(frame_head_size)))
      scan.damaged += copy.size();
    file = file.subspan(rest.size());
  }
  return scan;
}

}  // namespace mehari::checkpoint
