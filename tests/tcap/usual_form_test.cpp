// The usual forms have readers of their own. A length of two octets leads to the general ones,
// which must find the same.
#include <gtest/gtest.h>

#include "tcap/component.h"
#include "tcap/message.h"
#include "tests/support/damage.h"

namespace mehari::tcap {
namespace {

using test::bytes;
using test::tlv;

std::string with_long_length(const std::string& identifier, const std::string& content) {
  return fmt::format("{}82{:04x}{}", identifier, content.size() / 2, content);
}

std::string message_in(const std::string& hex) {
  const auto data = bytes(hex);
  const Message message = read_message(data);
  return fmt::format("{} {} {} {} {} {} {}", static_cast<int>(message.type), to_hex(message.origin),
                     to_hex(message.destination), to_hex(message.dialogue_portion),
                     to_hex(message.components),
                     message.cause ? static_cast<int>(*message.cause) : -1,
                     message.fault ? static_cast<int>(*message.fault) : -1);
}

std::string component_in(const std::string& hex) {
  const auto data = bytes(hex + "a1");
  Reader in(data);
  const Component component = read_component(in);
  return fmt::format("{} {} {} {} {} {} {}", static_cast<int>(component.type),
                     component.invoke_id.value_or(-99), component.linked_id.value_or(-99),
                     component.code, to_hex(component.parameter),
                     component.fault ? static_cast<int>(*component.fault) : -1, to_hex(in.rest()));
}

TEST(UsualFormProperty, OfAMessageReadsAsAnyOther) {
  const std::string origin = tlv("48", "01020304"), destination = tlv("49", "05060708");
  const std::string portion = tlv("6b", "2800"), few = tlv("6c", "a100");
  const std::string many = tlv("6c", std::string(280, '1'));
  const std::string contents[] = {origin + portion + few, origin + destination + many,
                                  destination + few,      origin,
                                  destination + portion,  origin + destination + tlv("6c", "")};
  std::mt19937 random(1);
  for (int round = 0; round < 20'000; ++round) {
    const std::string identifier = std::array{"62", "65", "64", "67"}[random() % 4];
    const std::string& sound = contents[random() % std::size(contents)];
    const std::string content = round % 4 == 0 ? sound : test::damaged(sound, random);
    ASSERT_EQ(message_in(tlv(identifier, content)),
              message_in(with_long_length(identifier, content)))
        << identifier << " " << content;
  }
}

TEST(UsualFormProperty, OfAnInvokeReadsAsAnyOther) {
  const std::string contents[] = {"020101020100", "0201ff0201fe" + tlv("30", "800101"),
                                  "02017f020118" + tlv("30", std::string(260, '1'))};
  std::mt19937 random(1);
  for (int round = 0; round < 20'000; ++round) {
    const std::string& sound = contents[random() % std::size(contents)];
    const std::string content = round % 4 == 0 ? sound : test::damaged(sound, random);
    ASSERT_EQ(component_in(tlv("a1", content)), component_in(with_long_length("a1", content)))
        << content;
  }
}

}  // namespace
}  // namespace mehari::tcap
