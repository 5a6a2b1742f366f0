// Each test fails if the wraps in its name no longer catch the library's calls.

#include <fstream>

#include "sctp/library.h"
#include "sctp/link.h"
#include "tests/sctp/support.h"

namespace mehari::sctp::test {
namespace {

// One copy of the library that talks to itself, from port 1 to port 2.
class Wraps : public testing::Test, dataplane::Network {
 protected:
  static constexpr std::uint16_t mtu = 1500;

  void SetUp() override {
    server.bind(address);
    server.listen();
    client.bind(address);
    association = client.connect({&address, 1}, server.port()).value();
    exchange();
  }

  void exchange() {
    library.tick(now += 50ms);
    for (; delivered < packets.size(); ++delivered) {
      library.input({address, address}, Buffer(packets[delivered]), now);
    }
  }

  std::vector<dataplane::LocalAddress> addresses() const override { return {{address, mtu}}; }
  std::optional<IpAddress> source_for(const IpAddress& /*remote*/) const override {
    return address;
  }
  MutableBytes begin_packet(const dataplane::Path& path, std::size_t size) override {
    last_path = path;
    return packets.emplace_back(size);
  }
  void end_packet() override {}

  IpAddress address = ip("198.18.7.7");
  Instant now = Instant{} + 1000s;
  Buffers packets;
  std::size_t delivered = 0;
  dataplane::Path last_path;
  Counters counters;
  Library library{*this, counters, now};
  std::vector<Arrival> inbox;
  Endpoint client{library.api(), 1, mtu, inbox};
  Endpoint server{library.api(), 2, mtu, inbox};
  AssociationId association = 0;
};

TEST_F(Wraps, GetifaddrsAndIfNametoindexOfferOnlyThePorts) {
  EXPECT_TRUE(says(error_of([&] { server.bind(ip("127.0.0.1")); }), "cannot bind"));
}

TEST_F(Wraps, IpOutputAndInputProcessingCarryRealAddresses) {
  EXPECT_EQ(last_path.local, address);
  EXPECT_EQ(last_path.remote, address);
  ASSERT_EQ(inbox.size(), 2U);
  EXPECT_EQ(inbox[0].peer.address, address);
  EXPECT_EQ(inbox[0].peer.port, client.port());
}

TEST_F(Wraps, CalculateCksumIsLeftToTheNetwork) {
  for (const Buffer& packet : packets) EXPECT_EQ(Reader(Bytes(packet).subspan(8)).u32(), 0U);
}

TEST_F(Wraps, GettimeofdayStampsTheCookieWithOurClock) {
  const std::int64_t seconds = (1000s + 24h) / 1s;
  const Buffer& init_ack = packets.at(1);
  EXPECT_FALSE(std::ranges::search(init_ack, bytes_of(seconds)).empty());
}

TEST_F(Wraps, ThreadCreateStartsNoThread) {
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
    std::string name;
    std::getline(std::ifstream(task.path() / "comm"), name);
    EXPECT_FALSE(name.starts_with("SCTP")) << name;
  }
}

TEST_F(Wraps, WakeupIteratorRunsItInline) {
  const Api& api = library.api();
  struct socket* sender =
      api.socket(AF_INET, SOCK_SEQPACKET, IPPROTO_SCTP, nullptr, nullptr, 0, nullptr);
  api.set_non_blocking(sender, 1);
  sockaddr_in to = socket_address(address, server.port());
  AssociationId id = 0;
  ASSERT_EQ(api.connectx(sender, reinterpret_cast<sockaddr*>(&to), 1, &id), 0);
  exchange();

  sctp_sndinfo to_all{.snd_flags = SCTP_SENDALL};
  api.sendv(sender, "abc", 3, nullptr, 0, &to_all, sizeof to_all, SCTP_SENDV_SNDINFO, 0);
  exchange();
  EXPECT_TRUE(equal(inbox.back().bytes(), Buffer{'a', 'b', 'c'}));
  api.close(sender);
  exchange();
}

// Only the bare library can send what a Stack refuses to.
TEST_F(Wraps, ALinkSkipsOverlongMessagesWhole) {
  inbox.clear();
  for (const std::size_t size : {Stack::max_message + 1, std::size_t{1'500'000}, std::size_t{10}}) {
    ASSERT_EQ(client.send(association, 0, numbered(1, size), false), SendResult::sent);
  }
  for (int i = 0; i < 10; ++i) exchange();

  Recorder user;
  Link link(0, {}, server, user, counters);
  EXPECT_GT(inbox.size(), 3U);
  for (const Arrival& arrival : inbox) link.on_message(arrival, now);
  EXPECT_EQ(user.messages, Buffers{numbered(1, 10)});
  EXPECT_EQ(drops(counters.view()), "drop_too_long=2");
}

}  // namespace
}  // namespace mehari::sctp::test
