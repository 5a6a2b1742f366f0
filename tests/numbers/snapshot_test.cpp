#include "numbers/snapshot.h"

#include <gtest/gtest.h>

#include <map>
#include <random>

#include "numbers/cell_pool.h"

namespace mehari::numbers {
namespace {

TEST(SnapshotProperty, FindsEachNumberHoweverTheyCluster) {
  std::mt19937_64 random(1);
  for (int round = 0; round < 12; ++round) {
    std::map<Key, Route> all;
    for (int cluster = 0; cluster <= round % 4; ++cluster) {
      Key key = 10 + (random() >> (4 + random() % 56));
      const Key gap = 1 + (random() >> (44 + random() % 20));
      for (std::uint64_t left = random() % (cluster == 0 ? 40'000 : 900); left > 0; --left)
        all[key += 1 + random() % gap] = Route{0x100 + random() % 200};
    }
    Entries entries;
    for (const auto& [key, route] : all) entries.singles.push_back({key, route, 0});
    const Snapshot snapshot(entries);
    for (const auto& [key, route] : all) {
      for (const Key near : {key - 1, key, key + 1, key / 2, 2 * key}) {
        snapshot.prefetch(Snapshot::Keys::of(near));
        const auto found = all.find(near);
        ASSERT_EQ(snapshot.find(near), found != all.end() ? found->second : Route::absent) << near;
      }
    }
  }
}

TEST(KeyProperty, OfDigitsIsThatOfTheirText) {
  std::mt19937 random(1);
  for (int round = 0; round < 5000; ++round) {
    std::string text(random() % 22, '0');
    for (char& digit : text)
      digit = random() % 60 == 0 ? 'A' : static_cast<char>('0' + random() % 10);
    ASSERT_EQ(key_of(Digits::parse(text).value()), key_of(text)) << text;
  }
}

TEST(CellPool, UsesAFreedPlaceAgainAndKeepsTheOthers) {
  std::vector<std::shared_ptr<Cell[]>> blocks;
  for (std::uint32_t index = 0; index < 1500; ++index) {
    std::fill_n(blocks.emplace_back(allocate_cells(Block::max_cells)).get(), Block::max_cells,
                Cell{index, Route::none});
  }
  const Cell* const freed = blocks[0].get();
  blocks[0].reset();
  std::vector<std::shared_ptr<Cell[]>> later(600);
  std::ranges::generate(later, [] { return allocate_cells(Block::max_cells); });
  EXPECT_EQ(std::ranges::count(later, freed, &std::shared_ptr<Cell[]>::get), 1);
  for (const auto& block : later) std::fill_n(block.get(), Block::max_cells, Cell{});
  for (std::uint32_t index = 1; index < blocks.size(); ++index) {
    ASSERT_EQ(+blocks[index][0].offset, index);
    ASSERT_EQ(+blocks[index][Block::max_cells - 1].offset, index);
  }
}

}  // namespace
}  // namespace mehari::numbers
