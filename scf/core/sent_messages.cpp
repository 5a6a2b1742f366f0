#include "scf/core/sent_messages.h"

#include <algorithm>
#include <bit>
#include <cstring>

namespace mehari::scf {

SentMessages::SentMessages(std::uint32_t calls)
    : ring_(std::bit_ceil(std::clamp<std::size_t>(std::size_t{calls} * 32, 256 << 10, 8 << 20))) {}

SentMessages::Position SentMessages::add(Bytes components, Position previous) {
  const Header header{previous, components.size()};
  const std::size_t size = sizeof header + components.size();
  if (const std::size_t room = ring_.size() - offset_of(next_); room < size) next_ += room;
  std::uint8_t* place = &ring_[offset_of(next_)];
  std::memcpy(place, &header, sizeof header);
  copy_bytes(components, place + sizeof header);
  next_ += size;
  return next_ - size;
}

std::optional<SentMessages::Rest> SentMessages::after(tcap::InvokeId id, Position latest) const {
  Header header;
  for (Position at = latest; at != 0 && next_ - at <= ring_.size(); at = header.previous) {
    std::memcpy(&header, &ring_[offset_of(at)], sizeof header);
    const Bytes components = Bytes(ring_).subspan(offset_of(at) + sizeof header, header.size);
    for (Reader in(components); !in.empty();) {
      const tcap::Component invoke = tcap::read_component(in);
      if (invoke.invoke_id == id) return Rest{invoke.parameter, in.rest(), at == latest};
    }
  }
  return std::nullopt;
}

}  // namespace mehari::scf
