#include "cli/sim/ocs_server.h"

#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/signal_set.hpp>
#include <fmt/format.h>

#include <charconv>
#include <list>

#include "base/errors.h"
#include "config/credit.h"
#include "node/credit_sctp.h"

namespace mehari::cli {
namespace {

using Tcp = asio::ip::tcp;

constexpr std::size_t max_ocs_clients = 256;
constexpr std::size_t max_unsent = 16 << 20;
constexpr Duration leave_patience = 1s;

Tcp::endpoint endpoint_of(const std::string& text) {
  const std::size_t colon = text.rfind(':');
  std::string host = text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  std::error_code wrong;
  const asio::ip::address address = asio::ip::make_address(host, wrong);
  std::uint16_t port = 0;
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data() + (colon + 1), end, port);
  if (wrong || parsed.ec != std::errc() || parsed.ptr != end) {
    throw UsageError(fmt::format(
        "--listen: \"{}\" is no address and port, as 127.0.0.1:3868 or [::1]:3868", text));
  }
  return {address, port};
}

void listen_on(Tcp::acceptor& acceptor, const std::vector<std::string>& listen, bool sctp) {
  if (!sctp && listen.size() > 1) throw UsageError("--listen: several only with --transport sctp");
  const Tcp::endpoint first = endpoint_of(listen.front());
  std::vector<IpAddress> addresses;
  for (const std::string& text : listen) {
    const Tcp::endpoint each = endpoint_of(text);
    if (each.port() != first.port()) throw UsageError("--listen: all must have the same port");
    addresses.push_back(node::address_of(each));
  }
  const auto refusal = [&](const std::string& cause) {
    return std::runtime_error(
        fmt::format("cannot listen on {}: {}", fmt::join(listen, ","), cause));
  };
  try {
    if (sctp) {
      node::listen_for_associations(acceptor, addresses, first.port(), config::Diameter().timeout);
    } else {
      acceptor = Tcp::acceptor(acceptor.get_executor(), first);
    }
  } catch (const std::system_error& error) {
    throw refusal(error.code().message());
  } catch (const std::runtime_error& error) {
    throw refusal(error.what());
  }
}

class OcsServer {
 public:
  OcsServer(sim::Ocs& ocs, const std::vector<std::string>& listen, bool sctp)
      : ocs_(ocs), sctp_(sctp) {
    listen_on(acceptor_, listen, sctp);
    signals_.add(SIGUSR2);
    // A parent may have left them blocked.
    sigset_t none;
    sigemptyset(&none);
    pthread_sigmask(SIG_SETMASK, &none, nullptr);
    std::signal(SIGPIPE, SIG_IGN);
  }

  std::string address() const {
    const Tcp::endpoint own = acceptor_.local_endpoint();
    const std::string host = own.address().to_string();
    return fmt::format("{}:{}", own.address().is_v6() ? "[" + host + "]" : host, own.port());
  }

  const Histogram& answer_times() const { return answer_times_; }

  void run() {
    accept();
    await_signal();
    while (stop_by_ == never || (!clients_.empty() && Clock::now() < stop_by_)) {
      io_.run_one_until(std::min({ocs_.next_due(), stop_by_, Clock::now() + 1h}));
      ocs_.advance(Clock::now());
      std::erase_if(clients_, [&](const auto& client) { return !flush(client); });
    }
  }

 private:
  struct Client {
    Tcp::socket socket;
    sim::Ocs::Connection connection;
    std::array<std::uint8_t, 65'536> input;
    std::vector<std::uint8_t> unsent;
    std::uint64_t unanswered = 0;  // credit requests since the last whole write
    Instant read_at;               // of the first of those
    bool blocked = false;
    bool failed = false;
  };
  using Shared = std::shared_ptr<Client>;

