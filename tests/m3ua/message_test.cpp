#include "m3ua/message.h"

#include <gtest/gtest.h>

#include "tests/support/damage.h"

namespace mehari::m3ua {
namespace {

std::string text_of(const Message& message) {
  return fmt::format("{} {} {} {} {} {}", static_cast<int>(message.type), to_hex(message.whole),
                     to_hex(message.parameters), to_hex(message.routing_contexts),
                     to_hex(message.network_appearance), to_hex(message.protocol_data));
}

TEST(UsualDataProperty, IsWhatTheGeneralParserFinds) {
  const std::string sound[] = {
      "01000101 00000024 0006 0008 00000001 0210 0013 00000001 00000002 03020005 aabbcc00",
      "01000101 00000020 0210 0018 00000001 00000002 03020005 aabbccdd 11223344"};
  std::mt19937 random(1);
  int taken = 0;
  for (int round = 0; round < 20'000; ++round) {
    const auto data =
        test::bytes(round < 2 ? sound[round] : test::damaged(sound[round % 2], random));
    const auto usual = parse_usual_data(data);
    ASSERT_TRUE(usual || round >= 2);
    if (!usual) continue;
    ++taken;
    const auto general = parse(data);
    ASSERT_TRUE(general) << to_hex(data);
    ASSERT_EQ(text_of(*usual), text_of(*general));
  }
  EXPECT_GT(taken, 5000);
}

}  // namespace
}  // namespace mehari::m3ua
