// What generated structs are made of. Storage is in place and is left untouched until it is used,
// so a large struct costs only what a message puts in it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>

namespace mehari::asn1 {

// The value of a NULL.
struct Nothing {};

// An OPTIONAL member of a SEQUENCE, or an alternative of a CHOICE.
template <typename T>
class Field {
 public:
  Field() {}

  T& emplace() {
    state_ = State::present;
    return *new (&value_) T;
  }
  Field& operator=(const T& value) {
    emplace() = value;
    return *this;
  }

  explicit operator bool() const { return state_ == State::present; }
  const T& operator*() const { return value_; }
  const T* operator->() const { return &value_; }

  // The message had the member, but a tolerant decoder could not read it.
  bool unreadable() const { return state_ == State::unreadable; }
  void set_unreadable() { state_ = State::unreadable; }

 private:
  enum class State : std::uint8_t { absent, present, unreadable };

  union {
    T value_;
  };
  State state_ = State::absent;
};

// A SEQUENCE OF or SET OF.
template <typename T, std::size_t limit>
class List {
 public:
  List() {}

  // The list must not be full.
  T& emplace_back() { return *new (&items_[size_++]) T; }
  void clear() { size_ = 0; }

  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  bool full() const { return size_ == limit; }
  const T& operator[](std::size_t index) const { return items_[index]; }
  const T* begin() const { return items_; }
  const T* end() const { return items_ + size_; }

 private:
  union {
    T items_[limit];
  };
  std::size_t size_ = 0;
};

}  // namespace mehari::asn1
