#include "tests/sccp/fixture.h"
#include "tests/support/damage.h"

namespace mehari::sccp {
namespace {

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

// TS 29.078 14.2.2.1.2
TEST_F(Sccp, GivesItsTitleToACallerThatRoutesOnOneThoughARelayRoutedOnTheSubsystem) {
  EXPECT_EQ(reply_to(node_ssn, msc_title), udt(msc_title, node_title));
  EXPECT_EQ(reply_to("431100c8", msc_title), udt(msc_title, "12c8001104991900"));
  EXPECT_EQ(reply_to(node_ssn, "0298"), udt("0298", node_ssn));
  config.node.variant = Variant::ansi;
  restart();
  EXPECT_EQ(reply_to("c192", "89980a992900"), udt("89980a992900", "89920a991900"));
}

TEST_F(Sccp, WithNoTitleOfItsOwnAnswersFromTheOneThatWasCalled) {
  start("");
  for (const char* called : {"5292001204999999", "53110092001204999999", "13110092001204999999"}) {
    EXPECT_EQ(reply_to(called, msc_title), udt(msc_title, "1292001204999999")) << called;
  }
  EXPECT_EQ(reply_to(node_ssn, msc_title), udt(msc_title, node_ssn));
}

// Table 14-3
TEST_F(Sccp, AnswersACallerAbroadInFormFourWithTranslationTypeZero) {
  config.node.translation_type = 7;
  config.node.other_titles = {*Digits::parse("99977")};
  restart();
  const std::string abroad = "1292001204992800";  // 998200
  const std::string typed = "1292071104991900";
  for (const std::string& called : {node_ssn, typed, node_title, std::string("469284991900")}) {
    EXPECT_EQ(reply_to(called, abroad), udt(abroad, node_title)) << called;
  }
  EXPECT_EQ(reply_to("5292071104997907", abroad), udt(abroad, "1292001104997907"));
  for (const std::string& at_home : {msc_title, std::string("1292001203992800")}) {
    EXPECT_EQ(reply_to(node_ssn, at_home), udt(at_home, typed));
    EXPECT_EQ(reply_to(typed, at_home), udt(at_home, typed));
  }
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

TEST_F(Sccp, PeerSendsAnUnsegmentedXudt) {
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
  EXPECT_EQ(receive(message("11810f", "4206", msc_ssn, "aabb", first)),
            Lines{message("12040f", msc_ssn, "4206", "aabb", first)});
  EXPECT_EQ(receive(message("11810f", "4206", msc_ssn, "cc", "10044001020300")), Lines{});
}

TEST_F(Sccp, ReturnsALudtAsLudts) {
  EXPECT_EQ(receive(long_message("138103", "4206", msc_title, payload(600))),
            Lines{long_message("14040f", msc_title, "4206", payload(600))});
}

TEST_F(Sccp, CutsAReturnThatItsPointersCannotSpan) {
  EXPECT_EQ(receive("11810f 08 0a 0c 01 12010300 024206 024298 ff" + payload(255)),
            Lines{message("12040f", msc_ssn, "4206", payload(247), "12010300")});
}

TEST_F(Sccp, RefusesASpentHopCounterOnlyWhereItMustTranslate) {
  config.sccp.hop_counter = 9;
  restart();
  EXPECT_EQ(receive(message("118000", node_title, msc_title)),
            Lines{message("120c09", msc_title, node_title)});
  EXPECT_EQ(count(Counter::drop_hop_counter), 1U);
  receive(message("118001", node_title, msc_title));
  receive(message("118000", node_ssn, msc_ssn));
  EXPECT_EQ(delivered, Lines(2, "aabb"));
}

TEST_F(Sccp, TellsItsUserOfEachKindOfReturn) {
  receive(message("0a01", node_title, msc_title, "01"));
  receive(message("12030f", node_title, msc_title, "02", "1004c101020300"));
  receive(message("12030f", node_title, msc_title, "03", "10044001020300"));
  receive(message("0a01", "4201", "4201", "04"));
  receive(long_message("14f90f", node_title, msc_title, "05"));
  EXPECT_EQ(notices, (Lines{"1 01", "3 02", "249 05"}));
  EXPECT_EQ(to_hex(route.local), node_title);
  EXPECT_EQ(to_hex(route.remote), msc_title);
  EXPECT_EQ(delivered, Lines{});
  EXPECT_EQ(count(Counter::drop_returned), 5U);
}

TEST_F(Sccp, AnswersFromWhicheverOfItsTitlesWasCalled) {
  config.node.other_titles = {*Digits::parse("999100"), *Digits::parse("99977")};
  restart();
  const std::pair<std::string, std::string> answers[] = {
      {"12c8001204991900", "12c8001204991900"},
      {"10001104997907", "1292001104997907"},
      {"53110092071103997907", "1292071103997907"},
      {"069284997907", "069284997907"},
      {"0a920a9979f7", "0a920a9979f7"},
      {"0e920711997907", "0e920711997907"},
      {"12920012049979f7", "1292001104997907"},
      {"1292001204997907", node_title}};
  for (const auto& [called, own] : answers) {
    EXPECT_EQ(reply_to(called, msc_title), udt(msc_title, own)) << called;
  }
}

TEST_F(Sccp, SpeaksAnsi) {
  config.node.variant = Variant::ansi;
  restart();
  EXPECT_EQ(reply_to("c192", "c398030afa"), udt("c398030afa", "c192"));
  EXPECT_EQ(to_string(path.remote, Variant::ansi), "250-10-3");
  const std::string caller = "89980a992900";
  EXPECT_EQ(reply_to("c9920e991900", caller), udt(caller, "89920e991900"));
  EXPECT_EQ(reply_to("840011991900", caller), udt(caller, "85920011991900"));
  EXPECT_EQ(reply_to("89920a999999", caller), udt(caller, "89920a991900"));
  EXPECT_EQ(reply_to(node_title, msc_title), udt(msc_title, node_title));
}

config::Translation rule(std::string_view prefix, std::uint32_t point_code) {
  return {.prefix = *Digits::parse(prefix), .point_code = PointCode{point_code}};
}

TEST_F(Sccp, TranslatesByTheLongestPrefixAndThenTheMostConditions) {
  config.translations = {rule("", 1),     rule("999", 2),   rule("9992", 3),  rule("9992", 4),
                         rule("9992", 5), rule("99920", 6), rule("999300", 7)};
  config.translations[3].translation_type = 7;
  config.translations[4].translation_type = 7;
  config.translations[4].numbering_plan = 6;
  config.translations[5].nature_of_address = 3;
  restart();
  const std::pair<std::string, std::uint32_t> destinations[] = {
      {"12920012048888", 1},   {"12920012049919", 2},   {msc_title, 3},
      {"1292071204992900", 4}, {"0a9207992900", 4},     {"1292076204992900", 5},
      {"1292001203992900", 6}, {"1292001104993900", 2}, {"1292001204993900", 7},
      {msc_ssn, 0x22},         {"52920012048888", 0x22}};
  for (const auto& [caller, point_code] : destinations) {
    EXPECT_EQ(reply_to(node_title, caller), udt(caller, node_title));
    EXPECT_EQ(path.remote, PointCode{point_code}) << caller;
    EXPECT_EQ(path.link, point_code == 0x22 ? 3 : m3ua::Path::any_link);
  }
}

TEST_F(Sccp, ATranslationRewritesTheCalledAddress) {
  config.translations = {rule("9992", 0x33), rule("9993", 0x33), rule("9994", 0x33)};
  config.translations[0].replace_prefix = Digits::parse("012");
  config.translations[1].ssn = 8;
  config.translations[1].route_on_ssn = true;
  config.translations[2].route_on_ssn = true;
  restart();
  EXPECT_EQ(reply_to(node_title, msc_title), udt("1292001104100200", node_title));
  EXPECT_EQ(reply_to(node_title, "0a920a9929f5"), udt("0a920a1052", node_title));
  EXPECT_EQ(reply_to(node_title, "134400920012049939"), udt("533300080012049939", node_title));
  EXPECT_EQ(reply_to(node_title, "100012049949"), Lines{});
  EXPECT_EQ(count(Counter::drop_untranslatable), 1U);
}

TEST_F(Sccp, UsesTheBackupWhileThePrimaryIsOutOfReach) {
  config.translations = {rule("999", 0x33)};
  config.translations[0].backup_point_code = PointCode{0x44};
  config.translations[0].route_on_ssn = true;
  restart();
  const auto destination = [&] {
    EXPECT_EQ(reply_to(node_title, msc_title).size(), 1U);
    return static_cast<std::uint32_t>(path.remote);
  };
  no_route_to = PointCode{0x33};
  EXPECT_EQ(destination(), 0x44U);
  no_route_to.reset();
  EXPECT_EQ(destination(), 0x33U);
  receive(message("0900", "4201", "4201", "0292330000"));
  EXPECT_EQ(destination(), 0x44U);
  receive(message("0900", "4201", "4201", "0192330000"));
  EXPECT_EQ(destination(), 0x33U);
  EXPECT_EQ(count(Counter::sent_to_backup), 2U);
  EXPECT_EQ(test::total_drops(layer->counters().view()), 0U);
}

TEST_F(Sccp, AnswersWhicheverOfATranslationsPointCodesAskedOnItsLink) {
  const PointCode primary{0x33};
  const PointCode backup{0x44};
  config.translations = {rule("", 0x33)};
  config.translations[0].backup_point_code = backup;
  restart();
  for (const auto& [asker, mate] : {std::pair(primary, backup), std::pair(backup, primary)}) {
    incoming.remote = asker;
    no_route_to.reset();
    reply_to(node_title, msc_title);
    EXPECT_EQ(std::pair(path.remote, path.link), std::pair(asker, incoming.link));
    no_route_to = asker;
    reply();
    EXPECT_EQ(std::pair(path.remote, path.link), std::pair(mate, m3ua::Path::any_link));
  }
  EXPECT_EQ(count(Counter::sent_to_backup), 2U);

  no_route_to.reset();
  route.path = {.remote = backup};  // answers nothing
  reply();
  EXPECT_EQ(path.remote, primary);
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
      {Counter::drop_management, message("0980", "4201", "4201", "0492330000")},
      {Counter::drop_malformed, message("0900", "4201", "4201", "039211")},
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
  EXPECT_FALSE(layer->send(route, std::vector<std::uint8_t>(max_data)));
  EXPECT_EQ(count(Counter::drop_too_long), 1U);
  link_up = false;
  EXPECT_FALSE(layer->send(route, bytes("dd")));
  EXPECT_EQ(count(Counter::drop_not_transferred), 1U);
}

TEST_F(Sccp, DeliversOrCountsEveryDamagedMessage) {
  const std::string seeds[] = {message("11810f", node_title, msc_title, "aabb", "1004c001000000"),
                               long_message("13810f", "c9920a991900", "c398030afa", "aabb"),
                               message("0900", "4201", "4201", "029233000000")};
  config.translations = {rule("999", 0x33)};
  config.translations[0].replace_prefix = Digits::parse("12345678901234567890");
  const auto accounted = [&] {
    return delivered.size() + count(Counter::segments_received) +
           count(Counter::management_received) + test::total_drops(layer->counters().view());
  };
  std::mt19937 random(1);
  for (const Variant variant : {Variant::itu, Variant::ansi}) {
    config.node.variant = variant;
    restart();
    for (std::size_t round = 0; round < 3000; ++round) {
      const std::string hex = test::damaged(seeds[round % std::size(seeds)], random);
      const std::uint64_t before = accounted();
      receive(hex);
      ASSERT_GT(accounted(), before) << hex;
      reply();
      wait(10ms);
    }
  }
}

TEST_F(Sccp, TakesAMessageWithAKnownHeaderAsANewLayerWould) {
  const std::string seeds[] = {
      message("0981", node_title, msc_title), message("0900", node_ssn, "43330098"),
      message("0901", node_ssn, msc_ssn, "aabbccdd"), "0980 0609 01 02aabb 024292 024298"};
  const auto outcome = [&](const std::string& hex) {
    route = {};
    const Lines returned = receive(hex);
    const Lines data = std::exchange(delivered, {});
    const Lines answer = data.empty() ? Lines{} : reply();
    return std::tuple(returned, data, answer, route.path.remote, route.path.sls);
  };
  std::mt19937 random(1);
  std::unique_ptr<Layer> seasoned = std::move(layer);
  for (std::size_t round = 0; round < 3000; ++round) {
    const std::string& seed = seeds[random() % std::size(seeds)];
    const std::string hex = round % 3 == 0 ? seed : test::damaged(seed, random);
    incoming.remote = PointCode(1 + random() % 3);
    incoming.sls = random() % 16;
    restart();
    const auto expected = outcome(hex);
    std::swap(layer, seasoned);
    ASSERT_EQ(outcome(hex), expected) << hex;
    std::swap(layer, seasoned);
  }
}

}  // namespace
}  // namespace mehari::sccp
