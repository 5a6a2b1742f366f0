// Numbers that another node, or an earlier run, gave out, and that so do not name their slots.
#pragma once

#include <bit>
#include <cstdlib>
#include <memory>
#include <utility>

#include "base/slot_pool.h"

namespace mehari::tcap {

// A hash table with linear probing. It allocates nothing once it is made, and its pages take no
// memory until they are used.
class Adoptions {
 public:
  struct Adoption {
    std::uint32_t id;
    std::uint32_t own_id;  // what its slot goes back to
    Slot slot;
  };

  // It has room for `most` at least.
  explicit Adoptions(std::uint32_t most)
      : mask_(std::bit_ceil(std::size_t{most} + most / 2 + 1) - 1),
        places_(static_cast<Place*>(std::calloc(mask_ + 1, sizeof(Place)))) {
    if (places_ == nullptr) throw std::bad_alloc();
  }

  const Adoption* find(std::uint32_t id) const {
    if (size_ == 0) return nullptr;
    const Place& place = at(place_of(id));
    return place.is_taken ? &place.adoption : nullptr;
  }
  // It must not have the id.
  void add(const Adoption& adoption) {
    at(place_of(adoption.id)) = {adoption, true};
    ++size_;
  }
  // It must have the id.
  Adoption remove(std::uint32_t id) {
    std::size_t place = place_of(id);
    const Adoption removed = std::exchange(at(place), {}).adoption;
    // Those behind it may have had to pass it.
    while (at(place = after(place)).is_taken) {
      const Place moved = std::exchange(at(place), {});
      at(place_of(moved.adoption.id)) = moved;
    }
    --size_;
    return removed;
  }

 private:
  struct Place {
    Adoption adoption;
    bool is_taken;
  };
  struct Free {
    void operator()(Place* places) const { std::free(places); }
  };

  Place& at(std::size_t place) const { return places_.get()[place]; }
  std::size_t after(std::size_t place) const { return (place + 1) & mask_; }
  // Where it is, or would go.
  std::size_t place_of(std::uint32_t id) const {
    constexpr std::uint64_t golden = 0x9e37'79b9'7f4a'7c15;
    std::size_t place = after(id * golden >> 32);
    while (at(place).is_taken && at(place).adoption.id != id) place = after(place);
    return place;
  }

  std::size_t mask_;
  std::unique_ptr<Place, Free> places_;
  std::size_t size_ = 0;
};

}  // namespace mehari::tcap
