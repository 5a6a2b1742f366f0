#include "sccp/layer.h"

#include <gtest/gtest.h>

#include "tests/support/damage.h"
#include "tests/support/wire.h"

namespace mehari::sccp {
namespace {

using test::bytes;
using Lines = std::vector<std::string>;

// The node's title is 99910, its subsystems are 0x92 and 0xc8, and the switch's title is 999200.
const std::string node_title = "1292001104991900";
const std::string msc_title = "1292001204992900";
const std::string node_ssn = "4292";
const std::string msc_ssn = "4298";

// Q.713 4.10 and 4.18: the fixed part, the pointers, and what they point to.
std::string message(const std::string& fixed, const std::string& called, const std::string& calling,
                    const std::string& data = "aabb", const std::string& optional = "") {
  const bool extended = fixed.size() == 6;
  const std::size_t first = extended ? 4 : 3;
  const std::size_t third = first + called.size() / 2 + calling.size() / 2;
  std::string hex =
      fmt::format("{}{:02x}{:02x}{:02x}", fixed, first, first + called.size() / 2, third);
  if (extended) hex += fmt::format("{:02x}", optional.empty() ? 0 : third + data.size() / 2);
  for (const std::string& part : {called, calling, data}) {
    hex += fmt::format("{:02x}{}", part.size() / 2, part);
  }
  return hex + optional;
}

struct Sccp : testing::Test, m3ua::Network, User {
  Sccp() { start("99910"); }

  bool transfer(const m3ua::Path& to, Bytes data) override {
    path = to;
    sent.push_back(to_hex(data));
    return link_up;
  }
  MutableBytes transfer_buffer() override { return buffer; }
  void on_unitdata(const Route& from, Bytes data, Instant /*now*/) override {
    route = from;
    delivered.push_back(to_hex(data));
  }

  void start(std::string_view title) {
    layer.emplace(
        config::Config{.node = {.global_title = *Digits::parse(title), .ssn = {0x92, 0xc8}}},
        *this);
    layer->attach(*this);
  }

  // Each step gives what the node sent because of it.
  Lines receive(const std::string& hex) {
    layer->on_transfer({.local = PointCode{0x11}, .remote = PointCode{0x22}, .link = 3, .sls = 5},
                       bytes(hex), {});
    return std::exchange(sent, {});
  }
  Lines reply(const std::string& data = "dd") {
    layer->send(route, bytes(data));
    return std::exchange(sent, {});
  }
  Lines reply_to(const std::string& called, const std::string& calling) {
    EXPECT_EQ(receive(message("0901", called, calling)), Lines{});
    EXPECT_EQ(std::exchange(delivered, {}), Lines{"aabb"});
    return reply();
  }

  std::uint64_t count(Counter counter) const { return layer->counters()[counter]; }

