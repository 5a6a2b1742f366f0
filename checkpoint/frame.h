// A checkpoint file is a row of frames, each with the entries of some commits: docs/checkpoints.md.
#pragma once

#include <functional>

#include "checkpoint/entry.h"

namespace mehari::checkpoint {

inline constexpr std::uint8_t file_version = 1;
inline constexpr std::size_t frame_head_size = 40;
// Between a frame and its copy, so that no page of a disk has a part of both.
inline constexpr std::size_t frame_filler = 4096;

struct Frame {
  Commit first = 0;
  Commit last = 0;
  Run run = 0;
  std::uint8_t core = 0;
  bool has_copy = false;      // behind the filler
  Doubt doubt = Doubt::none;  // only in a file of unclaimed calls
  std::uint8_t version = file_version;
};

// `bytes` are the frame's entries, behind room for its head.
void finish_frame(const Frame& frame, MutableBytes bytes);

struct Scan {
  std::size_t damaged = 0;  // bytes
  bool has_loss = false;    // some of them had no copy
};

// Calls `take(frame, entries)` once for each frame that is sound, or has a sound copy. What a kill
// has cut short at the end of the file is no damage. `first` is the commit that it begins with.
Scan scan_frames(Bytes file, Commit first, const std::function<void(const Frame&, Bytes)>& take);

}  // namespace mehari::checkpoint
