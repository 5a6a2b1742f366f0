// Memory for the containers of one call core. It takes no lock, and asks the system for more only
// when its use has doubled beyond `reserved`. It never gives any back.
#pragma once

#include <array>
#include <bit>
#include <cassert>
#include <memory_resource>
#include <utility>

namespace mehari {

class Arena final : public std::pmr::memory_resource {
 public:
  // The reserve takes no memory until it is used.
  explicit Arena(std::size_t reserved = 64 << 20) : blocks_(reserved) {
    static_cast<void>(blocks_.allocate(step));
  }

 private:
  // Sizes are rounded up to a step, and from `most_steps` on to a power of two.
  static constexpr std::size_t step = 32;
  static constexpr std::size_t most_steps = 64;

  struct Free {
    Free* next;
  };

  static std::size_t rounded(std::size_t size) {
    return size <= step * most_steps ? (size / step + 1) * step : std::bit_ceil(size + step + 1);
  }
  Free*& list_of(std::size_t size) {
    return free_[size <= step * (most_steps + 1) ? size / step : most_steps + std::bit_width(size)];
  }

  void* do_allocate(std::size_t size, [[maybe_unused]] std::size_t alignment) override {
    assert(alignment <= step);
    Free*& list = list_of(size = rounded(size));
    if (list == nullptr) return blocks_.allocate(size, step);
    __builtin_prefetch(list->next);
    return std::exchange(list, list->next);
  }
  void do_deallocate(void* memory, std::size_t size, std::size_t /*alignment*/) override {
    Free*& list = list_of(rounded(size));
    list = new (memory) Free{list};
  }
  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }

  std::pmr::monotonic_buffer_resource blocks_;
  std::array<Free*, most_steps + 65> free_{};
};

}  // namespace mehari
