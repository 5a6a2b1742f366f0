// The one way in which data crosses from a thread to another (docs/architecture.md).
#pragma once

#include <atomic>
#include <bit>
#include <deque>
#include <functional>
#include <vector>

#include "base/bytes.h"
#include "base/slot_array.h"

namespace mehari {

inline constexpr std::size_t max_ring_body = 9000;  // a jumbo packet

// A bounded queue of messages from one thread to one other, which takes no lock. A message is a
// head, which is a plain struct of one of the types `Heads`, and a body of any bytes. It is copied
// in and read in place, so no buffer changes owner.
template <typename... Heads>
class Ring {
  static_assert(((std::is_trivially_copyable_v<Heads> && alignof(Heads) <= 8) && ...));

 public:
  // `capacity` is in bytes, and is rounded up to a power of two. They are touched now, so that no
  // core takes a page fault later.
  explicit Ring(std::size_t capacity)
      : capacity_(std::bit_ceil(capacity)),
        bytes_(capacity_ + footprint(std::max({sizeof(Heads)...}) + max_ring_body)) {}

  // The producer's side. False if the message does not fit, or if it would leave less than
  // `keep_free` bytes for more urgent ones. What push() takes is never lost.
  template <typename Head>
  bool push(const Head& head, Bytes body = {}, std::size_t keep_free = 0) {
    std::uint8_t* const room = emplace(head, body.size(), keep_free);
    if (room != nullptr) copy_bytes(body, room);
    return room != nullptr;
  }
  // As push(), for a body in several parts: gives the place to which they must be copied, or null.
  template <typename Head>
  std::uint8_t* emplace(const Head& head, std::size_t body_size, std::size_t keep_free = 0) {
    static_assert((std::same_as<Head, Heads> || ...));
    const std::size_t size = footprint(sizeof head + body_size);
    if (body_size > max_ring_body || !has_room(size + keep_free)) return nullptr;
    std::uint8_t* const start = &bytes_[written_ & (capacity_ - 1)];
    written_ += size;
    claim_lines(size);
    new (start) Frame{kind_of<Head>, sizeof head, static_cast<std::uint32_t>(body_size)};
    std::memcpy(start + sizeof(Frame), &head, sizeof head);
    return start + sizeof(Frame) + sizeof head;
  }
  // Where the next emplace() will have its body, so that it can be written before its size is
  // known. Null unless the longest would fit.
  template <typename Head>
  std::uint8_t* next_body() {
    if (!has_room(footprint(sizeof(Head) + max_ring_body))) return nullptr;
    return &bytes_[written_ & (capacity_ - 1)] + sizeof(Frame) + sizeof(Head);
  }
  bool has_room(std::size_t bytes) {
    if (written_ + bytes <= writable_until_) return true;
    writable_until_ = released_.load(std::memory_order_acquire) + capacity_;
    return written_ + bytes <= writable_until_;
  }
  // Shows the consumer the burst that has been pushed.
  void flush() {
    if (flushed_ != written_) published_.store(flushed_ = written_, std::memory_order_release);
  }

  // The consumer's side. Calls `take(head, body)` for up to `limit` messages, and returns how many
  // it found. Both arguments are valid during the call.
  template <typename Take>
  std::size_t drain(std::size_t limit, const Take& take) {
    std::size_t count = 0;
    for (; count < limit; ++count) {
      if (read_ == readable_until_) readable_until_ = published_.load(std::memory_order_acquire);
      if (read_ == readable_until_) break;
      const Frame& frame = frame_at(read_);
      read_ += footprint(frame.head_size + frame.body_size);
      (visit<Heads>(frame, take), ...);
      released_.store(read_, std::memory_order_release);
    }
    return count;
  }
  // Calls `look(body)` for each message that drain() will next take, until that gives false.
  template <typename Look>
  void peek(const Look& look) {
    readable_until_ = published_.load(std::memory_order_acquire);
    for (std::uint64_t at = read_; at != readable_until_ && look(frame_at(at).body());)
      at += footprint(frame_at(at).head_size + frame_at(at).body_size);
  }

 private:
  // Stands before each message.
  struct Frame {
    const std::uint8_t* head() const { return reinterpret_cast<const std::uint8_t*>(this + 1); }
    Bytes body() const { return {head() + head_size, body_size}; }

    std::uint16_t kind;
    std::uint16_t head_size;
    std::uint32_t body_size;
  };

  // Its place among `Heads`.
  template <typename Head>
  static constexpr std::uint16_t kind_of = [] {
    const std::array is_it{std::is_same_v<Head, Heads>...};
    return static_cast<std::uint16_t>(std::ranges::find(is_it, true) - is_it.begin());
  }();

  static constexpr std::size_t footprint(std::size_t size) {
    return (sizeof(Frame) + size + 15) / 16 * 16;
  }
  // The consumer's core has had each line last. A write that must wait for one holds up all later
  // writes of this core, so they are asked for well before.
  void claim_lines(std::size_t size) const {
    constexpr std::size_t distance = 2048;
    const std::size_t start = (written_ + distance - size) & (capacity_ - 1);
    for (std::size_t offset = 0; offset < size; offset += 64)
      asm volatile("prefetchw %0" : : "m"(bytes_[start + offset]));
  }
  const Frame& frame_at(std::uint64_t position) const {
    return *reinterpret_cast<const Frame*>(&bytes_[position & (capacity_ - 1)]);
  }
  template <typename Head, typename Take>
  static void visit(const Frame& frame, const Take& take) {
    if (sizeof...(Heads) != 1 && frame.kind != kind_of<Head>) return;
    take(*reinterpret_cast<const Head*>(frame.head()), frame.body());
  }

  std::size_t capacity_;
  // Longer than the capacity, so that a message which begins near the end need not wrap.
  SlotArray<std::uint8_t> bytes_;

  // Positions only grow. Each side, and each position that both see, has its own cache line.
  alignas(64) std::uint64_t written_ = 0;
  std::uint64_t flushed_ = 0;
  std::uint64_t writable_until_ = 0;
  alignas(64) std::atomic<std::uint64_t> published_ = 0;
  alignas(64) std::uint64_t read_ = 0;
  std::uint64_t readable_until_ = 0;
  alignas(64) std::atomic<std::uint64_t> released_ = 0;
};

// A ring whose producer is a control thread, and so can hold messages back while it is full.
template <typename... Heads>
class HoldingRing : private Ring<Heads...> {
  using Base = Ring<Heads...>;

 public:
  using Base::Base;
  using Base::drain;

  // False if the ring is full and `most_held` messages wait already.
  template <typename Head>
  bool push(const Head& head, Bytes body = {}, std::size_t most_held = SIZE_MAX) {
    if (held_.empty() && Base::push(head, body)) return true;
    if (held_.size() >= most_held || body.size() > max_ring_body) return false;
    held_.emplace_back([head, copy = std::vector(body.begin(), body.end())](Base& ring) {
      return ring.push(head, copy);
    });
    return true;
  }
  void flush() {
    while (!held_.empty() && held_.front()(*this)) held_.pop_front();
    Base::flush();
  }
  std::size_t held() const { return held_.size(); }

 private:
  alignas(64) std::deque<std::function<bool(Base&)>> held_;
};

// A text as a body, and back.
inline Bytes body_of(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}
inline std::string_view text_in(Bytes body) {
  return {reinterpret_cast<const char*>(body.data()), body.size()};
}

}  // namespace mehari
