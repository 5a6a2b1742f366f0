#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <type_traits>

#include "base/bytes.h"

namespace mehari {
namespace detail {

template <typename T, std::size_t limit>
struct Zeroed {
  T values[limit]{};
};

}  // namespace detail

// Costs nothing to make, however large it is.
template <typename T, std::size_t limit>
union Untouched {
  Untouched() {}
  T values[limit];
};

// Up to `limit` values held in place: plain data, with no pointer and no allocation.
template <typename T, std::size_t limit>
class FixedVector {
  static_assert(limit <= UINT8_MAX);

 public:
  using value_type = T;
  using iterator = T*;
  using const_iterator = const T*;

  // Not defaulted, since `FixedVector{}` would then clear all the room.
  FixedVector() {}
  template <std::convertible_to<T>... Values>
    requires(sizeof...(Values) > 0 && sizeof...(Values) <= limit)
  static FixedVector of(const Values&... values) {
    FixedVector all;
    (all.push_back(values), ...);
    return all;
  }

  // Both return false, and change nothing, when the values do not fit.
  bool push_back(const T& value) {
    if (full()) return false;
    new (data() + size_++) T(value);
    return true;
  }
  bool assign(std::span<const T> values) {
    if (values.size() > limit) return false;
    if constexpr (std::same_as<T, std::uint8_t> && limit <= 32) {
      copy_few<limit>(values, data());
    } else {
      std::copy_n(values.data(), values.size(), data());
    }
    size_ = static_cast<std::uint8_t>(values.size());
    return true;
  }
  // It must not be full.
  T& emplace_back() { return *new (data() + size_++) T; }

  void erase(T* position) {
    std::copy(position + 1, end(), position);
    --size_;
  }
  void pop_back() { --size_; }
  void clear() { size_ = 0; }

  static constexpr std::size_t capacity() { return limit; }
  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  bool full() const { return size_ == limit; }

  T& operator[](std::size_t index) { return data()[index]; }
  const T& operator[](std::size_t index) const { return data()[index]; }
  T* data() { return storage_.values; }
  const T* data() const { return storage_.values; }
  T* begin() { return data(); }
  T* end() { return data() + size_; }
  const T* begin() const { return data(); }
  const T* end() const { return data() + size_; }

  bool operator==(const FixedVector& other) const {
    if constexpr (std::same_as<T, std::uint8_t>) {
      return equal(*this, other);
    } else {
      return std::equal(begin(), end(), other.begin(), other.end());
    }
  }

 private:
  // A few bytes are cleared, so that ids and addresses can be copied and hashed whole.
  std::conditional_t<std::is_scalar_v<T> && sizeof(Untouched<T, limit>) <= 32,
                     detail::Zeroed<T, limit>, Untouched<T, limit>>
      storage_;
  std::uint8_t size_ = 0;
};

// Converts to Bytes.
template <std::size_t limit>
using FixedBytes = FixedVector<std::uint8_t, limit>;

}  // namespace mehari
