#pragma once

#include <array>
#include <vector>

#include "base/slot_pool.h"
#include "sccp/sender.h"

namespace mehari::sccp {

// Q.714 4.1.1.2, but in any order: an STP pair may spread a message's segments over its links.
class Reassembler {
 public:
  // How long later segments wait for the first. It is short, because they could be taken for
  // part of the next message from a peer that repeats its references.
  static constexpr Duration wait_for_first = 2s;

  struct Whole {
    m3ua::Path path;  // of the first segment
    Message message;  // valid until the next call
  };

  Reassembler(const config::Sccp& settings, Sender& sender, Counters& counters);

  // Gives the message if this segment completes it. `path` leads back to the caller.
  std::optional<Whole> add(const m3ua::Path& path, const Message& message, AddressView calling,
                           Instant now);
  void tick(Instant now);

 private:
  // The segments of one message, each known by its count of remaining segments.
  struct Collection {
    bool has(unsigned remaining) const { return (present >> remaining & 1U) != 0; }
    bool complete() const { return first && present == (2U << *first) - 1; }
    bool repeats(const Segmentation& segment, Bytes data) const;
    bool contradicts(const Segmentation& segment) const;
    bool store(const m3ua::Path& from, const Message& message, const Segmentation& segment);

    PackedAddress calling;
    unsigned present = 0;
    std::size_t size = 0;
    std::array<Bytes, max_segments> parts;
    std::array<std::uint8_t, max_data> buffer{};  // in the order of arrival

    std::optional<std::uint8_t> first;  // the rest is set when it has come
    m3ua::Path path;
    PackedAddress called;
    Message head;
  };

  struct Pending {
    std::uint32_t reference;
    PointCode origin;
    Slot slot;
    Instant started;
  };
  using Position = std::vector<Pending>::iterator;

  Position start(Pending pending, Bytes calling);
  Whole finish(Position position);
  Position abandon(Position position, Counter reason);
  Position release(Position position);
  Instant deadline(const Pending& pending) const;

  Duration timeout_;
  Sender& sender_;
  Counters& counters_;
  std::vector<Collection> collections_;
  SlotPool slots_;
  std::vector<Pending> pending_;  // the oldest first
  Instant next_deadline_ = never;
  std::array<std::uint8_t, max_data> whole_{};
};

}  // namespace mehari::sccp