  std::optional<Layer> layer;
  std::array<std::uint8_t, 1024> buffer{};
  bool link_up = true;
  Lines sent;
  Lines delivered;
  m3ua::Path path;
  Route route;
};

Lines udt(const std::string& called, const std::string& calling) {
  return {message("0901", called, calling, "dd")};
}

TEST_F(Sccp, AnswersTheCallerTheWayTheQuestionCame) {
  receive("09 81 030507 02 4292 02 4298 02 aabb");
  EXPECT_EQ(delivered, Lines{"aabb"});
  EXPECT_EQ(reply(), Lines{"098103050702429802429201dd"});
  EXPECT_EQ(path.remote, PointCode{0x22});
  EXPECT_EQ(path.link, 3);
  EXPECT_EQ(path.sls, 5);
  EXPECT_EQ(count(Counter::received), 1U);
  EXPECT_EQ(count(Counter::sent), 1U);
}

TEST_F(Sccp, AnswersFromItsOwnTitleWhereItWasCalledByTitle) {
  EXPECT_EQ(reply_to(node_title, msc_title), udt(msc_title, node_title));
  EXPECT_EQ(reply_to("1292001204999999", msc_title), udt(msc_title, node_title));
  EXPECT_EQ(reply_to("5292001204999999", msc_title), udt(msc_title, node_title));
  EXPECT_EQ(reply_to("12c8001104991900", msc_title), udt(msc_title, "12c8001104991900"));
}

TEST_F(Sccp, OtherwiseAnswersFromTheAddressThatWasCalled) {
  EXPECT_EQ(reply_to("5292001204999999", msc_ssn), udt(msc_ssn, "5292001204999999"));
  start("");
  EXPECT_EQ(reply_to("1292001204999999", msc_title), udt(msc_title, "1292001204999999"));
}

TEST_F(Sccp, ItsTitleAloneReachesItsFirstSubsystem) {
  for (const char* called : {"10001104991900", "1200001104991900", "100012049919f0"}) {
    EXPECT_EQ(reply_to(called, msc_title), udt(msc_title, node_title));
  }
}

TEST_F(Sccp, AnswersToThePointCodeOfACallerThatRoutesOnItsSubsystem) {
  reply_to(node_ssn, "43330098");
  EXPECT_EQ(path.remote, PointCode{0x33});
  reply_to(node_ssn, "13330092001204992900");
  EXPECT_EQ(path.remote, PointCode{0x22});
}

TEST_F(Sccp, AnswersAnUnsegmentedXudtWithUdt) {
  for (const char* optional : {"", "12010700", "120107", "1004c001000000"}) {
    receive(message("11010f", node_ssn, msc_ssn, "aabb", optional));
    EXPECT_EQ(reply(), udt(msc_ssn, node_ssn));
  }
  EXPECT_EQ(delivered, Lines(4, "aabb"));
}

TEST_F(Sccp, FollowsPointersInAnyOrder) {
  receive("09 00 090501 02aabb 024298 024292");
  EXPECT_EQ(reply(), Lines{message("0900", msc_ssn, node_ssn, "dd")});
}

TEST_F(Sccp, ReturnsWithTheRightCauseOnlyWhenAsked) {
  const std::pair<std::string, std::string> causes[] = {
      {"4206", "0a04"}, {"4200", "0a04"}, {"10001204999999", "0a01"}, {"1499", "0a00"}};
  for (const auto& [called, returned] : causes) {
    EXPECT_EQ(receive(message("0981", called, msc_title)),
              Lines{message(returned, msc_title, called)});
    EXPECT_EQ(receive(message("0901", called, msc_title)), Lines{});
  }
  EXPECT_EQ(receive(message("118003", "4206", msc_ssn)), Lines{message("12040f", msc_ssn, "4206")});
  EXPECT_EQ(delivered, Lines{});
  EXPECT_EQ(count(Counter::drop_unknown_subsystem), 5U);
  EXPECT_EQ(count(Counter::drop_unknown_title), 4U);
  EXPECT_EQ(count(Counter::returns_sent), 5U);
}

TEST_F(Sccp, ReturnsOnlyTheFirstOfSeveralSegments) {
  const std::string first = "1004c101020300";
  EXPECT_EQ(receive(message("11810f", node_ssn, msc_ssn, "aabb", first)),
            Lines{message("120a0f", msc_ssn, node_ssn, "aabb", first)});
  EXPECT_EQ(receive(message("11810f", node_ssn, msc_ssn, "cc", "10044001020300")), Lines{});
  EXPECT_EQ(delivered, Lines{});
  EXPECT_EQ(count(Counter::drop_segment), 2U);
}

TEST_F(Sccp, CountsEachDrop) {
  const std::pair<Counter, std::string> drops[] = {
      {Counter::drop_malformed, ""},
      {Counter::drop_malformed, message("0982", node_ssn, msc_ssn)},
      {Counter::drop_malformed, message("0981", node_ssn, msc_ssn, "")},
      {Counter::drop_malformed, "09 81 030500 024292 024298"},
      {Counter::drop_malformed, "09 81 030507 024292 024298 03aabb"},
      {Counter::drop_malformed, message("11810f", node_ssn, msc_ssn, "aa", "1002c000")},
      {Counter::drop_unsupported_type, "0f00000101"},
      {Counter::drop_bad_address, message("0981", "4392", msc_ssn)},
      {Counter::drop_bad_address, message("0981", node_ssn, msc_title + std::string(32, '1'))},
      {Counter::drop_management, message("0980", "4201", "4201", "0392110000")},
      {Counter::drop_returned, message("0a01", node_ssn, msc_ssn)},
  };
  for (const auto& [counter, hex] : drops) {
    const std::uint64_t before = count(counter);
    EXPECT_EQ(receive(hex), Lines{}) << hex;
    EXPECT_EQ(count(counter), before + 1) << hex;
  }
  EXPECT_EQ(delivered, Lines{});
}

TEST_F(Sccp, SaysWhenItCannotSend) {
  reply_to(node_title, msc_title);
  EXPECT_TRUE(layer->send(route, std::vector<std::uint8_t>(255)));
  EXPECT_FALSE(layer->send(route, std::vector<std::uint8_t>(256)));
  EXPECT_EQ(count(Counter::drop_too_long), 1U);
  link_up = false;
  EXPECT_FALSE(layer->send(route, bytes("dd")));
  EXPECT_EQ(count(Counter::drop_not_transferred), 1U);
}

TEST_F(Sccp, DeliversOrCountsEveryDamagedMessage) {
  std::mt19937 random(1);
  for (std::uint64_t round = 1; round <= 2000; ++round) {
    const std::string hex =
        test::damaged(message("11810f", node_title, msc_title, "aabb", "1004c001000000"), random);
    receive(hex);
    ASSERT_EQ(delivered.size() + test::total_drops(layer->counters().view()), round) << hex;
  }
}

}  // namespace
}  // namespace mehari::sccp
