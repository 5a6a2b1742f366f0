#include "base/ring.h"

#include <gtest/gtest.h>

#include <optional>
#include <random>
#include <thread>

#include "base/overloaded.h"

namespace mehari {
namespace {

using Buffer = std::vector<std::uint8_t>;
using NumberRing = Ring<std::uint64_t>;
constexpr std::uint64_t head = 1;

// The body of the next message, if there is one.
template <typename AnyRing>
std::optional<Buffer> pop(AnyRing& ring) {
  std::optional<Buffer> found;
  ring.drain(1, [&](const auto& /*head*/, Bytes body) { found.emplace(body.begin(), body.end()); });
  return found;
}

TEST(Ring, ShowsEachHeadAsItsOwnTypeAfterFlush) {
  Ring<char, double> ring(4096);
  ASSERT_TRUE(ring.push('a', body_of("bc")));
  ASSERT_TRUE(ring.push(2.0, body_of("d")));
  EXPECT_FALSE(pop(ring));
  ring.flush();
  std::string seen;
  const Overloaded take{
      [&](char letter, Bytes body) { seen += letter + std::string(text_in(body)); },
      [&](double number, Bytes body) {
        seen += std::to_string(static_cast<int>(number)) + std::string(text_in(body));
      }};
  EXPECT_EQ(ring.drain(3, take), 2U);
  EXPECT_EQ(seen, "abc2d");
  EXPECT_FALSE(pop(ring));
}

TEST(Ring, PeeksAtFlushedBodiesAndLeavesThem) {
  Ring<char> ring(4096);
  for (const char* text : {"a", "b", "c"}) ASSERT_TRUE(ring.push('h', body_of(text)));
  ring.flush();
  ASSERT_TRUE(ring.push('h', body_of("d")));
  const auto peek_at = [&](std::size_t most) {
    std::string seen;
    ring.peek([&](Bytes body) { return (seen += text_in(body)).size() < most; });
    return seen;
  };
  EXPECT_EQ(peek_at(2), "ab");
  EXPECT_EQ(peek_at(9), "abc");
  EXPECT_TRUE(pop(ring));
  EXPECT_EQ(peek_at(9), "bc");
}

TEST(Ring, TakesAHeadAloneAndRefusesAnOverlongBody) {
  NumberRing ring(1 << 16);
  EXPECT_TRUE(ring.push(head));
  EXPECT_FALSE(ring.push(head, Buffer(max_ring_body + 1)));
  EXPECT_TRUE(ring.push(head, Buffer(max_ring_body)));
  ring.flush();
  EXPECT_EQ(pop(ring), Buffer());
  EXPECT_EQ(pop(ring), Buffer(max_ring_body));
}

TEST(HoldingRing, KeepsTheOrderOfWhatItHoldsAndDropsOnlyPastTheLimit) {
  HoldingRing<std::uint64_t> ring(64);  // for two messages
  for (std::uint8_t i = 0; i < 5; ++i) EXPECT_TRUE(ring.push(head, Buffer{i}, 3));
  EXPECT_FALSE(ring.push(head, Buffer{9}, 3));
  ring.flush();
  EXPECT_EQ(pop(ring), Buffer{0});
  EXPECT_TRUE(ring.push(head, Buffer{5}));
  for (std::uint8_t i = 1; i < 6; ++i) {
    ring.flush();
    EXPECT_EQ(pop(ring), Buffer{i});
  }
  EXPECT_FALSE(pop(ring));
}

TEST(Ring, KeepsRoomForUrgentMessagesAndLosesNoneThatItTook) {
  NumberRing ring(4096);
  const Buffer message(112, 7);  // 128 bytes in the ring
  int taken = 0;
  while (ring.push(head, message, 1024)) ++taken;
  EXPECT_EQ(taken, 24);
  while (ring.push(head, message)) ++taken;
  EXPECT_EQ(taken, 32);

  ring.flush();
  while (pop(ring) == message) --taken;
  EXPECT_EQ(taken, 0);
  EXPECT_TRUE(ring.push(head, message, 1024));
}

Buffer next_message(std::minstd_rand& random) {
  const std::size_t limit = random() % 50 == 0 ? max_ring_body : 300;
  Buffer message(1 + random() % limit, static_cast<std::uint8_t>(random()));
  message.back() = static_cast<std::uint8_t>(random());
  return message;
}

TEST(Ring, CarriesEveryMessageInOrderBetweenTwoThreads) {
  constexpr int total = 50'000;
  NumberRing ring(1 << 16);
  const std::jthread producer([&ring] {
    std::minstd_rand random(1);
    for (int i = 0; i < total; ++i) {
      const Buffer message = next_message(random);
      while (!ring.push(head, message)) {
        ring.flush();
        std::this_thread::yield();
      }
      if (i % 97 == 0) ring.flush();
    }
    ring.flush();
  });

  std::minstd_rand random(1);
  int wrong = 0;
  for (int i = 0; i < total; ++i) {
    std::optional<Buffer> message;
    while (!(message = pop(ring))) std::this_thread::yield();
    wrong += message == next_message(random) ? 0 : 1;
  }
  EXPECT_EQ(wrong, 0);
}

}  // namespace
}  // namespace mehari
