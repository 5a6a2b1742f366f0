// Sessions in the checkpoint log: what waits for it, and what the next run or node makes of them.
#include <random>

#include "tests/charging/fixture.h"

namespace mehari::charging {
namespace {

class Custody : public ClientFixture {
 protected:
  using Rows = std::vector<std::string>;
  using Doubt = checkpoint::Doubt;
  using Hold = Client::Hold;
  using enum RequestType;

  Custody() { config.ocs_peers.pop_back(); }

  void start_call() {
    start_open();
    begin();
    answer(next(), result::success);
    told.clear();
  }
  void share(std::uint64_t call = 1) {
    client->share(call, shared_at = node->log().next());
    poll();
  }
  // The node is killed, and its call is taken up again.
  void resume(Doubt doubt = Doubt::none) {
    sent.clear();
    start(doubt);
    client->attach(1, 77, now);
    const Sent hello = greeting(0);
    answer(hello, result::success, [](Builder& out) {
      out.u32(Code::auth_application_id, diameter::credit_control_application);
    });
  }
  std::optional<std::uint32_t> reauthorise(std::string_view id) {
    return ask(Command::re_auth, [&](Builder& out) { out.text(Code::session_id, id); });
  }
};

TEST_F(Custody, WritesOneEntryForARequestAndOneForItsAnswer) {
  start_call();
  EXPECT_EQ(node->writes, 2U);
  EXPECT_LT(disk.begin()->second.size(), 48U);
  report(terminate, 1, 5);
  answer(next(), result::success);
  EXPECT_EQ(node->writes, 4U);
  EXPECT_EQ(disk.size() + node->log().entries(), 0U);
}

TEST_F(Custody, SendsARequestOnlyOnceTheLogHasIt) {
  start_call();
  node->writes_hang = true;
  report(update, 1, 60);
  advance(1s);
  EXPECT_TRUE(sent.empty() && client->is_waiting());
  node->writes_hang = false;
  advance(1ms);
  EXPECT_FALSE(next().repeated());
}

TEST_F(Custody, GoesOnWithoutADiskThatStalls) {
  start_call();
  node->writes_hang = true;
  report(update, 1, 60);
  advance(checkpoint::Log::stalled_after + 200ms);
  answer(next(), result::success);
  EXPECT_EQ(told.back().result, result::success);
}

TEST_F(Custody, RepeatsForACallThatIsResumedWhatItWasWaitingFor) {
  start_call();
  report(update, 1, 60);
  const Sent first = next();
  resume();
  const Sent repeat = next();
  EXPECT_TRUE(repeat.repeated());
  EXPECT_EQ(repeat.header().end_to_end, first.header().end_to_end);
  answer(repeat, result::success);
  ASSERT_EQ(told.size(), 1U);
  EXPECT_EQ(told[0].session.reference, 77U);
  EXPECT_EQ(told[0].kind, CreditAnswer::Kind::answer);
  EXPECT_EQ(count(Counter::recovered), count(Counter::journal_cleared));
}

TEST_F(Custody, ForgetsInTimeASessionWhoseCallIsNeverHeardOf) {
  start_call();
  start_open();
  EXPECT_EQ(reauthorise("scp.example.net;0;1"), result::too_busy);
  advance_alive(Client::linger_time - 1s);
  EXPECT_EQ(disk.size(), 1U);
  advance_alive(2s);
  EXPECT_EQ(disk.size(), 0U);
}

TEST_F(Custody, TrustsAfterAPowerCutOnlyWhatWasKeptAndAfterAGapNothing) {
  ro().detects_repeats = false;
  const auto state_after = [this](Doubt doubt, bool is_kept) {
    disk.clear();
    start_call();
    is_kept ? lose(0) : client->hold(Hold::all);
    report(terminate, 1, 34);
    start(doubt);
    return listed().at(0);
  };
  EXPECT_EQ(state_after(Doubt::none, false), "owed 34");
  EXPECT_EQ(state_after(Doubt::power_cut, false), "in_doubt 34");
  EXPECT_EQ(state_after(Doubt::power_cut, true), "owed 34");
  EXPECT_EQ(state_after(Doubt::gap, true), "in_doubt 34");
}

TEST_F(Custody, HoldsBackOnlySharedSessionsWhileTheClusterIsAway) {
  start_call();
  share();
  node->cluster_is_away = true;
  report(update, 1, 60);
  shared_at = 0;
  begin(2);
  answer(next(), result::success);
  advance(Client::patience_with_cluster - 1ms);
  EXPECT_EQ(told.size(), 1U);
  advance(1ms);
  EXPECT_TRUE(told.back().held_back && told.back().kind == CreditAnswer::Kind::unavailable);
  EXPECT_EQ(listed(), Rows{"owed 60"});
  advance(5s);
  EXPECT_TRUE(sent.empty());
  node->cluster_is_away = false;
  advance(20ms);
  answer(next(), result::success);
  EXPECT_EQ(listed(), Rows{});
  EXPECT_EQ(told.size(), 2U);
}

TEST_F(Custody, WaitsForTheClusterWithARequestThatIsSharedOnItsWay) {
  start_call();
  node->writes_hang = node->cluster_is_away = true;
  report(update, 1, 60);
  share();
  node->writes_hang = false;
  advance(100ms);
  EXPECT_TRUE(sent.empty());
  client->share(1, 0);
  poll();
  EXPECT_EQ(next().seconds(), 60U);
}

TEST_F(Custody, SendsAnotherNodesSessionUnderItsOwnName) {
  start_call();
  share();
  report(update, 1, 60);
  next();
  config.diameter->origin_host = "other.example.net";
  disk.clear();
  start_open();
  const Octets entry = cluster.at({1, 0});
  ASSERT_TRUE(client->adopt({1}, entry, {node->log().next(), Doubt::none, true}, now));
  ASSERT_TRUE(client->adopt({1}, entry, {node->log().next(), Doubt::none, true}, now));
  client->attach(1, 5, now);
  poll();
  const Sent repeat = next();
  EXPECT_EQ(repeat.avps().text(Code::origin_host), "other.example.net");
  answer(repeat, result::success);
  EXPECT_TRUE(sent.empty() && listed().empty());
  EXPECT_EQ(reauthorise("other.example.net;0;1"), result::unknown_session_id);
  EXPECT_EQ(reauthorise("scp.example.net;0;1"), result::limited_success);
  report(terminate, 2, 5);
  EXPECT_EQ(next().avps().text(Code::session_id), "scp.example.net;0;1");
}

TEST_F(Custody, RefusesAnEntryThatIsCutShort) {
  start_call();
  const std::size_t head = disk.at({1, 0}).size();
  report(update, 1, 60);
  const Octets entry = disk.at({1, 0});
  for (std::size_t size = 0; size < entry.size(); ++size) {
    const bool taken = client->adopt({9}, Bytes(entry).first(size), {.must_write = true}, now);
    EXPECT_EQ(taken, size == head) << size;
  }
}

TEST_F(Custody, ChargesInASessionOfItsOwnTheRemainderOfACallThatItHasGivenUp) {
  start_call();
  share();
  node->cluster_is_away = true;
  report(update, 1, 60);
  advance(2s);
  std::pmr::vector<std::uint8_t> last;
  client->surrender(1, &last);
  poll();
  EXPECT_EQ(listed(), Rows{});
  EXPECT_EQ(node->log().entries() + client->pending() + client->backlog(), 0U);
  EXPECT_EQ(disk.size(), 1U) << "it is not erased";

  client->charge_remainder(1, last, 7, false, now);
  client->charge_remainder(1, last, 9, true, now);
  client->surrender(1, nullptr);
  advance(100ms);
  EXPECT_EQ(listed(), (Rows{"in_doubt 9", "owed 7"}));
  const Sent first = next();
  EXPECT_TRUE(first.avps().text(Code::session_id).starts_with("scp.example.net;0;1;resend"));
  answer(first, result::success);
  advance(100ms);
  const Sent closing = next();
  EXPECT_EQ(closing.seconds(), 7U);
  EXPECT_EQ(closing.avps().u32(Code::cc_request_type), 3U);
  answer(closing, result::success);
  EXPECT_EQ(listed(), Rows{"in_doubt 9"});
}

TEST_F(Custody, GivesUpWhatTheClusterHasAndSendsTheRest) {
  start_call();
  share();
  const checkpoint::Commit stored = shared_at;
  node->cluster_is_away = true;
  report(terminate, 1, 5);
  shared_at = node->log().next();
  begin(2);
  EXPECT_FALSE(client->surrender_rest(stored, 1));
  EXPECT_TRUE(client->surrender_rest(stored, 1));
  poll();
  EXPECT_EQ(next().avps().text(Code::session_id), "scp.example.net;0;2");
  EXPECT_TRUE(sent.empty());
}

TEST_F(Custody, LeavesAsUnsentWhatItHolds) {
  ro().detects_repeats = false;
  start_call();
  node->writes_hang = true;
  report(update, 1, 60);
  client->hold(Hold::all);
  node->writes_hang = false;
  advance(1s);
  EXPECT_TRUE(sent.empty() && !client->has_in_flight(Hold::all));
  resume();
  const Sent first = next();
  EXPECT_TRUE(first.seconds() == 60U && !first.repeated());
}

TEST_F(Custody, HoldsSharedSessionsAloneUntilItIsToldToGoOn) {
  start_call();
  share();
  client->hold(Hold::shared);
  report(update, 1, 60);
  shared_at = 0;
  begin(2);
  EXPECT_EQ(next().seconds(), std::nullopt);
  EXPECT_TRUE(sent.empty() && client->has_in_flight(Hold::all));
  EXPECT_FALSE(client->has_in_flight(Hold::shared));
  client->hold(Hold::none);
  poll();
  EXPECT_EQ(next().seconds(), 60U);
  EXPECT_TRUE(client->has_in_flight(Hold::shared));
}

TEST_F(Custody, SweepsWhatIsDueAndNothingElse) {
  start_open();
  for (std::uint64_t call = 1; call <= 6; ++call) {
    begin(call);
    answer(next(), result::success);
  }
  share(2);
  node->log().rewrite_all();
  poll();
  share(3);
  const std::size_t before = node->writes;
  EXPECT_FALSE(client->sweep(4));
  EXPECT_TRUE(client->sweep(4));
  poll();
  EXPECT_FALSE(node->log().has_due());
  EXPECT_EQ(node->writes - before, 5U);
}

// The OCS debits each copy that it gets. Like a call's checkpoint, `stored` counts only what the
// disk has.
TEST_F(Custody, NeitherDoublesNorLosesAChargeWhenTheNodeIsKilledAtAnyTime) {
  ro().detects_repeats = false;
  std::mt19937 random(1);
  std::map<std::uint64_t, std::uint32_t> debited;
  std::deque<Sent> unanswered;
  const auto serve = [&](unsigned percent) {
    for (const Sent& each : std::exchange(sent, {})) {
      if (const auto name =
              parse_session_id(each.avps().text(Code::session_id), "scp.example.net")) {
        EXPECT_EQ(debited[name->call_id] & each.seconds().value_or(0), 0U) << name->call_id;
        debited[name->call_id] += each.seconds().value_or(0);
      }
      unanswered.push_back(each);
    }
    for (const Sent& each : std::exchange(unanswered, {})) {
      random() % 100 < percent ? answer(each, result::success) : unanswered.push_back(each);
    }
  };
  constexpr std::uint64_t calls = 60;
  std::vector<std::uint32_t> offered(calls);
  std::vector<std::uint32_t> stored = offered;
  start_open();
  while (std::ranges::min(stored) < 4) {
    const std::uint64_t call = random() % calls;
    if (const std::uint32_t number = offered[call]; number < 4) {
      CreditRequest each = request(number == 0  ? initial
                                   : number < 3 ? update
                                                : terminate,
                                   number, call);
      if (number != 0) each.used = {.seconds = 1U << number};
      offer(each);
      ++offered[call];
      if (!node->writes_hang) stored = offered;
    }
    if (random() % 5 == 0) node->writes_hang = !node->writes_hang;
    advance(10ms);
    if (!node->writes_hang) stored = offered;
    serve(40);
    if (random() % 25 != 0) continue;
    serve(0);
    unanswered.clear();
    offered = stored;
    start_open();
  }
  node->writes_hang = false;
  for (unsigned round = 0; round < 100; ++round, advance(100ms)) serve(100);

  EXPECT_EQ(client->charges().count(Charge::owed) + client->pending(), 0U);
  EXPECT_GT(client->charges().count(Charge::in_doubt), 3U);
  std::map<std::uint64_t, std::uint32_t> doubted;
  for (const ListedCharge& each : client->charges().list()) {
    doubted[each.id.call_id] += each.units.seconds.value_or(0);
  }
  for (std::uint64_t call = 0; call < calls; ++call) {
    // Each request has a bit of its own.
    EXPECT_EQ(debited[call] | doubted[call], 2U + 4U + 8U) << call;
  }
}

}  // namespace
}  // namespace mehari::charging
