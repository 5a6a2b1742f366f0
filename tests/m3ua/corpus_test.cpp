#include <gtest/gtest.h>

#include "m3ua/message.h"
#include "tests/support/dissection.h"
#include "tests/support/wire.h"

namespace mehari::m3ua {
namespace {

void check_data(const Message& message, const nlohmann::json& line) {
  const test::Dissection expected(line, "m3ua.protocol_data_");
  const auto data = ProtocolData::read(message.protocol_data);
  EXPECT_EQ(static_cast<std::uint32_t>(data.origin), expected.number("opc"));
  EXPECT_EQ(static_cast<std::uint32_t>(data.destination), expected.number("dpc"));
  EXPECT_EQ(data.service_indicator, expected.number("si"));
  EXPECT_EQ(data.network_indicator, expected.number("ni"));
  EXPECT_EQ(data.priority, expected.number("mp"));
  EXPECT_EQ(data.sls, expected.number("sls"));
  EXPECT_EQ(to_hex(data.user_data), test::Dissection(line, "data.").text("data"));
}

TEST(Corpus, EveryMessageReadsAsTsharkReadsIt) {
  const auto lines = test::corpus("m3ua.jsonl");
  if (lines.empty()) GTEST_SKIP() << "no corpus";
  for (const auto& line : lines) {
    SCOPED_TRACE(line["id"].get<std::string>());
    const test::Dissection expected(line, "m3ua.");
    const auto wire = test::bytes(line["hex"].get<std::string>());
    const auto message = parse(wire);
    ASSERT_TRUE(message) << describe(message.error());
    EXPECT_EQ(static_cast<unsigned>(message->type) >> 8, expected.number("message_class"));
    EXPECT_EQ(static_cast<unsigned>(message->type) & 0xff, expected.number("message_type"));
    // Key registration nests its parameters, and tshark flattens them.
    if (message->type >= MessageType::registration_request) continue;

    EXPECT_EQ(message->find_number(Tag::routing_context), expected.number("routing_context"));
    EXPECT_EQ(message->find_number(Tag::network_appearance), expected.number("network_appearance"));
    EXPECT_EQ(message->find_number(Tag::traffic_mode), expected.number("traffic_mode_type"));
    EXPECT_EQ(message->find_number(Tag::asp_identifier), expected.number("asp_identifier"));
    EXPECT_EQ(message->find_number(Tag::error_code), expected.number("error_code"));
    EXPECT_EQ(message->find_number(Tag::status).value_or(0),
              expected.number("status_type").value_or(0) << 16 |
                  expected.number("status_info").value_or(0));
    EXPECT_EQ(to_hex(message->find(Tag::heartbeat_data).value_or(Bytes{})),
              expected.text("heartbeat_data").value_or(""));
    if (message->type == MessageType::data) check_data(*message, line);
  }
}

}  // namespace
}  // namespace mehari::m3ua
