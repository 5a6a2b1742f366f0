#include "sim/ocs/ocs.h"

#include <gmock/gmock.h>

#include <set>

#include "sim/ocs/state.h"

namespace mehari::sim {
namespace {

using diameter::Avps;
using diameter::Builder;
using diameter::Code;
using diameter::Command;
using testing::ElementsAre;
using testing::HasSubstr;
using Octets = std::vector<std::uint8_t>;

const std::string alice = "999555020001";
constexpr Utc noon = Utc(1'900'000'000s);

struct Ccr {
  std::uint32_t type = 1;
  std::uint32_t number = 0;
  Usage used;
  std::optional<Usage> before;
  std::string session = "scp;1";
  std::string subscriber = alice;
  std::string called = "999555010001";
  std::string context = "32276@3gpp.org";
  std::optional<std::uint32_t> action;
  bool mscc = true;
  bool advice = false;
  std::string network;
  bool ims = true;
  bool asks_at_the_end = false;
  std::function<void(Builder&)> more_ims;
  std::function<void(Builder&)> more_information;
};

struct Received {
  Octets bytes;

  diameter::Header header() const { return diameter::parse_message(bytes).value().header; }
  Avps avps() const { return diameter::parse_message(bytes).value().avps(); }
  std::uint32_t result() const { return avps().u32(Code::result_code).value(); }
  Avps service() const { return avps().group(Code::multiple_services_credit_control); }
  Avps grant() const { return service().group(Code::granted_service_unit); }
  std::optional<std::uint32_t> seconds() const { return grant().u32(Code::cc_time); }
  Avps last_units() const { return service().group(Code::final_unit_indication); }
  std::optional<std::uint32_t> action() const { return last_units().u32(Code::final_unit_action); }
};

Octets build(Command command, const std::function<void(Builder&)>& fill,
             std::uint8_t flags = diameter::flag::request) {
  Octets buffer(2000);
  Builder out(buffer, {flags, command, command == Command::credit_control ? 4U : 0U, 7, 8});
  out.text(Code::origin_host, "scp.example.net");
  out.text(Code::origin_realm, "example.net");
  if (fill) fill(out);
  buffer.resize(out.finish().size());
  return buffer;
}

Octets capabilities(std::uint32_t application = 4) {
  return build(Command::capabilities_exchange, [&](Builder& out) {
    out.address(Code::host_ip_address, 1, Octets{127, 0, 0, 1});
    out.u32(Code::vendor_id, 0);
    out.text(Code::product_name, "test");
    out.u32(Code::auth_application_id, application);
  });
}

void write_used(Builder& out, const Usage& used, std::optional<std::uint32_t> side) {
  out.group(Code::used_service_unit, [&] {
    if (side) out.u32(Code::tariff_change_usage, *side);
    out.u32(Code::cc_time, used.seconds);
    out.u64(Code::cc_total_octets, used.octets);
    out.u64(Code::cc_service_specific_units, used.messages);
  });
}

Octets encode(const Ccr& ccr) {
  return build(Command::credit_control, [&](Builder& out) {
    out.text(Code::session_id, ccr.session);
    out.text(Code::destination_realm, "example.net");
    out.u32(Code::auth_application_id, 4);
    if (!ccr.context.empty()) out.text(Code::service_context_id, ccr.context);
    out.u32(Code::cc_request_type, ccr.type);
    out.u32(Code::cc_request_number, ccr.number);
    if (ccr.action) out.u32(Code::requested_action, *ccr.action);
    if (ccr.advice) out.u32(Code::aoc_request_type, 1);
    for (const std::uint32_t type : {0, 1}) {
      out.group(Code::subscription_id, [&] {
        out.u32(Code::subscription_id_type, type);
        out.text(Code::subscription_id_data, type == 0 ? ccr.subscriber : "001010000000001");
      });
    }
    const auto units = [&] {
      if (ccr.type != 3 || ccr.asks_at_the_end) out.group(Code::requested_service_unit, [] {});
      if (ccr.before) write_used(out, *ccr.before, 0);
      if (ccr.number > 0) write_used(out, ccr.used, ccr.before ? std::optional(1U) : std::nullopt);
      out.u32(Code::service_identifier, 5);
    };
    ccr.mscc ? out.group(Code::multiple_services_credit_control, units) : units();
    out.group(Code::service_information, [&] {
      if (!ccr.network.empty()) {
        out.group(Code::ps_information, [&] { out.text(Code::sgsn_mcc_mnc, ccr.network); });
      }
      if (ccr.more_information) ccr.more_information(out);
      if (!ccr.ims) return;
      out.group(Code::ims_information, [&] {
        out.text(Code::called_party_address, "tel:+" + ccr.called);
        if (ccr.more_ims) ccr.more_ims(out);
      });
    });
  });
}

// As it is by default.
class UnkindOcs : public testing::Test {
 protected:
  UnkindOcs() {
    ocs.ledger().account(alice).balance = 150;
    peer = open();
  }

  Ocs::Connection open(const std::string& host = {}) {
    const Ocs::Connection connection = ocs.connect(now, host);
    ocs.receive(connection, capabilities(), now, utc);
    EXPECT_EQ(Received{ocs.take_output(connection)}.result(), 2001);
    return connection;
  }
  Received output() { return {ocs.take_output(peer)}; }
  Received exchange(const Octets& message) {
    ocs.receive(peer, message, now, utc);
    return output();
  }
  Received ask(const Ccr& ccr) { return exchange(encode(ccr)); }
  const OcsLedger::Entry& session() { return ocs.sessions().at("scp;1"); }

  Instant now{};
  Utc utc = noon;
  Ocs ocs;
  OcsSettings& settings = ocs.settings();
  Ocs::Connection peer = 0;
};

// As RFC 8506 describes a server.
class LabOcs : public UnkindOcs {
 protected:
  LabOcs() {
    settings.increment = 1s;
    settings.unknown_session_result = 5002;
    settings.detects_repeats = settings.final_units = settings.refunds = true;
  }
};

TEST_F(UnkindOcs, InQuickModeGrantsAFixedTimeAndOnlyAddsUp) {
  settings.quick = true;
  settings.grant = 600s;
  const Received first = ask({});
  EXPECT_EQ(first.avps().text(Code::session_id), "scp;1");
  EXPECT_EQ(first.header().end_to_end, 8);
  EXPECT_EQ(first.seconds(), 600);
  EXPECT_EQ(first.service().u32(Code::service_identifier), 5);
  const Received second =
      ask({.type = 2, .number = 1, .used = {40}, .before = {{2}}, .mscc = false});
  EXPECT_EQ(second.avps().u32(Code::cc_request_number), 1);
  EXPECT_EQ(second.avps().group(Code::granted_service_unit).u32(Code::cc_time), 600);
  const Received last = ask({3, 2, {7}});
  EXPECT_EQ(last.result(), 2001);
  EXPECT_EQ(last.seconds(), std::nullopt);

  EXPECT_EQ(ask({5, 3, {1000}}).result(), 5004);
  Octets torn = encode({2, 3, {1000}});
  torn[diameter::header_size + 5] = 0xff;
  EXPECT_EQ(exchange(torn).result(), 5014);
  EXPECT_EQ(ocs.counters().rejected, 2);
  EXPECT_THAT(ocs.counters().quick.requests, ElementsAre(1, 1, 1, 0));
  EXPECT_EQ(ocs.counters().quick.used_seconds, 49);
  EXPECT_TRUE(ocs.sessions().empty());
}

TEST_F(UnkindOcs, EndsCreditWithAShortGrantAndThenARefusal) {
  settings.grant = 180s;
  const Received last = ask({});
  EXPECT_EQ(last.seconds(), 120);
  EXPECT_EQ(last.action(), std::nullopt);
  EXPECT_FALSE(last.avps().find(Code::cc_session_failover));
  EXPECT_EQ(ask({2, 1, {120}}).result(), 4012);
  EXPECT_EQ(ocs.open_sessions(), 0);
  EXPECT_EQ(ocs.balance(alice), 30);

  settings.zero_grants = settings.session_failover = true;
  const Received zero = ask({.session = "scp;2"});
  EXPECT_EQ(zero.result(), 2001);
  EXPECT_EQ(zero.seconds(), 0);
  EXPECT_EQ(zero.avps().u32(Code::cc_session_failover), 1);
}

TEST_F(UnkindOcs, CanGrantAllOrNothing) {
  settings.whole_grants = true;
  settings.grant = 120s;
  EXPECT_EQ(ask({}).seconds(), 120);
  ocs.ledger().account(alice).balance += 60;
  EXPECT_EQ(ask({.session = "scp;2"}).result(), 4012);
}

TEST_F(UnkindOcs, TakesAMinuteForItsFirstSecond) {
  ask({});
  ask({2, 1, {1}});
  EXPECT_EQ(ocs.balance(alice), 90);
  ask({2, 2, {59}});
  EXPECT_EQ(ocs.balance(alice), 90);
  ask({3, 3, {1}});
  EXPECT_EQ(ocs.balance(alice), 30);
}

TEST_F(UnkindOcs, DebitsEachCopy) {
  settings.increment = 1s;
  ask({});
  for (int copy = 0; copy < 2; ++copy) EXPECT_EQ(ask({2, 1, {10}}).result(), 2001);
  for (int copy = 0; copy < 2; ++copy) EXPECT_EQ(ask({3, 2, {3}}).result(), 2001);
  EXPECT_EQ(ocs.balance(alice), 150 - 26);
  const Ccr message{.type = 4, .session = "scp;2", .context = "32274@3gpp.org", .action = 0};
  for (int copy = 0; copy < 2; ++copy) EXPECT_EQ(ask(message).result(), 2001);
  EXPECT_EQ(ocs.balance(alice), 150 - 26 - 20);
  EXPECT_EQ(ocs.counters().duplicates, 3);
  EXPECT_EQ(ocs.open_sessions(), 0);

  settings.unknown_session_result = 5030;
  EXPECT_EQ(ask({3, 2, {3}}).result(), 5030);
  EXPECT_EQ(ocs.balance(alice), 150 - 26 - 20);
}

TEST_F(UnkindOcs, MakesNoRefund) {
  ask({.type = 4, .context = "32274@3gpp.org", .action = 0});
  EXPECT_EQ(ask({.type = 4, .session = "scp;1;refund", .context = "32274@3gpp.org", .action = 1})
                .result(),
            5012);
  EXPECT_EQ(ocs.balance(alice), 140);
}

TEST_F(UnkindOcs, NeedsALocationInEachRequestOnceItHasHadOne) {
  ask({.network = "00102"});
  EXPECT_EQ(ask({2, 1, {60}}).result(), 5031);
  EXPECT_EQ(ocs.balance(alice), 150);
  settings.remembers_rating = true;
  EXPECT_EQ(ask({2, 2, {60}}).result(), 2001);
}

TEST_F(UnkindOcs, RatesEachRequestByItsOwnNetwork) {
  settings.prices = {{.rates = {.minute = 1}}, {.rates = {.minute = 20}, .network = "00102"}};
  EXPECT_EQ(ask({.session = "scp;2"}).result(), 5031);
  ask({.network = "00101"});
  ask({.type = 2, .number = 1, .used = {60}, .network = "00101"});
  const auto in_cell = [](Builder& out) {
    out.group(Code::ps_information, [&] {
      out.octets(Code::user_location_info, Octets{0, 0, 0xf1, 0x20, 0, 1, 0, 2});
    });
  };
  ask({.type = 3, .number = 2, .used = {60}, .more_information = in_cell});
  EXPECT_EQ(session().paid, 21);
}

TEST_F(UnkindOcs, TakesAMessageWithARecipientForAnOutgoingOne) {
  settings.prices = {{.rates = {.message = 10}}, {.rates = {.message = 1}, .incoming = true}};
  Ccr message{.type = 4, .context = "32274@3gpp.org", .action = 0};
  message.more_ims = [](Builder& out) { out.u32(Code::role_of_node, 1); };
  ask(message);
  EXPECT_EQ(ocs.balance(alice), 149);
  message.more_information = [](Builder& out) {
    out.group(Code::sms_information, [&] {
      out.group(Code::recipient_info, [&] {
        out.group(Code::recipient_address, [&] { out.text(Code::address_data, alice); });
      });
    });
  };
  ask(message);
  EXPECT_EQ(ocs.balance(alice), 139);
}

TEST_F(UnkindOcs, RatesAForwardedCallByItsRequestedParty) {
  ask({.more_ims = [](Builder& out) {
    out.u32(Code::role_of_node, 2);
    out.text(Code::requested_party_address, "tel:+999555030001");
  }});
  EXPECT_EQ(session().called, "999555030001");
}

TEST_F(UnkindOcs, RefusesWhatTheStandardsAllow) {
  const Ccr bare{.session = "scp;2", .ims = false};
  const Ccr asking{.type = 3, .number = 1, .asks_at_the_end = true};
  ask({});
  EXPECT_EQ(ask(bare).result(), 5031);
  EXPECT_EQ(ask(asking).result(), 5031);
  settings.optional_ims_information = settings.units_in_terminate = true;
  EXPECT_EQ(ask(bare).result(), 2001);
  EXPECT_EQ(ask(asking).result(), 2001);

  settings.needs_user_session_id = true;
  EXPECT_EQ(ask({.session = "scp;3"}).result(), 5012);
  const auto named = [](Builder& out) { out.text(Code::user_session_id, "1"); };
  EXPECT_EQ(ask({.session = "scp;3", .more_ims = named}).result(), 2001);
}

TEST_F(UnkindOcs, CanKeepThePlusOfAPrefix) {
  settings.keeps_plus = true;
  settings.prices = {{"999"}};
  EXPECT_EQ(ask({}).result(), 5031);
  settings.prices = {{"+999"}};
  EXPECT_EQ(ask({.session = "scp;2"}).result(), 2001);
}

TEST_F(UnkindOcs, CanAdmitPeersByTheirAddress) {
  settings.peers = {IpAddress::parse("127.0.0.2").value()};
  peer = ocs.connect(now);
  EXPECT_EQ(exchange(capabilities()).result(), 3010);
  EXPECT_FALSE(ocs.connected(peer));
  settings.peers.push_back(IpAddress::parse("127.0.0.1").value());
  EXPECT_TRUE(ocs.connected(open()));
}

TEST_F(UnkindOcs, DebitsNothingWithATransientError) {
  ask({});
  ocs.fail_next(OcsFault::out_of_space);
  ocs.fail_next(OcsFault::unable_to_comply);
  EXPECT_EQ(ask({3, 1, {9}}).result(), 4002);
  EXPECT_EQ(ask({3, 1, {9}}).result(), 5012);
  EXPECT_EQ(ocs.balance(alice), 150);
  EXPECT_EQ(ask({3, 1, {9}}).result(), 2001);
  EXPECT_EQ(session().used.seconds, 9);
}

TEST_F(UnkindOcs, AnswersTheWatchdogFirstAfterAStall) {
  ask({});
  const Ocs::Connection lost = open();
  ocs.fail_next(OcsFault::stall);
  EXPECT_TRUE(ask({3, 1, {9}}).bytes.empty());
  EXPECT_TRUE(exchange(build(Command::device_watchdog, {})).bytes.empty());
  ocs.receive(lost, encode({3, 1, {9}}), now, utc);
  ocs.disconnect(lost);
  ocs.advance(now + 8s);
  EXPECT_EQ(session().used.seconds, 0);
  ASSERT_EQ(ocs.next_due(), now + 9s);
  ocs.advance(now += 9s);

  const Octets answers = ocs.take_output(peer);
  diameter::Splitter splitter;
  splitter.feed(answers);
  EXPECT_EQ(splitter.next().value().header.command, Command::device_watchdog);
  EXPECT_EQ(splitter.next().value().header.command, Command::credit_control);
  EXPECT_EQ(session().used.seconds, 18);
  EXPECT_EQ(ask({.session = "scp;2"}).result(), 2001);
}

TEST_F(UnkindOcs, SetsAThresholdInAGrantThatIsLarger) {
  settings.threshold_seconds = 10;
  settings.threshold_octets = 1000;
  const Received call = ask({});
  EXPECT_EQ(call.service().u32(Code::time_quota_threshold), 10);
  EXPECT_FALSE(call.service().find(Code::volume_quota_threshold));
  EXPECT_EQ(ask({.session = "scp;2", .context = "32251@3gpp.org"})
                .service()
                .u32(Code::volume_quota_threshold),
            1000);
  settings.grant = 10s;
  EXPECT_FALSE(ask({2, 1, {1}}).service().find(Code::time_quota_threshold));
}

TEST_F(LabOcs, GrantsUntilTheCreditIsSpent) {
  const Received first = ask({});
  EXPECT_EQ(first.seconds(), 60);
  EXPECT_EQ(first.action(), std::nullopt);
  EXPECT_EQ(first.service().u32(Code::service_identifier), 5);
  EXPECT_EQ(ask({2, 1, {60}}).seconds(), 60);
  const Received last = ask({2, 2, {60}});
  EXPECT_EQ(last.seconds(), 30);
  EXPECT_EQ(last.action(), 0);
  settings.inner_results = true;
  EXPECT_EQ(ask({2, 3, {30}}).service().u32(Code::result_code), 4012);
  EXPECT_EQ(ocs.open_sessions(), 1);
  EXPECT_EQ(ask({3, 4, {1}}).result(), 2001);
  EXPECT_EQ(ocs.open_sessions(), 0);
  EXPECT_EQ(ocs.balance(alice), -1);
  EXPECT_EQ(session().used.seconds, 151);
  EXPECT_EQ(session().called, "999555010001");
  EXPECT_EQ(Avps(session().last_request).u32(Code::cc_request_number), 4);
}

TEST_F(LabOcs, HoldsAReservationAgainstOtherSessions) {
  settings.grant = 100s;
  EXPECT_EQ(ask({}).seconds(), 100);
  EXPECT_EQ(ask({.session = "scp;2"}).seconds(), 50);
  EXPECT_EQ(ask({.session = "scp;3"}).result(), 4012);
  ask({3, 1, {10}});
  EXPECT_EQ(ask({.session = "scp;4"}).seconds(), 90);
}

TEST_F(LabOcs, RoundsTheRunningTotalAtTheLongestPrefixsPrice) {
  settings.prices = {{"999", {.minute = 600}}, {"99955501", {.setup = 5, .minute = 10}}};
  ask({});
  for (std::uint32_t number = 1; number <= 12; ++number) ask({2, number, {1}});
  EXPECT_EQ(session().paid, 5 + 2);
  EXPECT_EQ(ask({.session = "scp;2", .called = "998"}).result(), 5031);
}

TEST_F(LabOcs, FindsAnAccountByImsiOrNotAtAll) {
  settings.default_balance.reset();
  EXPECT_EQ(ask({.subscriber = "9991"}).result(), 5030);
  ocs.ledger().account("001010000000001").balance = 7;
  EXPECT_EQ(ask({.session = "scp;2", .subscriber = "9991"}).seconds(), 7);
}

TEST_F(LabOcs, AnswersAtTheLevelThatItWasAskedAt) {
  settings.validity = 20s;
  const Received answer = ask({.mscc = false});
  EXPECT_EQ(answer.avps().group(Code::granted_service_unit).u32(Code::cc_time), 60);
  EXPECT_EQ(answer.avps().u32(Code::validity_time), 20);
  EXPECT_FALSE(answer.avps().find(Code::multiple_services_credit_control));
}

TEST_F(LabOcs, GivesAnAccountsFixedResultOutsideOrOnlyInside) {
  ocs.ledger().account(alice).result = 4010;
  EXPECT_EQ(ask({}).result(), 4010);
  EXPECT_EQ(ocs.open_sessions(), 0);
  settings.inner_results = true;
  const Received answer = ask({.session = "scp;2"});
  EXPECT_EQ(answer.result(), 2001);
  EXPECT_EQ(answer.service().u32(Code::result_code), 4010);
  EXPECT_EQ(ocs.open_sessions(), 1);
}

TEST_F(LabOcs, RedirectsAfterTheLastUnitsAndWithNone) {
  settings.grant = 200s;
  settings.redirect = "999555000100";
  const Received last = ask({});
  EXPECT_EQ(last.seconds(), 150);
  EXPECT_EQ(last.last_units().group(Code::redirect_server).text(Code::redirect_server_address),
            "tel:+999555000100");
  const Received none = ask({.session = "scp;2"});
  EXPECT_EQ(none.result(), 2001);
  EXPECT_EQ(none.seconds(), std::nullopt);
  EXPECT_EQ(none.action(), 1);
}

TEST_F(LabOcs, ChangesTariffAndAdvisesOfBoth) {
  settings.tariff_change = noon + 20s;
  settings.prices[0].later = {.minute = 120};
  const Received first = ask({.advice = true});
  EXPECT_EQ(first.grant().find(Code::tariff_time_change)->time(), noon + 20s);
  EXPECT_EQ(session().reserved, 120);
  const auto cost_in = [&](Code tariff) {
    const Avps advice = first.avps().group(Code::service_information).group(Code::aoc_information);
    const Avps rate =
        advice.group(Code::tariff_information).group(tariff).group(Code::rate_element);
    return rate.group(Code::unit_cost).u64(Code::value_digits);
  };
  EXPECT_EQ(cost_in(Code::current_tariff), 60);
  EXPECT_EQ(cost_in(Code::next_tariff), 120);

  utc += 60s;
  const Received second = ask({2, 1, {40}, Usage{20}});
  EXPECT_EQ(second.seconds(), 25);
  EXPECT_FALSE(second.grant().find(Code::tariff_time_change));
  const Received last = ask({.type = 3, .number = 2, .used = {5}, .advice = true});
  EXPECT_EQ(
      last.avps().group(Code::cost_information).group(Code::unit_value).u64(Code::value_digits),
      20 + 2 * 45);
  EXPECT_EQ(session().before_change.seconds, 20);
}

TEST_F(LabOcs, DebitsAMessageAndRefundsItOnce) {
  Ccr event{.type = 4, .context = "32274@3gpp.org", .action = 0};
  EXPECT_EQ(ask(event).grant().u64(Code::cc_service_specific_units), 1);
  EXPECT_EQ(ocs.balance(alice), 140);
  event.session += ";refund";
  event.action = 1;
  EXPECT_EQ(ask(event).result(), 2001);
  EXPECT_EQ(ask(event).result(), 2001);
  event.number = 1;
  EXPECT_EQ(ask(event).result(), 5012);
  EXPECT_EQ(ocs.balance(alice), 150);
  EXPECT_TRUE(session().refunded);
  event.session = "scp;2;refund";
  EXPECT_EQ(ask(event).result(), 5002);
}

TEST_F(LabOcs, SellsDataByVolumeAndTime) {
  settings.grant_data_time = 30s;
  settings.prices[0].rates.data_minute = 20;
  const Received first = ask({.context = "32251@3gpp.org"});
  EXPECT_EQ(first.seconds(), 30);
  EXPECT_EQ(first.grant().u64(Code::cc_total_octets), 1'000'000);
  const Received last = ask({2, 1, {30, 1'000'000}});
  EXPECT_EQ(ocs.balance(alice), 40);
  EXPECT_EQ(last.grant().u64(Code::cc_total_octets), 300'000);
  EXPECT_EQ(last.action(), 0);
}

TEST_F(LabOcs, CountsADuplicateOnceOnAnyConnectionAndAfterTheEnd) {
  ask({});
  const Received update = ask({2, 1, {60}});
  const Received end = ask({3, 2, {5}});
  peer = open();
  EXPECT_EQ(ask({2, 1, {60}}).bytes, update.bytes);
  EXPECT_EQ(ask({3, 2, {5}}).bytes, end.bytes);
  EXPECT_EQ(ask({3, 3, {5}}).result(), 5002);
  EXPECT_EQ(ask({.type = 2, .number = 1, .session = "scp;2"}).result(), 5002);
  EXPECT_EQ(ocs.balance(alice), 85);
  EXPECT_EQ(ocs.counters().duplicates, 2);
}

TEST_F(LabOcs, BoundsItsSessions) {
  settings.max_sessions = 1;
  ask({});
  EXPECT_EQ(ask({.session = "scp;2"}).result(), 5012);
  ask({3, 1});
  ask({.session = "scp;2"});
  ask({.type = 3, .number = 1, .session = "scp;2"});
  EXPECT_EQ(ocs.session("scp;1"), nullptr);
  EXPECT_NE(ocs.session("scp;2"), nullptr);
}

TEST_F(LabOcs, FailsOnDemand) {
  for (const OcsFault fault :
       {OcsFault::drop_request, OcsFault::busy, OcsFault::drop_answer, OcsFault::close}) {
    ocs.fail_next(fault);
  }
  EXPECT_TRUE(ask({}).bytes.empty());
  const Received busy = ask({});
  EXPECT_EQ(busy.result(), 3004);
  EXPECT_EQ(busy.header().flags, diameter::flag::error);
  EXPECT_EQ(ocs.open_sessions(), 0);
  EXPECT_TRUE(ask({}).bytes.empty());
  EXPECT_EQ(ocs.open_sessions(), 1);
  EXPECT_TRUE(ask({3, 1, {9}}).bytes.empty());
  EXPECT_FALSE(ocs.connected(peer));
  EXPECT_EQ(ocs.balance(alice), 141);
}

TEST_F(LabOcs, FailsAShareOfRequests) {
  settings.faults = {{OcsFault::busy, 0.25}};
  int busy = 0;
  for (int count = 0; count < 1000; ++count) busy += ask({}).result() == 3004 ? 1 : 0;
  EXPECT_NEAR(busy, 250, 50);
}

TEST_F(LabOcs, DelaysItsAnswers) {
  settings.delay = 100ms;
  settings.jitter = 50ms;
  std::set<Duration> delays;
  for (int count = 0; count < 20; ++count) {
    EXPECT_TRUE(ask({}).bytes.empty());
    delays.insert(ocs.next_due() - now);
    ocs.advance(now = ocs.next_due());
    EXPECT_EQ(output().seconds(), 60);
  }
  EXPECT_EQ(delays.size(), 20);
  EXPECT_GE(*delays.begin(), 100ms);
  EXPECT_LE(*delays.rbegin(), 150ms);
}

TEST_F(LabOcs, ReauthorisesAndAbortsOnAConnectionThatIsLeft) {
  EXPECT_FALSE(ocs.reauthorise("scp;1"));
  ask({});
  ocs.disconnect(peer);
  EXPECT_FALSE(ocs.abort("scp;1"));
  peer = open("ocs2.example.net");
  ASSERT_TRUE(ocs.reauthorise("scp;1"));
  const Received request = output();
  EXPECT_EQ(request.header().command, Command::re_auth);
  EXPECT_EQ(request.avps().text(Code::origin_host), "ocs2.example.net");
  EXPECT_EQ(request.avps().text(Code::destination_host), "scp.example.net");
  exchange(build(
      Command::re_auth, [](Builder& out) { out.u32(Code::result_code, 2002); }, 0));
  EXPECT_THAT(ocs.counters().client_results, ElementsAre(std::pair(2002, 1)));
  ASSERT_TRUE(ocs.abort("scp;1"));
  EXPECT_EQ(output().header().command, Command::abort_session);
}

TEST_F(LabOcs, WatchesASilentPeer) {
  EXPECT_EQ(exchange(build(Command::device_watchdog, {})).result(), 2001);
  ocs.advance(now += 30s);
  EXPECT_EQ(output().header().command, Command::device_watchdog);
  exchange(build(Command::device_watchdog, {}, 0));
  ocs.advance(now += 30s);
  EXPECT_TRUE(ocs.connected(peer));
  ocs.advance(now += 30s);
  EXPECT_FALSE(ocs.connected(peer));
  EXPECT_EQ(ocs.next_due(), never);
}

TEST_F(LabOcs, DisconnectsFromEitherSide) {
  EXPECT_EQ(exchange(build(Command::disconnect_peer, {})).result(), 2001);
  EXPECT_FALSE(ocs.connected(peer));
  peer = open();
  ocs.take_leave(peer);
  EXPECT_EQ(output().header().command, Command::disconnect_peer);
  exchange(build(Command::disconnect_peer, {}, 0));
  EXPECT_FALSE(ocs.connected(peer));
}

TEST_F(LabOcs, ClosesOnAPeerThatCannotDoCreditControl) {
  for (const Octets& first : {capabilities(16'777'238), encode({}), Octets(40, 'x')}) {
    peer = ocs.connect(now);
    exchange(first);
    EXPECT_FALSE(ocs.connected(peer));
  }
  EXPECT_EQ(ocs.open_sessions(), 0);
}

TEST_F(LabOcs, RejectsAWrongRequestAndStaysConnected) {
  const Received missing = ask({.context = ""});
  EXPECT_EQ(missing.result(), 5005);
  EXPECT_TRUE(missing.avps().group(Code::failed_avp).find(Code::service_context_id));
  EXPECT_EQ(ask({.type = 9}).result(), 5004);
  EXPECT_EQ(ask({.session = "\xff"}).result(), 5004);
  EXPECT_EQ(exchange(build(Command::re_auth, {})).result(), 3001);
  EXPECT_EQ(ask({}).result(), 2001);
  EXPECT_EQ(ask({2, 1, {0, UINT64_MAX}}).result(), 5004);
}

TEST_F(LabOcs, ReadsAStreamByteByByte) {
  for (const std::uint8_t byte : encode({})) ocs.receive(peer, {&byte, 1}, now, utc);
  EXPECT_EQ(output().seconds(), 60);
}

TEST_F(LabOcs, KeepsItsBooksThroughDamagedRequests) {
  std::mt19937 random(1);
  Money taken = 0;
  settings.default_balance = 0;
  ocs.on_charge = [&](const OcsCharge& charge) {
    taken += charge.amount;
    EXPECT_TRUE(from_state_line(to_state_line(charge)));
  };
  for (std::uint32_t count = 0; count < 3000; ++count) {
    if (!ocs.connected(peer)) peer = open();
    Octets message = encode({count % 3 + 1, count % 3, {1}, {}, std::to_string(count / 3)});
    message[4 + random() % (message.size() - 4)] = static_cast<std::uint8_t>(random());
    exchange(message);
  }
  Money left = 0;
  for (const auto& [id, account] : ocs.ledger().accounts()) left += account.balance;
  EXPECT_GT(taken, 0);
  EXPECT_EQ(left + taken, 150);
}

TEST_F(LabOcs, IsRestoredFromItsStateLines) {
  settings.threshold_seconds = 5;
  Ocs second(settings);
  ocs.on_charge = [&](const OcsCharge& charge) {
    second.ledger().book(from_state_line(to_state_line(charge)).value());
  };
  settings.tariff_change = noon + 1h;
  settings.validity = 10s;
  const Received first = ask({.advice = true});
  ask({2, 1, {60}});

  const Ocs::Connection connection = second.connect(now);
  const auto ask_second = [&](const Octets& message) {
    second.receive(connection, message, now, utc);
    return Received{second.take_output(connection)};
  };
  ask_second(capabilities());
  EXPECT_EQ(ask_second(encode({.advice = true})).bytes, first.bytes);
  EXPECT_EQ(ask_second(encode({.session = "scp;2"})).seconds(), 30);
  EXPECT_EQ(ask_second(encode({3, 2, {10}})).result(), 2001);
  EXPECT_EQ(second.balance(alice), 80);
}

TEST(OcsState, SaysWhatIsWrongWithALine) {
  std::string line = to_state_line({.session_id = "a", .balance = 12});
  EXPECT_THAT(from_state_line(line.substr(0, 30)).error(), HasSubstr("not a JSON object"));
  EXPECT_THAT(from_state_line(R"({"version":2})").error(), HasSubstr("not of version 1"));
  line.replace(line.find("12"), 2, "[]");
  EXPECT_EQ(from_state_line(line).error(), "\"balance\" is missing or wrong");
}

}  // namespace
}  // namespace mehari::sim
