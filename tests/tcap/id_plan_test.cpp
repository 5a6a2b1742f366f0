#include "tcap/id_plan.h"

#include <gtest/gtest.h>

#include <random>
#include <set>

#include "base/errors.h"
#include "tcap/adoptions.h"
#include "tests/support/tcap_text.h"

namespace mehari::test {
namespace {

TEST(IdPlan, GuessesTheDestinationOfUsualMessages) {
  const auto guess = [](const std::string& hex) {
    return to_hex(tcap::guess_destination(bytes(hex)));
  };
  EXPECT_EQ(guess(continuation("0a0b", "01020304", components(std::string(400, '0')))), "01020304");
  EXPECT_EQ(guess(end("01020304")), "01020304");
  EXPECT_EQ(guess(begin("01020304", request())), "");
  EXPECT_EQ(guess("640649040102"), "");
  EXPECT_EQ(guess(""), "");
}

TEST(IdPlan, KeepsToItsRangeAndFindsEveryPlaceAgain) {
  const tcap::IdPlan plan({0x7f000010, 0x7f000100}, 3, 7, 12345);
  std::set<std::uint32_t> seen;
  for (unsigned index = 0; index < 21; ++index) {
    auto id = plan.first_id({index % 3, index / 3});
    for (int incarnation = 0; incarnation < 30; ++incarnation, id = plan.next_id(id)) {
      seen.insert(Reader(id).u32());
      EXPECT_EQ(plan.locate(id).value().core, index % 3);
      EXPECT_EQ(plan.locate(id).value().slot, index / 3);
    }
  }
  EXPECT_EQ(seen.size(), 11U * 21);
  EXPECT_EQ(*seen.begin(), 0x7f000010U);
  EXPECT_LE(*seen.rbegin(), 0x7f000100U);
}

tcap::Permutation::Key key_from(std::mt19937_64& random) {
  tcap::Permutation::Key key;
  std::ranges::generate(key, std::ref(random));
  return key;
}

TEST(Permutation, ShufflesEveryNumberBelowItsBound) {
  std::mt19937_64 random(1);
  for (const std::uint32_t bound : {1U, 2U, 3U, 5U, 64U, 65U, 1000U, 4097U}) {
    const tcap::Permutation permutation(bound, key_from(random));
    std::set<std::uint32_t> seen;
    for (std::uint32_t number = 0; number < bound; ++number) {
      seen.insert(permutation.apply(number));
      ASSERT_EQ(permutation.invert(permutation.apply(number)), number);
    }
    EXPECT_EQ(seen.size(), bound);
    EXPECT_EQ(*seen.rbegin(), bound - 1);
  }
}

TEST(IdPlan, WithAKeyKeepsToItsRangeAndUsesEachIdOnce) {
  std::mt19937_64 random(2);
  const tcap::IdPlan plan({0x7f000010, 0x7f000100}, 3, 7, 12345, key_from(random));
  std::set<std::uint32_t> seen;
  for (unsigned index = 0; index < 21; ++index) {
    auto id = plan.first_id({index % 3, index / 3});
    for (int incarnation = 0; incarnation < 11; ++incarnation, id = plan.next_id(id)) {
      EXPECT_TRUE(seen.insert(Reader(id).u32()).second);
      EXPECT_EQ(plan.locate(id).value().slot, index / 3);
      EXPECT_EQ(plan.core_of(Reader(id).u32()), index % 3);
    }
    EXPECT_EQ(id, plan.first_id({index % 3, index / 3}));
  }
  EXPECT_GE(*seen.begin(), 0x7f000010U);
  EXPECT_LE(*seen.rbegin(), 0x7f000100U);
}

// A peer that has had many ids tries their neighbours, and the steps that it has seen between them.
TEST(IdPlan, WithAKeyGivesNoIdAwayByItsNeighbours) {
  std::mt19937_64 random(3);
  const tcap::IdPlan plan({}, 2, 50'000, 7, key_from(random));
  std::vector<std::uint32_t> ids;
  for (Slot slot = 0; slot < 4000; ++slot) ids.push_back(Reader(plan.first_id({0, slot})).u32());
  const std::set<std::uint32_t> live(ids.begin(), ids.end());
  std::set<std::uint32_t> steps;
  std::size_t hits = 0;
  for (std::size_t i = 1; i < ids.size(); ++i) {
    steps.insert(ids[i] - ids[i - 1]);
    for (std::uint32_t step = 1; step <= 20; ++step) hits += live.count(ids[i] + step);
  }
  EXPECT_LE(hits, 2U);
  EXPECT_GE(steps.size(), ids.size() - 3);
}

TEST(IdPlan, WrapsAtTheEndOfTheWholeRange) {
  const tcap::IdPlan plan({}, 1, 1U << 30, 3);
  EXPECT_EQ(to_hex(plan.first_id({0, 5})), "c0000005");
  EXPECT_EQ(to_hex(plan.next_id(plan.first_id({0, 5}))), "00000005");
}

TEST(IdPlan, SendsAMessageToTheCoreOfItsDestination) {
  const tcap::IdPlan plan({0x100, 0x1ff}, 2, 4, 0);
  EXPECT_EQ(plan.core_for(bytes(continuation("00000100", "00000103"))), 1U);
  EXPECT_EQ(plan.core_for(bytes(end("00000102"))), 0U);
  EXPECT_EQ(plan.core_for(bytes("6780 490400000101 0000")), 1U);
  // Another node's id has a core too, in case this one has taken its dialogue in.
  EXPECT_EQ(plan.core_for(bytes(end("000000ff"))), plan.core_of(0xff));
  for (const std::string& other : {begin("00000101", ""), end("0101")}) {
    EXPECT_EQ(plan.core_for(bytes(other)), std::nullopt);
  }
}

TEST(Adoptions, AgreeWithASet) {
  std::mt19937 random(5);
  tcap::Adoptions adoptions(40);
  std::set<std::uint8_t> model;
  for (int step = 0; step < 5000; ++step) {
    const auto last = static_cast<std::uint8_t>(random() % 60);
    const auto id = tcap::TransactionId::of(1, 2, 3, last);
    const tcap::Adoptions::Adoption* found = adoptions.find(Reader(id).u32());
    ASSERT_EQ(found != nullptr && found->slot == last, model.contains(last)) << step;
    if (model.erase(last) != 0) {
      adoptions.remove(Reader(id).u32());
    } else {
      adoptions.add({Reader(id).u32(), 0, last});
      model.insert(last);
    }
  }
}

TEST(IdPlan, RefusesARangeThatIsTooSmall) {
  EXPECT_THROW(tcap::IdPlan({0, 14}, 2, 4, 0), UsageError);
}

}  // namespace
}  // namespace mehari::test
