#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

namespace mehari {

// Up to `limit` values held in place: plain data, with no pointer and no allocation.
template <typename T, std::size_t limit>
class FixedVector {
  static_assert(limit <= UINT8_MAX);

 public:
  using value_type = T;
  using iterator = T*;
  using const_iterator = const T*;

  // Both return false, and change nothing, when the values do not fit.
  constexpr bool push_back(const T& value) {
    if (full()) return false;
    values_[size_++] = value;
    return true;
  }
  constexpr bool assign(std::span<const T> values) {
    if (values.size() > limit) return false;
    std::ranges::copy(values, values_.begin());
    size_ = static_cast<std::uint8_t>(values.size());
    return true;
  }

  constexpr void erase(T* position) {
    std::copy(position + 1, end(), position);
    --size_;
  }
  constexpr void clear() { size_ = 0; }

  static constexpr std::size_t capacity() { return limit; }
  constexpr std::size_t size() const { return size_; }
  constexpr bool empty() const { return size_ == 0; }
  constexpr bool full() const { return size_ == limit; }

  constexpr T& operator[](std::size_t index) { return values_[index]; }
  constexpr const T& operator[](std::size_t index) const { return values_[index]; }
  constexpr T* data() { return values_.data(); }
  constexpr const T* data() const { return values_.data(); }
  constexpr T* begin() { return values_.data(); }
  constexpr T* end() { return begin() + size_; }
  constexpr const T* begin() const { return values_.data(); }
  constexpr const T* end() const { return begin() + size_; }

  constexpr bool operator==(const FixedVector& other) const {
    return std::ranges::equal(*this, other);
  }

 private:
  std::array<T, limit> values_{};
  std::uint8_t size_ = 0;
};

// Converts to Bytes.
template <std::size_t limit>
using FixedBytes = FixedVector<std::uint8_t, limit>;

}  // namespace mehari
