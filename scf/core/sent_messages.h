// The operations of the latest messages that a core's calls have sent. A switch that refuses one
// discards the rest of its message (TS 29.078 14.1.1.2), and that is then sent again from here.
// New messages overwrite the oldest, so a call keeps nothing but the position of its last.
#pragma once

#include "base/slot_array.h"
#include "tcap/component.h"

namespace mehari::scf {

class SentMessages {
 public:
  // Counts octets from the start, so none comes round again. Zero is that of no message.
  using Position = std::uint64_t;

  struct Rest {
    Bytes argument;          // of the invoke itself
    Bytes components;        // both are valid until the next add()
    bool of_latest = false;  // the call has sent nothing since
  };

  // `calls` is the core's capacity.
  explicit SentMessages(std::uint32_t calls);

  // `previous` is the position of the same call's message before this one.
  Position add(Bytes components, Position previous);
  // What followed the call's last invoke with this id. Nothing if its message is no longer here.
  std::optional<Rest> after(tcap::InvokeId id, Position latest) const;

 private:
  struct Header {
    Position previous = 0;
    std::size_t size = 0;
  };

  std::size_t offset_of(Position position) const { return position & (ring_.size() - 1); }

  SlotArray<std::uint8_t> ring_;  // its size is a power of two
  Position next_ = 1;
};

}  // namespace mehari::scf
