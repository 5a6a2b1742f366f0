#include <gtest/gtest.h>

#include "sccp/address.h"
#include "sccp/message.h"
#include "tests/support/dissection.h"
#include "tests/support/wire.h"

namespace mehari::sccp {
namespace {

using test::bytes;
using test::Dissection;

TEST(Address, PacksATitleWithZeroAsFiller) {
  EXPECT_EQ(to_hex(Address::of_title(*Digits::parse("999100"), 146).pack()), "1292001204991900");
  EXPECT_EQ(to_hex(Address::of_title(*Digits::parse("99910"), 146).pack()), "1292001104991900");
}

TEST(Address, PacksAPointCodeLowByteFirst) {
  EXPECT_EQ(to_hex(Address::of_point_code(PointCode{0x1051}, 146).pack()), "43511092");
}

TEST(Address, EveryFormOfTitleSurvivesParsing) {
  const std::pair<const char*, const char*> forms[] = {{"04 83 9901", "991"},
                                                       {"0a 92 07 9901", "9910"},
                                                       {"0d 5110 07 71 9901", "991"},
                                                       {"53 5110 92 07 12 03 9901", "9910"}};
  for (const auto& [hex, digits] : forms) {
    const Address address = Address::parse(bytes(hex)).value();
    EXPECT_EQ(address.title.value().digits.text(), digits);
    EXPECT_EQ(to_hex(address.pack()), to_hex(bytes(hex)));
  }
}

TEST(Address, RefusesWhatIsCutShortOrOfAnUnknownForm) {
  for (const char* hex : {"", "42", "4351", "435110", "12920012", "1292001104", "169200"}) {
    EXPECT_FALSE(Address::parse(bytes(hex))) << hex;
  }
}

void check_title(const GlobalTitle& title, const Dissection& expected) {
  std::string digits = expected.text("digits").value_or("");
  // tshark's names for the signals above 9.
  const std::pair<std::string_view, const char*> names[] = {{"ST", "F"}, {"(spare)1112", "ABC"}};
  for (const auto& [name, signals] : names) {
    if (const auto at = digits.find(name); at != std::string::npos) {
      digits.replace(at, name.size(), signals);
    }
  }
  EXPECT_EQ(title.digits.text(), digits);
  EXPECT_EQ(static_cast<unsigned>(title.form), expected.number("gti"));
  EXPECT_EQ(title.translation_type, expected.number("tt").value_or(0));
  EXPECT_EQ(title.numbering_plan, expected.number("np").value_or(GlobalTitle::e164));
  EXPECT_EQ(title.nature_of_address, expected.number("nai").value_or(GlobalTitle::international));
}

void check_address(Bytes packed, const Dissection& expected) {
  const auto address = Address::parse(packed);
  ASSERT_TRUE(address);
  EXPECT_EQ(address->route_on_ssn, expected.number("ri") == 1U);
  EXPECT_EQ(address->ssn, expected.number("ssn"));
  EXPECT_EQ(address->point_code.has_value(), expected.number("pci") == 1U);
  EXPECT_EQ(address->point_code.value_or(PointCode{}),
            PointCode{expected.number("pc").value_or(0)});
  EXPECT_EQ(address->title.has_value(), expected.number("gti") != 0U);
  if (address->title) check_title(*address->title, expected);
}

void check_message(const Message& message, const nlohmann::json& line) {
  const Dissection expected(line, "sccp.");
  EXPECT_EQ(static_cast<unsigned>(message.type), expected.number("message_type"));
  EXPECT_EQ(message.in_sequence, expected.number("class") == 1U);
  EXPECT_EQ(message.return_on_error, expected.number("handling") == 8U);
  EXPECT_EQ(static_cast<unsigned>(message.cause), expected.number("return_cause").value_or(0));
  EXPECT_EQ(message.hop_counter, expected.number("hops").value_or(Message::max_hops));
  check_address(message.called, {line, "sccp.called."});
  check_address(message.calling, {line, "sccp.calling."});
  ASSERT_EQ(message.segmentation.has_value(), expected.text("segmented_data").has_value());
  if (const auto& segment = message.segmentation) {
    EXPECT_EQ(segment->first, expected.number("segmentation.first") == 1U);
    EXPECT_EQ(segment->in_sequence, expected.number("segmentation.class") == 1U);
    EXPECT_EQ(segment->remaining, expected.number("segmentation.remaining"));
    EXPECT_EQ(segment->reference, expected.number("segmentation.slr"));
    EXPECT_EQ(to_hex(message.data), expected.text("segmented_data")->substr(2));
  } else if (const auto data = Dissection(line, "data.").text("data")) {
    EXPECT_EQ(to_hex(message.data), data);
  }
}

TEST(Corpus, ItuMessagesReadAsTsharkReadsThemAndSurviveWriting) {
  const auto lines = test::corpus("sccp.jsonl");
  if (lines.empty()) GTEST_SKIP() << "no corpus";
  for (const auto& line : lines) {
    if (line["variant"] != "itu") continue;
    SCOPED_TRACE(line["id"].get<std::string>());
    const auto wire = bytes(line["hex"].get<std::string>());
    const auto message = parse(wire);
    if (std::ranges::count(bytes("09 0a 11 12"), wire[0]) == 0) {
      EXPECT_TRUE(!message && message.error() == ParseError::unsupported_type);
      continue;
    }
    ASSERT_TRUE(message);
    check_message(*message, line);
    std::array<std::uint8_t, 512> buffer{};
    check_message(parse(write(*message, buffer)).value(), line);
  }
}

TEST(Corpus, ItuAddressesReadAsTsharkReadsThem) {
  const auto lines = test::corpus("sccp_addresses.jsonl");
  if (lines.empty()) GTEST_SKIP() << "no corpus";
  for (const auto& line : lines) {
    if (line["variant"] != "itu") continue;
    SCOPED_TRACE(line["id"].get<std::string>());
    const std::string before_title =
        line.contains("gti") ? fmt::format("{:02x}92", line["gti"].get<int>() << 2 | 2) : "";
    check_address(bytes(before_title + line["hex"].get<std::string>()), {line, "sccp.called."});
  }
}

}  // namespace
}  // namespace mehari::sccp