  void accept() {
    acceptor_.async_accept([this](std::error_code error, Tcp::socket socket) {
      if (stop_by_ != never) return;
      if (error) throw std::system_error(error, "cannot accept a connection");
      accept();
      if (clients_.size() >= max_ocs_clients) return;
      std::vector<IpAddress> own;
      try {
        own = prepare(socket);
      } catch (const std::runtime_error&) {
        return;  // it has gone already
      }
      const auto connection = ocs_.connect(Clock::now(), {}, own);
      read(clients_.emplace_back(std::make_shared<Client>(Client{std::move(socket), connection})));
    });
  }

  // Gives this end's addresses.
  std::vector<IpAddress> prepare(Tcp::socket& socket) const {
    socket.non_blocking(true);
    if (sctp_) return node::association_addresses(socket);
    socket.set_option(Tcp::no_delay(true));
    return {node::address_of(socket.local_endpoint())};
  }

  void read(const Shared& client) {
    client->socket.async_read_some(asio::buffer(client->input),
                                   [this, client](std::error_code error, std::size_t size) {
                                     client->failed |= static_cast<bool>(error);
                                     if (client->failed) return;
                                     const Instant now = Clock::now();
                                     const std::uint64_t before = ocs_.counters().requests;
                                     ocs_.receive(client->connection, {client->input.data(), size},
                                                  now, std::chrono::system_clock::now());
                                     if (client->unanswered == 0) client->read_at = now;
                                     client->unanswered += ocs_.counters().requests - before;
                                     write(client);
                                     read(client);
                                   });
  }

  void write(const Shared& client) {
    std::vector<std::uint8_t>& unsent = client->unsent;
    std::vector<std::uint8_t> output = ocs_.take_output(client->connection);
    if (unsent.empty()) unsent.swap(output);
    unsent.insert(unsent.end(), output.begin(), output.end());
    if (unsent.empty() || client->blocked) return;

    Bytes rest = unsent;
    std::error_code error;
    while (!rest.empty() && !error) {
      const std::size_t size = sctp_ ? Reader(rest).u32() & 0xff'ffff : rest.size();
      rest = rest.subspan(client->socket.send(asio::buffer(rest.data(), size), 0, error));
    }
    unsent.erase(unsent.begin(), unsent.end() - std::ssize(rest));
    if (error == asio::error::would_block) {
      client->blocked = true;
      client->socket.async_wait(Tcp::socket::wait_write,
                                [client](std::error_code /*error*/) { client->blocked = false; });
    } else if (error) {
      client->failed = true;
    } else {
      answer_times_.add(Clock::now() - client->read_at, std::exchange(client->unanswered, 0));
    }
  }

  // False once the client is gone.
  bool flush(const Shared& client) {
    write(client);
    const bool wanted = ocs_.connected(client->connection) || !client->unsent.empty();
    if (wanted && !client->failed && client->unsent.size() <= max_unsent) return true;
    ocs_.disconnect(client->connection);
    std::error_code ignored;
    client->socket.close(ignored);
    return false;
  }

  void await_signal() {
    signals_.async_wait([this](std::error_code /*error*/, int number) {
      await_signal();
      if (number == SIGINT || number == SIGTERM) {
        stop_by_ = std::min(stop_by_, Clock::now() + leave_patience);
        for (const Shared& client : clients_) ocs_.take_leave(client->connection);
        return;
      }
      for (const auto& [id, session] : ocs_.sessions()) {
        if (session.open) number == SIGUSR1 ? ocs_.reauthorise(id) : ocs_.abort(id);
      }
    });
  }

  sim::Ocs& ocs_;
  bool sctp_;
  Histogram answer_times_;
  asio::io_context io_{1};
  Tcp::acceptor acceptor_{io_};
  asio::signal_set signals_{io_, SIGINT, SIGTERM, SIGUSR1};
  std::list<Shared> clients_;
  Instant stop_by_ = never;
};

}  // namespace

Histogram serve_ocs(sim::Ocs& ocs, const std::vector<std::string>& listen, bool sctp,
                    const std::function<void(const std::string&)>& on_ready) {
  OcsServer server(ocs, listen, sctp);
  on_ready(server.address());
  server.run();
  return server.answer_times();
}

}  // namespace mehari::cli
