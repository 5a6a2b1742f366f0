#pragma once

#include <random>

#include "tests/fuzz/packets.h"

namespace mehari::fuzz {

// Seeded damage. What it returns always differs from what it was given, and is never empty.
class Mutator {
 public:
  explicit Mutator(std::uint32_t seed) : random_(seed) {}

  std::uint32_t any() { return random_(); }
  std::size_t below(std::size_t limit) { return random_() % limit; }
  template <typename T>
  const T& pick(const std::vector<T>& choices) {
    return choices[below(choices.size())];
  }

  Buffer damage(Bytes sound) {
    Buffer bytes(sound.begin(), sound.end());
    do {
      edit(bytes);
    } while (below(3) == 0 || equal(bytes, sound));
    return bytes;
  }

  // Damages one element at any depth, and keeps the lengths around it right.
  Buffer damage_ber(Bytes sound);

 private:
  void edit(Buffer& bytes);
  Buffer recode(Bytes identifier, Bytes content);

  std::minstd_rand random_;
};

}  // namespace mehari::fuzz
