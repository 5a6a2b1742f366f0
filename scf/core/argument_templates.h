// The encoded arguments that a core has lately sent, for those that differ from call to call only
// in their last bytes, or in a few values.
#pragma once

#include "base/fixed_vector.h"
#include "cap/catalogue.h"

namespace mehari::scf {

class ArgumentTemplates {
 public:
  static constexpr std::size_t longest_head = 23;

  // `shape` has all else that the bytes depend on, in 48 bits.
  static std::uint64_t key_of(cap::Operation operation, cap::Phase phase, std::uint64_t shape) {
    assert(shape >> 48 == 0);
    return shape << 16 | static_cast<unsigned>(operation) << 8 | static_cast<unsigned>(phase);
  }

  // The bytes before the tail. Empty if they are not known.
  Bytes find(std::uint64_t key) const {
    const Entry& entry = entries_[place_of(key)];
    return entry.key == key ? Bytes(entry.head) : Bytes{};
  }
  void add(std::uint64_t key, Bytes argument, Bytes tail) {
    Entry entry{key};
    if (argument.size() > tail.size() && equal(argument.last(tail.size()), tail) &&
        entry.head.assign(argument.first(argument.size() - tail.size()))) {
      entries_[place_of(key)] = entry;
    }
  }

 private:
  struct Entry {
    std::uint64_t key = 0;
    FixedBytes<longest_head> head;
  };

  static std::size_t place_of(std::uint64_t key) { return key * 0x9e37'79b9'7f4a'7c15 >> 57; }

  std::array<Entry, 128> entries_;
};

}  // namespace mehari::scf
