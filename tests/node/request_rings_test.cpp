#include "node/request_rings.h"

#include <gtest/gtest.h>

namespace mehari::node {
namespace {

TEST(RequestRings, CarryCopiesOfTheTextsBothWays) {
  HttpRings rings;
  std::string url = "http://127.0.0.1/route";
  const scf::HttpTicket ticket{7, 3, 1};
  ASSERT_TRUE(rings.offer({ticket, 2s, "POST", url, "", "999555010001"}));
  url.assign(url.size(), 'x');
  rings.flush_requests();

  const auto serve = [&](const scf::HttpRequest& request) {
    EXPECT_EQ(request.timeout, 2s);
    EXPECT_EQ(request.method, "POST");
    EXPECT_EQ(request.url, "http://127.0.0.1/route");
    EXPECT_EQ(request.headers, "");
    EXPECT_TRUE(rings.answer({request.ticket, 200, std::string(request.body) + " is ported"}));
  };
  EXPECT_EQ(rings.take_requests(8, serve), 1U);
  rings.flush_answers();

  const auto check = [&](const scf::HttpAnswer& answer) {
    EXPECT_EQ(answer.ticket, ticket);
    EXPECT_EQ(answer.body, "999555010001 is ported");
  };
  EXPECT_EQ(rings.take_answers(8, check), 1U);
}

TEST(RequestRings, AnswerEachRequestThatTheyTookOnceAndInOrder) {
  RequestRings<scf::HttpRequest, scf::HttpAnswer> rings(1 << 16, 1 << 10);
  std::uint32_t offered = 0;
  while (rings.offer({.ticket = {offered}})) ++offered;
  ASSERT_GT(offered, 20U);
  rings.flush_requests();
  rings.take_requests(SIZE_MAX, [&](const scf::HttpRequest& request) {
    EXPECT_TRUE(rings.answer({.ticket = request.ticket}));
  });

  std::uint32_t answered = 0;
  const auto check = [&](const scf::HttpAnswer& answer) {
    EXPECT_EQ(answer.ticket.call_id, answered++);
  };
  do {
    rings.flush_answers();
  } while (rings.take_answers(SIZE_MAX, check) != 0);
  EXPECT_EQ(answered, offered);
}

}  // namespace
}  // namespace mehari::node
