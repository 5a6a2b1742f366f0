#include "dataplane/channel.h"

#include <rte_ring.h>

#include <bit>
#include <cstdlib>
#include <new>
#include <stdexcept>

namespace mehari::dataplane {
namespace {

// The ring's elements are cells. A message is its size and then its bytes, in whole cells.
using Size = std::uint64_t;
constexpr std::size_t cell = 16;
constexpr std::size_t max_capacity = std::size_t{1} << 31;
// Each side moves up to this much through the ring at a time.
constexpr std::size_t batch = 2 * Channel::max_message;

constexpr std::size_t footprint(std::size_t message_size) {
  return (sizeof(Size) + message_size + cell - 1) / cell * cell;
}

using Ring = std::unique_ptr<rte_ring, decltype(&std::free)>;

Ring make_ring(std::size_t capacity) {
  if (capacity > max_capacity) throw std::length_error("a channel holds at most 2 GiB");
  const auto cells = static_cast<unsigned>(std::bit_ceil(std::max(capacity, 2 * cell)) / cell);
  const auto size = static_cast<std::size_t>(rte_ring_get_memsize_elem(cell, cells));
  Ring ring(static_cast<rte_ring*>(std::aligned_alloc(RTE_CACHE_LINE_SIZE, size)), &std::free);
  if (!ring) throw std::bad_alloc();
  // Touched now, so that no core takes a page fault later.
  std::memset(static_cast<void*>(ring.get()), 0, size);
  rte_ring_init(ring.get(), "channel", cells, RING_F_SP_ENQ | RING_F_SC_DEQ);
  return ring;
}

}  // namespace

struct Channel::State {
  Ring ring;

  alignas(RTE_CACHE_LINE_SIZE) std::array<std::uint8_t, batch> staged{};
  std::size_t staged_size = 0;
  std::size_t known_free = 0;  // in the ring, less what is staged; the consumer only adds to it

  alignas(RTE_CACHE_LINE_SIZE) std::array<std::uint8_t, batch> taken{};
  Bytes unread;

  // Empty unless a whole message has been taken from the ring.
  Bytes first_unread() const {
    if (unread.empty()) return {};
    Size size = 0;
    std::memcpy(&size, unread.data(), sizeof size);
    return footprint(size) <= unread.size() ? unread.subspan(sizeof size, size) : Bytes{};
  }
  Bytes next_message() {
    const Bytes message = first_unread();
    if (!message.empty()) unread = unread.subspan(footprint(message.size()));
    return message;
  }

  void take_more() {
    const std::size_t kept = unread.size();
    if (kept != 0) std::memmove(taken.data(), unread.data(), kept);
    const std::size_t cells = rte_ring_sc_dequeue_burst_elem(
        ring.get(), &taken[kept], cell, static_cast<unsigned>((batch - kept) / cell), nullptr);
    unread = Bytes(taken).first(kept + cells * cell);
  }
};

Channel::Channel(std::size_t capacity) : state_(new State{make_ring(capacity)}) {}

Channel::~Channel() = default;

bool Channel::has_room(std::size_t bytes) {
  State& state = *state_;
  if (bytes <= state.known_free) return true;
  // As rte_ring_free_count(), whose plain read of the other side's index is a data race.
  const rte_ring& ring = *state.ring;
  const std::uint32_t used = ring.prod.head - __atomic_load_n(&ring.cons.tail, __ATOMIC_ACQUIRE);
  state.known_free = (ring.capacity - used) * cell - state.staged_size;
  return bytes <= state.known_free;
}

bool Channel::push(Bytes head, Bytes body, std::size_t keep_free) {
  State& state = *state_;
  const Size size = head.size() + body.size();
  if (size == 0 || size > max_message) return false;

  const std::size_t needed = footprint(size);
  if (!has_room(needed + keep_free)) return false;
  if (state.staged_size + needed > batch) flush();

  Writer out(MutableBytes(state.staged).subspan(state.staged_size));
  out.put(bytes_of(size));
  out.put(head);
  out.put(body);
  state.staged_size += needed;
  state.known_free -= needed;
  return true;
}

void Channel::flush() {
  State& state = *state_;
  if (state.staged_size == 0) return;
  // It cannot fail: push() has made sure of the room.
  rte_ring_sp_enqueue_bulk_elem(state.ring.get(), state.staged.data(), cell,
                                static_cast<unsigned>(state.staged_size / cell), nullptr);
  state.staged_size = 0;
}

Bytes Channel::pop() {
  if (const Bytes message = state_->next_message(); !message.empty()) return message;
  state_->take_more();
  return state_->next_message();
}

Bytes Channel::peek() const { return state_->first_unread(); }

}  // namespace mehari::dataplane
