// The latest entries of many chains, in a ring that overwrites the oldest.
#pragma once

#include <bit>
#include <optional>

#include "base/bytes.h"
#include "base/slot_array.h"

namespace mehari {

class Tape {
 public:
  // It never comes round again.
  using Position = std::uint64_t;
  static constexpr Position none = 0;
  static constexpr std::size_t max_entry = 8192;

  struct Entry {
    Position previous;
    Bytes bytes;  // valid until the next append()
  };

  // `size` is rounded down to a power of two, and is more than max_entry.
  explicit Tape(std::size_t size)
      : size_(std::bit_floor(size)), ring_(size_ + sizeof(Header) + max_entry) {}

  // The entry is `head` and then `body`, at most max_entry in all.
  Position append(Position previous, Bytes head, Bytes body) {
    const Header header{previous, head.size() + body.size()};
    // An entry is never split: the last of a round runs on into the spare room.
    std::uint8_t* out = &ring_[end_ & (size_ - 1)];
    std::memcpy(out, &header, sizeof header);
    std::memcpy(out + sizeof header, head.data(), head.size());
    copy_bytes(body, out + sizeof header + head.size());
    const Position position = end_;
    end_ += sizeof header + header.size;
    return position;
  }

  // Nothing for `none`, or if it has been overwritten.
  std::optional<Entry> at(Position position) const {
    if (position == none || end_ - position > size_) return std::nullopt;
    const std::uint8_t* in = &ring_[position & (size_ - 1)];
    Header header;
    std::memcpy(&header, in, sizeof header);
    return Entry{header.previous, {in + sizeof header, header.size}};
  }

 private:
  struct Header {
    Position previous;
    std::size_t size;
  };

  std::size_t size_;
  SlotArray<std::uint8_t> ring_;
  Position end_ = none + 1;
};

}  // namespace mehari
