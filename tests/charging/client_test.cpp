// Sessions: their order, failover, the backlog, and the OCS's own requests.
#include <spdlog/sinks/ostream_sink.h>

#include <sstream>

#include "tests/charging/fixture.h"

namespace mehari::charging {
namespace {

using Kind = CreditAnswer::Kind;

class Credit : public ClientFixture {
 protected:
  void start_session() {
    start_open();
    begin();
    const Sent first = next();
    session_id = first.avps().text(Code::session_id);
    answer(first, result::success);
    told.clear();
  }
  std::optional<std::uint32_t> ask_about(Command command, std::string_view id) {
    return ask(command, [&](Builder& out) { out.text(Code::session_id, id); });
  }

  std::string session_id;
};

TEST_F(Credit, KeepsOneRequestOutstandingInASession) {
  start_session();
  report(RequestType::update, 1, 60);
  report(RequestType::terminate, 2, 1);
  const Sent update = next();
  EXPECT_TRUE(sent.empty());
  answer(update, result::success);
  const Sent last = next();
  EXPECT_EQ(last.seconds(), 1U);
  EXPECT_EQ(last.credit().u32(Code::service_identifier), 1U);
  answer(last, result::success);
  EXPECT_EQ(told.size(), 2U);
  EXPECT_EQ(client->sessions(), 0U);
}

TEST_F(Credit, FailsOverAtTxWithTheTFlagAndTakesOnlyTheFirstAnswer) {
  start_session();
  report(RequestType::update, 1, 60);
  const Sent first = next();
  advance(2s);
  const Sent probe = next();
  const Sent second = next();
  EXPECT_EQ(probe.header().command, Command::device_watchdog);
  EXPECT_EQ(second.peer, 1U);
  EXPECT_TRUE(second.repeated() && !first.repeated());
  EXPECT_EQ(second.header().end_to_end, first.header().end_to_end);
  answer(first, result::success);
  answer(second, result::success);
  EXPECT_EQ(told.size(), 1U);
  EXPECT_EQ(count(Counter::drop_stray_answer), 1U);
}

TEST_F(Credit, FailsOverAtOnceWhenThePeerIsBusyOrGone) {
  start_open();
  begin(1);
  begin(2);
  answer(next(), result::too_busy);
  EXPECT_EQ(next().peer, 0U);
  EXPECT_EQ(next().peer, 1U);
  lose(0);
  EXPECT_EQ(next().peer, 1U);
  EXPECT_EQ(count(Counter::failovers), 2U);
  EXPECT_TRUE(told.empty());
}

TEST_F(Credit, AnswersACallAtOnceThatNoOcsIsThereAndForgetsItIfItCostsNothing) {
  start();
  begin();
  ASSERT_EQ(told.size(), 1U);
  EXPECT_EQ(told[0].kind, Kind::unavailable);
  report(RequestType::terminate, 1, 0);
  open(0);
  advance(10s);
  EXPECT_TRUE(sent.empty());
  EXPECT_EQ(client->sessions() + disk.size(), 0U);
}

TEST_F(Credit, KeepsAnEndedSessionAndSendsItInOrderAfterARestart) {
  start_session();
  lose(0);
  lose(1);
  report(RequestType::update, 1, 60);
  report(RequestType::terminate, 2, 34);
  EXPECT_EQ(kept(), 1U);

  start();
  open(1);
  for (const std::uint32_t seconds : {60, 34}) {
    advance(1s);
    const Sent replayed = next();
    EXPECT_TRUE(!replayed.repeated() && sent.empty());
    EXPECT_EQ(replayed.avps().text(Code::session_id), session_id);
    EXPECT_EQ(replayed.seconds(), seconds);
    answer(replayed, result::success);
  }
  EXPECT_EQ(disk.size(), 0U);
  EXPECT_EQ(told.size(), 2U);
}

TEST_F(Credit, KeepsAFinalReportWhenItFailsOver) {
  start_session();
  report(RequestType::terminate, 1, 5);
  advance(2s);
  EXPECT_EQ(kept(), 1U);
  answer(Sent(sent.back()), result::success);
  EXPECT_EQ(disk.size(), 0U);
}

TEST_F(Credit, KeepsWhatIsUnansweredAtTheStop) {
  start_session();
  report(RequestType::terminate, 1, 5);
  client->stop(now);
  poll();
  EXPECT_EQ(kept(), 1U);
  EXPECT_TRUE(told.empty());
}

TEST_F(Credit, CountsAsPendingOnlyWhatTheBacklogHasNoRoomFor) {
  config.diameter->max_backlog = 3;
  config.diameter->max_pending = 2;
  start();
  for (std::uint64_t call = 1; call <= 5; ++call) {
    EXPECT_EQ(client->is_backlog_full(), call > 3);
    offer(request(RequestType::debit, 0, call));
    EXPECT_EQ(client->pending(), call > 3 ? call - 3 : 0);
  }
  EXPECT_FALSE(client->offer(request(RequestType::debit, 0, 6), 0));
  client->expect_stop(now);
  offer(request(RequestType::debit, 0, 6));
  start();
  EXPECT_EQ(client->backlog(), 6U);
}

TEST_F(Credit, MakesRoomWithSessionsThatOweNothing) {
  config.diameter->max_pending = 4;
  start();
  for (std::uint64_t call = 1; call <= 20; ++call) begin(call);
  EXPECT_EQ(client->pending(), 2U);
  EXPECT_EQ(client->backlog(), 18U);
}

TEST_F(Credit, LogsEachChargeThatAFailedDiskLacksAtTheStop) {
  start_session();
  node->log().note_disk_failing(true);
  node->writes_hang = true;
  report(RequestType::terminate, 1, 5);
  EXPECT_EQ(next().seconds(), 5U);
  client->stop(now);
  std::ostringstream text;
  const auto usual = spdlog::default_logger();
  spdlog::set_default_logger(
      std::make_shared<spdlog::logger>("", std::make_shared<spdlog::sinks::ostream_sink_st>(text)));
  client->log_unsaved();
  spdlog::set_default_logger(usual);
  EXPECT_NE(text.str().find("charge 0-1-0-1 (owed): 5 s of 999555020001"), std::string::npos);
}

TEST_F(Credit, KeepsAReportThatARelayCannotDeliver) {
  config.ocs_peers.pop_back();
  start_session();
  report(RequestType::terminate, 1, 5);
  answer(next(), result::unable_to_deliver);
  EXPECT_EQ(kept(), 1U);
  advance(3s);
  answer(next(), result::success);
  EXPECT_EQ(disk.size(), 0U);
}

TEST_F(Credit, CountsAReportThatTheOcsRefusesForGood) {
  start_session();
  report(RequestType::terminate, 1, 5);
  answer(next(), result::unknown_session_id);
  EXPECT_EQ(count(Counter::reports_refused), 1U);
  EXPECT_EQ(client->sessions(), 0U);
}

TEST_F(Credit, RefusesRequestsPastMaxPending) {
  config.diameter->max_pending = 2;
  start_open();
  begin(1);
  begin(2);
  EXPECT_FALSE(client->offer(request(RequestType::initial, 0, 3), 0));
}

TEST_F(Credit, RefundsOnlyADebitThatWasMade) {
  start_open();
  for (const std::uint32_t code : {result::credit_limit_reached, result::success}) {
    offer(request(RequestType::debit, 0, code));
    offer(request(RequestType::refund, 1, code));
    answer(next(), code, [](Builder& out) { out.text(Code::refund_information, "debit-7"); });
  }
  const Sent refund = next();
  EXPECT_EQ(refund.avps().text(Code::session_id), "scp.example.net;0;2001;refund");
  EXPECT_EQ(refund.credit().text(Code::refund_information), "debit-7");
  EXPECT_TRUE(sent.empty());
}

TEST_F(Credit, PassesOnReauthorisationAndAbort) {
  start_session();
  EXPECT_EQ(ask_about(Command::re_auth, session_id), result::limited_success);
  EXPECT_EQ(ask_about(Command::abort_session, session_id), result::success);
  EXPECT_EQ(ask_about(Command::re_auth, session_id + "9"), result::unknown_session_id);
  ASSERT_EQ(told.size(), 2U);
  EXPECT_EQ(told[0].kind, Kind::reauthorise);
  EXPECT_EQ(told[1].kind, Kind::abort);
}

TEST_F(Credit, HonoursTheMBitAndStaysConnected) {
  start_session();
  const auto unknown = [this](bool mandatory) {
    return [this, mandatory](Builder& out) {
      out.text(Code::session_id, session_id);
      out.octets(diameter::make_code(64'999, 0), {}, mandatory);
    };
  };
  EXPECT_EQ(ask(Command::re_auth, unknown(true)), result::avp_unsupported);
  EXPECT_EQ(ask(Command{999}, unknown(false)), result::command_unsupported);
  EXPECT_EQ(ask(Command::re_auth, [](Builder&) {}), result::missing_avp);
  for (const bool mandatory : {false, true}) {
    report(RequestType::update, mandatory ? 2 : 1, 60);
    answer(next(), result::success, unknown(mandatory));
    EXPECT_EQ(told.back().kind, mandatory ? Kind::unavailable : Kind::answer);
  }
  EXPECT_EQ(count(Counter::connection_failures), 0U);
}

}  // namespace
}  // namespace mehari::charging
