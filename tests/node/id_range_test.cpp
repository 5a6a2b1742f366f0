#include "node/id_range.h"

#include <gtest/gtest.h>

#include <set>

#include "node/storage.h"
#include "tests/scratch_directory.h"

namespace mehari::node {
namespace {

TEST(IdRange, OfAStartInAClusterHasNoIdOfTheThreeStartsBeforeIt) {
  const ScratchDirectory scratch;
  config::Config config;
  config.records.directory = scratch.path();
  config.calls.first_transaction_id = 100;
  config.calls.last_transaction_id = 502;
  EXPECT_EQ(next_id_range(config).last, 502U);

  config.cluster.emplace();
  std::set<std::pair<std::uint32_t, std::uint32_t>> used;
  for (int start = 0; start < 4; ++start) {
    const tcap::IdPlan::Range range = next_id_range(config);
    const Storage storage(config, tcap::IdPlan(range, 1, 10, 0));
    used.emplace(range.first, range.last);
  }
  EXPECT_EQ(used, (decltype(used){{100, 199}, {200, 299}, {300, 399}, {400, 499}}));
}

}  // namespace
}  // namespace mehari::node
