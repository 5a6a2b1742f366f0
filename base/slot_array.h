// Arrays that are far larger than the caches and the TLB, such as those with an element for each
// call.
#pragma once

#include <sys/mman.h>

#include <new>
#include <vector>

namespace mehari {

inline constexpr std::size_t huge_page_size = 2 << 20;

template <typename T>
struct HugePageAllocator {
  using value_type = T;

  static std::align_val_t alignment(std::size_t count) {
    return std::align_val_t{count * sizeof(T) >= huge_page_size ? huge_page_size : 64};
  }

  // Where the kernel has no transparent hugepages, the advice fails and does no harm.
  T* allocate(std::size_t count) {
    void* memory = ::operator new(count * sizeof(T), alignment(count));
    ::madvise(memory, count * sizeof(T), MADV_HUGEPAGE);
    return static_cast<T*>(memory);
  }
  void deallocate(T* memory, std::size_t count) { ::operator delete(memory, alignment(count)); }

  bool operator==(const HugePageAllocator&) const = default;
};

template <typename T>
using SlotArray = std::vector<T, HugePageAllocator<T>>;

// Starts to load all of it, so that its cache misses overlap.
template <typename T>
void prefetch(const T& value) {
  // g++ drops the calls of a function that does nothing but prefetch.
  asm volatile("");
#pragma GCC unroll 32
  for (std::size_t offset = 0; offset < sizeof value + 63; offset += 64) {
    __builtin_prefetch(reinterpret_cast<const char*>(&value) + std::min(offset, sizeof value - 1));
  }
}

}  // namespace mehari
