// Several cores and workers, and the rings between them.
#include <set>

#include "tests/charging/fixture.h"

namespace mehari::charging {
namespace {

class Workers : public ClientFixture {
 protected:
  static constexpr unsigned cores = 3;

  // Its messages have the worker's number in place of a peer's.
  struct Line final : diameter::Transport {
    Line(unsigned its_worker, std::deque<Sent>& all) : worker(its_worker), sent(all) {}
    void connect(PeerId /*peer*/) override {}
    void close(PeerId /*peer*/) override {}
    void send(PeerId /*peer*/, Bytes message) override {
      sent.push_back({worker, {message.begin(), message.end()}});
    }

    unsigned worker;
    std::deque<Sent>& sent;
  };

  Workers() { config.ocs_peers.pop_back(); }

  // Gives each worker's Origin-Host.
  std::vector<std::string> start_workers() {
    config.diameter->workers = 2;
    node = std::make_unique<test::CreditNode>(
        test::CreditNode::Setup{
            .config = config,
            .transports = {&first_, &second_},
            .deliver = [this](const CreditAnswer& each) { told.push_back(each); },
            .disk = disk,
            .cores = cores},
        now, start_utc);
    poll();
    std::vector<std::string> hosts;
    for (unsigned number = 0; number < 2; ++number) {
      node->worker(number).on_connected(0, {}, now);
      const Sent hello = next();
      hosts.emplace_back(hello.avps().text(Code::origin_host));
      succeed(hello);
    }
    return hosts;
  }
  void hear(unsigned number, const Header& header, std::string_view session_id) {
    const Octets bytes = built(header, [&](Builder& out) {
      if (!session_id.empty()) out.text(Code::session_id, session_id);
      if (!header.is_request()) out.u32(Code::result_code, result::success);
      out.text(Code::origin_host, origin);
      out.text(Code::origin_realm, "example.net");
      out.u32(Code::auth_application_id, diameter::credit_control_application);
    });
    node->worker(number).on_bytes(0, bytes, now);
    poll();
  }
  void succeed(const Sent& asked) {
    hear(asked.peer, asked.header().answer(result::success), asked.avps().text(Code::session_id));
  }
  Sent begin_on(unsigned core, std::uint64_t call) {
    EXPECT_TRUE(node->client(core).offer(request(RequestType::initial, 0, call), 0));
    poll();
    return next();
  }

 private:
  Line first_{0, sent};
  Line second_{1, sent};
};

TEST_F(Workers, HaveNamesOfTheirOwnUnlessTheyShareOne) {
  EXPECT_EQ(start_workers(), (std::vector<std::string>{"scp.example.net", "scp-2.example.net"}));
  const Sent first = begin_on(1, 4);
  EXPECT_EQ(first.peer, 1U);
  EXPECT_EQ(first.avps().text(Code::origin_host), "scp-2.example.net");
  EXPECT_EQ(first.avps().text(Code::session_id), "scp.example.net;0;4");
  disk.clear();
  config.diameter->shared_origin_host = true;
  EXPECT_EQ(start_workers(), std::vector<std::string>(2, "scp.example.net"));
}

TEST_F(Workers, GiveEachAnswerToItsCoreAndShareNoIdentifier) {
  start_workers();
  std::set<std::uint32_t> identifiers;
  for (unsigned call = 0; call < 30; ++call) {
    const Sent first = begin_on(call % cores, call);
    identifiers.insert(first.header().end_to_end);
    succeed(first);
    ASSERT_EQ(told.size(), call + 1);
  }
  EXPECT_EQ(identifiers.size(), 30U);
  Sent misled = begin_on(1, 31);
  misled.peer = 0;
  succeed(misled);
  EXPECT_EQ(count(Counter::drop_stray_answer), 1U);
}

TEST_F(Workers, FindTheSessionOfAReAuthRequestOnAnyCore) {
  start_workers();
  const auto reauthorise = [this](unsigned number, std::uint64_t call) {
    hear(number, {flag::request, Command::re_auth, diameter::credit_control_application, 7, 7},
         fmt::format("scp.example.net;0;{}", call));
    const Sent reply = next();
    EXPECT_TRUE(reply.peer == number && sent.empty());
    return reply.avps().u32(Code::result_code);
  };
  for (unsigned call = 0; call < cores * cores; ++call) {
    succeed(begin_on(call / cores, call));
    for (const unsigned number : {0, 1}) {
      EXPECT_EQ(reauthorise(number, call), result::limited_success);
      EXPECT_EQ(reauthorise(number, 100 + call), result::unknown_session_id);
    }
  }
  EXPECT_EQ(count(Counter::reauthorisations), 2 * cores * cores);
}

TEST_F(Workers, CarryMessagesThatAreLongerThanARingTakes) {
  ro().avps = {{{{64'999}}, Octets(20'000, 'x'), false}};
  start_open();
  begin();
  const Sent first = next();
  EXPECT_EQ(first.avps().text(diameter::make_code(64'999, 0)), std::string(20'000, 'x'));
  answer(first, result::success, [](Builder& out) {
    out.octets(diameter::make_code(64'999, 0), Octets(60'000, 'y'), false);
  });
  EXPECT_EQ(told.at(0).result, result::success);
}

TEST_F(Workers, LoseNothingWhenTheRingsAreFull) {
  constexpr std::uint64_t calls = 900;
  start_open();
  node->workers_hang = true;
  for (std::uint64_t call = 1; call <= calls; ++call) begin(call);
  EXPECT_LT(count(Counter::sent), calls);
  node->workers_hang = false;
  advance(10ms);
  ASSERT_EQ(sent.size(), calls);
  for (const Sent& each : sent) {
    const Octets bytes = built(each.header().answer(result::success), [](Builder& out) {
      out.u32(Code::result_code, result::success);
      out.octets(diameter::make_code(64'999, 0), Octets(2000), false);
    });
    worker().on_bytes(0, bytes, now);
  }
  advance(100ms);
  EXPECT_EQ(std::ranges::count(told, result::success, &CreditAnswer::result), calls);
}

TEST_F(Workers, DropARequestForAConnectionThatHasClosed) {
  config.ocs_peers.push_back({.priority = 1});
  start_open();
  node->workers_hang = true;
  begin();
  node->workers_hang = false;
  lose(0);
  EXPECT_EQ(next().peer, 1U);
  EXPECT_EQ(count(Counter::drop_late_request), 1U);
}

TEST_F(Workers, AreWokenAtOnceForARequestAndNotWhileAllIsQuiet) {
  start_open();
  begin();
  EXPECT_EQ(node->wake_ups, 1U);
  answer(next(), result::success);
  advance(10s);
  EXPECT_EQ(node->wake_ups, 1U);
  EXPECT_EQ(client->next_deadline(), never);
}

}  // namespace
}  // namespace mehari::charging
