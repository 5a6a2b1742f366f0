// Each test fails if the wraps in its name no longer catch the library's calls.

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <fstream>

#include "sctp/link.h"
#include "tests/sctp/support.h"

namespace mehari::sctp::test {
namespace {

// One copy of the library that talks to itself, from port 1 to port 2.
class Wraps : public testing::Test, public dataplane::Network {
 protected:
  static constexpr std::uint16_t mtu = 1500;

  explicit Wraps(std::string_view own = "198.18.7.7") : address(ip(own)) {}

  void SetUp() override {
    association = client.connect(2).value_or(0);
    exchange();
    ASSERT_EQ(user.events, "up0 ");
  }

  void exchange() {
    library.tick(now += 50ms);
    for (; delivered < packets.size(); ++delivered) {
      const Buffer packet = packets[delivered];
      if (const std::uint8_t port = packet[3]; port != 2) {
        // Sockets are made in the order of their ports.
        library.input({address, address}, first_alias + port - 1, packet, now);
      } else {
        server.on_packet({address, address}, packet, now);
        server.flush(now);
      }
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
  void end_packet() override {
    if (on_output) on_output();
  }

  IpAddress address;
  Instant now = Instant{} + 1000s;
  Buffers packets;
  std::size_t delivered = 0;
  dataplane::Path last_path;
  std::function<void()> on_output;
  Counters counters;
  Library library{*this, counters, now, nullptr};
  config::Link client_config{.local_port = 1, .peer = {address}};
  config::Link server_config{.local_port = 2, .peer = {address}, .association = {.dscp = 26}};
  Recorder user;
  Endpoint client{library, client_config};
  Link server{0, server_config, library, user, counters};
  AssociationId association = 0;
};

TEST_F(Wraps, GetifaddrsAndIfNametoindexOfferOnlyThePorts) {
  address = ip("127.0.0.1");
  EXPECT_TRUE(says(error_of([&] { const Endpoint other(library, client_config); }), "cannot bind"));
}

TEST_F(Wraps, IpOutputAndInputProcessingCarryRealAddressesAndPorts) {
  EXPECT_EQ(last_path.local, address);
  EXPECT_EQ(last_path.remote, address);
  EXPECT_EQ(last_path.dscp, 26);
  EXPECT_EQ(Reader(packets.at(0)).u32(), 0x0001'0002U);
  EXPECT_EQ(Reader(packets.at(1)).u32(), 0x0002'0001U);
}

class Wraps6 : public Wraps {
 protected:
  Wraps6() : Wraps("2001:db8::7") {}
};

TEST_F(Wraps6, Ip6OutputCarriesRealAddressesAndLeavesRoomForItsHeader) {
  client.queue(association, 0, numbered(1, 4000));
  client.transmit(association);
  exchange();
  EXPECT_EQ(user.messages, Buffers{numbered(1, 4000)});
  EXPECT_EQ(last_path.local, address);
  EXPECT_EQ(last_path.remote, address);
  EXPECT_EQ(last_path.dscp, 26);
  EXPECT_EQ(std::ranges::max(packets, {}, &Buffer::size).size(), mtu - 40U);
}

// From here on, the process dies if it opens a socket.
bool forbid_sockets() {
  sock_filter steps[] = {{BPF_LD | BPF_W | BPF_ABS, 0, 0, offsetof(seccomp_data, nr)},
                         {BPF_JMP | BPF_JEQ | BPF_K, 0, 1, SYS_socket},
                         {BPF_RET | BPF_K, 0, 0, SECCOMP_RET_KILL_PROCESS},
                         {BPF_RET | BPF_K, 0, 0, SECCOMP_RET_ALLOW}};
  const sock_fprog program{std::size(steps), steps};
  return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
         prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0;
}

TEST_F(Wraps, GetMtuFromIfnOpensNoKernelSocket) {
  in_child([&] {
    ASSERT_TRUE(forbid_sockets());
    Library other(*this, counters, now, nullptr);
    EXPECT_TRUE(Endpoint(other, client_config).connect(2));
  });
}

// The library holds the association's lock while it sends, so a real one would hang here.
TEST_F(Wraps, MutexLockNeverWaits) {
  in_child([&] {
    std::size_t backlog = 0;
    on_output = [&] { backlog = client.backlog(association); };
    client.queue(association, 0, numbered(1));
    library.api().advance(3000);  // A heartbeat's timer takes the lock.
    EXPECT_GE(backlog, numbered(1).size());
  });
}

TEST_F(Wraps, MutexTrylockKeepsMessagesForTransmit) {
  const std::size_t before = packets.size();
  for (std::uint32_t i = 0; i < 3; ++i) client.queue(association, 0, numbered(i));
  EXPECT_EQ(packets.size(), before);
  client.transmit(association);
  EXPECT_EQ(packets.size(), before + 1);
}

TEST_F(Wraps, ChunkOutputKeepsASackForTransmit) {
  client.queue(association, 0, numbered(1));
  client.transmit(association);
  const std::size_t before = packets.size();
  server.on_packet({address, address}, Buffer(packets.back()), now);
  EXPECT_EQ(packets.size(), before);
  server.flush(now);
  EXPECT_EQ(packets.size(), before + 1);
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
  const std::uint16_t alias = library.add({.port = 3, .peers = {address}});
  sctp_sockstore from = socket_address(address, alias);
  sctp_sockstore to = socket_address(address, 2);
  ASSERT_EQ(api.bindx(sender, &from.sa, 1, SCTP_BINDX_ADD_ADDR), 0);
  ASSERT_EQ(api.connectx(sender, &to.sa, 1, nullptr), 0);
  exchange();

  sctp_sndinfo to_all{.snd_flags = SCTP_SENDALL};
  api.sendv(sender, "abc", 3, nullptr, 0, &to_all, sizeof to_all, SCTP_SENDV_SNDINFO, 0);
  exchange();
  EXPECT_EQ(user.messages, (Buffers{{'a', 'b', 'c'}}));
  api.close(sender);
  exchange();
}

// Only the bare library can send what a Stack refuses to.
TEST_F(Wraps, ALinkSkipsOverlongMessagesWhole) {
  for (const std::size_t size : {Stack::max_message + 1, std::size_t{1'500'000}, std::size_t{10}}) {
    ASSERT_EQ(client.queue(association, 0, numbered(1, size)), SendResult::sent);
  }
  client.transmit(association);
  for (int i = 0; i < 10; ++i) exchange();
  EXPECT_EQ(user.messages, Buffers{numbered(1, 10)});
  EXPECT_EQ(drops(counters.view()), "drop_too_long=2");
}

}  // namespace
}  // namespace mehari::sctp::test
