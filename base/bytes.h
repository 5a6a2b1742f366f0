// Byte views, and the cursors that every layer uses on the wire.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

namespace mehari {

using Bytes = std::span<const std::uint8_t>;
using MutableBytes = std::span<std::uint8_t>;

// These two are in the processor's byte order, at any alignment.
template <typename Word>
Word load_word(const std::uint8_t* from) {
  Word word;
  std::memcpy(&word, from, sizeof word);
  return word;
}
template <typename Word>
void store_word(std::uint8_t* to, Word word) {
  std::memcpy(to, &word, sizeof word);
}

// With libstdc++ 12, std::ranges::copy moves constant bytes one at a time. Returns the copy's end.
inline std::uint8_t* copy_bytes(Bytes from, std::uint8_t* to) {
  return std::copy_n(from.data(), from.size(), to);
}

// As copy_bytes(), for at most `limit` bytes. For so few, two moves that overlap cost less than a
// call of memcpy.
template <std::size_t limit>
  requires(limit <= 32)
std::uint8_t* copy_few(Bytes from, std::uint8_t* to) {
  constexpr std::size_t half = limit > 16 ? 16 : limit > 8 ? 8 : limit > 4 ? 4 : limit > 2 ? 2 : 1;
  const std::size_t size = from.size();
  assert(size <= limit);
  if (size >= half) {
    using Half = std::array<std::uint8_t, half>;
    const auto back = load_word<Half>(from.data() + size - half);
    store_word(to, load_word<Half>(from.data()));
    store_word(to + size - half, back);
  } else if constexpr (half > 1) {
    copy_few<half>(from, to);
  }
  return to + size;
}

inline bool equal(Bytes left, Bytes right) {
  const std::size_t size = left.size();
  if (size != right.size()) return false;
  const auto same_ends = [&]<std::size_t part>() {
    return std::memcmp(left.data(), right.data(), part) == 0 &&
           std::memcmp(&left[size - part], &right[size - part], part) == 0;
  };
  if (size > 32 || size < 4) return std::ranges::equal(left, right);
  if (size >= 16) return same_ends.operator()<16>();
  return size >= 8 ? same_ends.operator()<8>() : same_ends.operator()<4>();
}

// A cursor over untrusted bytes, in network byte order. A read past the end gives zeros and
// fails the reader for good, so a parser reads on and checks ok() once.
class Reader {
 public:
  explicit Reader(Bytes bytes) : at_(bytes.data()), end_(at_ + bytes.size()) {}

  std::uint8_t u8() { return word<std::uint8_t>(); }
  std::uint16_t u16() { return __builtin_bswap16(word<std::uint16_t>()); }
  std::uint32_t u24() {
    const Bytes bytes = take(3);
    return bytes.empty() ? 0 : bytes[0] << 16 | bytes[1] << 8 | bytes[2];
  }
  std::uint32_t u32() { return __builtin_bswap32(word<std::uint32_t>()); }

  Bytes take(std::size_t count) {
    if (!has(count)) return {};
    at_ += count;
    return {at_ - count, count};
  }
  void skip(std::size_t count) { take(count); }

  Bytes rest() const { return {at_, end_}; }
  bool empty() const { return at_ == end_; }
  bool ok() const { return ok_; }
  void fail() {
    ok_ = false;
    at_ = end_;
  }

 private:
  bool has(std::size_t count) {
    if (count <= static_cast<std::size_t>(end_ - at_)) [[likely]] {
      return true;
    }
    fail();
    return false;
  }

  template <typename Word>
  Word word() {
    if (!has(sizeof(Word))) return 0;
    at_ += sizeof(Word);
    return load_word<Word>(at_ - sizeof(Word));
  }

  const std::uint8_t* at_;
  const std::uint8_t* end_;
  bool ok_ = true;
};

// Appends to a buffer of fixed size, in network byte order. A write that does not fit fails the
// writer for good.
class Writer {
 public:
  explicit Writer(MutableBytes buffer) : buffer_(buffer) {}

  void u8(std::uint8_t value) { word(value); }
  void u16(std::uint16_t value) { word(__builtin_bswap16(value)); }
  void u24(std::uint32_t value) {
    const std::uint8_t bytes[] = {static_cast<std::uint8_t>(value >> 16),
                                  static_cast<std::uint8_t>(value >> 8),
                                  static_cast<std::uint8_t>(value)};
    put(bytes);
  }
  void u32(std::uint32_t value) { word(__builtin_bswap32(value)); }

  void put(Bytes bytes) {
    const MutableBytes room = reserve(bytes.size());
    if (!room.empty()) std::memcpy(room.data(), bytes.data(), bytes.size());
  }

  // The next `count` bytes, to fill now or later; empty if they do not fit.
  MutableBytes reserve(std::size_t count) {
    if (!has(count)) return {};
    size_ += count;
    return buffer_.subspan(size_ - count, count);
  }

  MutableBytes written() const { return buffer_.first(size_); }
  std::size_t size() const { return size_; }
  bool ok() const { return ok_; }
  void fail() { ok_ = false; }

 private:
  bool has(std::size_t count) {
    if (count <= buffer_.size() - size_) [[likely]] {
      return true;
    }
    fail();
    return false;
  }

  template <typename Word>
  void word(Word value) {
    if (!has(sizeof value)) return;
    size_ += sizeof value;
    store_word(&buffer_[size_ - sizeof value], value);
  }

  MutableBytes buffer_;
  std::size_t size_ = 0;
  bool ok_ = true;
};

// Fills room that was measured for what it is given, and so has nothing to check.
class MeasuredWriter {
 public:
  explicit MeasuredWriter(MutableBytes room) : at_(room.data()), end_(at_ + room.size()) {}

  void u8(std::uint8_t value) { store_word(take(1), value); }
  void u16(std::uint16_t value) { store_word(take(2), __builtin_bswap16(value)); }
  void u32(std::uint32_t value) { store_word(take(4), __builtin_bswap32(value)); }
  void put(Bytes bytes) {
    std::uint8_t* const to = take(bytes.size());
    bytes.size() <= 32 ? copy_few<32>(bytes, to) : copy_bytes(bytes, to);
  }

  MutableBytes rest() const { return {at_, end_}; }

 private:
  std::uint8_t* take(std::size_t count) {
    assert(count <= rest().size());
    at_ += count;
    return at_ - count;
  }

  std::uint8_t* at_;
  std::uint8_t* end_;
};

// The bytes of a plain struct, for passing it between cores.
template <typename T>
  requires std::is_trivially_copyable_v<T>
Bytes bytes_of(const T& value) {
  return {reinterpret_cast<const std::uint8_t*>(&value), sizeof value};
}

}  // namespace mehari
