// The small blocks that a Lua state has lately freed. A call's script makes about ten, and taking
// them from here costs a fifth of what malloc does.
#pragma once

#include <array>
#include <cstdlib>
#include <new>
#include <utility>

namespace mehari::services::lua {

class BlockCache {
 public:
  BlockCache() = default;
  BlockCache(const BlockCache&) = delete;
  BlockCache& operator=(const BlockCache&) = delete;
  ~BlockCache() {
    for (List& list : lists_) {
      while (list.first != nullptr) std::free(list.take());
    }
  }

  // As realloc(), to a size that is not zero.
  void* resize(void* block, std::size_t size) {
    if (block != nullptr || size > largest) return std::realloc(block, rounded(size));
    List& list = lists_[rounded(size) / step];
    return list.first != nullptr ? list.take() : std::malloc(rounded(size));
  }
  void release(void* block, std::size_t size) {
    if (block == nullptr) return;
    if (size > largest || lists_[rounded(size) / step].count == most_kept) return std::free(block);
    List& list = lists_[rounded(size) / step];
    list.first = new (block) Free{list.first};
    ++list.count;
  }

 private:
  static constexpr std::size_t step = 16;
  static constexpr std::size_t largest = 128;
  static constexpr std::size_t most_kept = 4096;  // of each size

  struct Free {
    Free* next;
  };
  struct List {
    void* take() {
      --count;
      return std::exchange(first, first->next);
    }

    Free* first = nullptr;
    std::size_t count = 0;
  };

  static std::size_t rounded(std::size_t size) { return (size + step - 1) / step * step; }

  std::array<List, largest / step + 1> lists_;
};

}  // namespace mehari::services::lua
