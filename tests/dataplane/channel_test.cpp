#include "dataplane/channel.h"

#include <random>
#include <thread>

#include "tests/dataplane/support.h"

namespace mehari::dataplane::test {
namespace {

TEST(Channel, ShowsHeadAndBodyAsOneMessageAfterFlush) {
  Channel channel(4096);
  ASSERT_TRUE(channel.push(Buffer{1, 2}, Buffer{3}));
  EXPECT_TRUE(channel.pop().empty());
  channel.flush();
  EXPECT_TRUE(equal(channel.pop(), Buffer{1, 2, 3}));
  EXPECT_TRUE(channel.pop().empty());
}

TEST(Channel, RefusesEmptyAndOverlongMessages) {
  Channel channel(1 << 16);
  EXPECT_FALSE(channel.push({}));
  EXPECT_FALSE(channel.push(Buffer(Channel::max_message), Buffer(1)));
  EXPECT_TRUE(channel.push(Buffer(Channel::max_message)));
}

TEST(Channel, KeepsRoomForUrgentMessagesAndLosesNoneThatItTook) {
  Channel channel(4096);
  const Buffer message(120, 7);  // 128 bytes in the ring, which keeps 16 for itself
  int taken = 0;
  while (channel.push(message, {}, 1024)) ++taken;
  EXPECT_EQ(taken, 23);
  while (channel.push(message)) ++taken;
  EXPECT_EQ(taken, 31);

  channel.flush();
  while (equal(channel.pop(), message)) --taken;
  EXPECT_EQ(taken, 0);
  EXPECT_TRUE(channel.push(message, {}, 1024));
}

Buffer next_message(std::minstd_rand& random) {
  const std::size_t limit = random() % 50 == 0 ? Channel::max_message : 300;
  Buffer message(1 + random() % limit, static_cast<std::uint8_t>(random()));
  message.back() = static_cast<std::uint8_t>(random());
  return message;
}

TEST(Channel, CarriesEveryMessageInOrderBetweenTwoThreads) {
  constexpr int total = 50'000;
  Channel channel(1 << 16);
  const std::jthread producer([&channel] {
    std::minstd_rand random(1);
    for (int i = 0; i < total; ++i) {
      const Buffer message = next_message(random);
      while (!channel.push(message)) {
        channel.flush();
        std::this_thread::yield();
      }
      if (i % 97 == 0) channel.flush();
    }
    channel.flush();
  });

  std::minstd_rand random(1);
  int wrong = 0;
  for (int i = 0; i < total; ++i) {
    Bytes message;
    while ((message = channel.pop()).empty()) std::this_thread::yield();
    wrong += equal(message, next_message(random)) ? 0 : 1;
  }
  EXPECT_EQ(wrong, 0);
}

}  // namespace
}  // namespace mehari::dataplane::test
