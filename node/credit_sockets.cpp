#include "node/credit_sockets.h"

#include <asio/connect.hpp>
#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/posix/stream_descriptor.hpp>
#include <asio/post.hpp>
#include <asio/ssl.hpp>
#include <asio/steady_timer.hpp>
#include <asio/write.hpp>
#include <fmt/core.h>
#include <sys/eventfd.h>

#include "base/errors.h"
#include "node/credit_sctp.h"

namespace mehari::node {
namespace {

using asio::ip::tcp;

std::unique_ptr<asio::ssl::context> tls_context(const config::OcsPeer& peer) {
  if (!peer.tls) return nullptr;
  auto context = std::make_unique<asio::ssl::context>(asio::ssl::context::tls_client);
  SSL_CTX_set_min_proto_version(context->native_handle(), TLS1_2_VERSION);
  context->set_verify_mode(asio::ssl::verify_peer);
  // Otherwise a key with a passphrase would wait for the terminal.
  context->set_password_callback([](std::size_t, auto) { return std::string(); });
  const auto load = [&](std::string_view key, const auto& path, const auto& read) {
    if (!path) return;
    try {
      read(path->string());
    } catch (const std::system_error& error) {
      throw UsageError(
          fmt::format("{}: cannot be the {} of OCS {}: {}", path->string(), key, peer.name,
                      std::filesystem::exists(*path) ? error.code().message() : "no such file"));
    }
  };
  if (!peer.tls->ca) context->set_default_verify_paths();
  load("tls_ca", peer.tls->ca, [&](const std::string& file) { context->load_verify_file(file); });
  load("tls_certificate", peer.tls->certificate,
       [&](const std::string& file) { context->use_certificate_chain_file(file); });
  load("tls_key", peer.tls->key, [&](const std::string& file) {
    context->use_private_key_file(file, asio::ssl::context::pem);
  });
  return context;
}

int open_event() {
  const int event = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  if (event < 0) throw std::system_error(errno, std::generic_category(), "eventfd");
  return event;
}

}  // namespace

struct CreditSockets::State {
  std::vector<config::OcsPeer> peers;
  Duration timeout;
  std::vector<std::unique_ptr<asio::ssl::context>> contexts;
  asio::io_context io{1};
  std::vector<std::shared_ptr<Connection>> connections;

  const int event = open_event();
  asio::posix::stream_descriptor wake_ups{io, event};
  eventfd_t wake_count = 0;
  bool awaits_wake_up = false;
  asio::steady_timer timer{io};
  Instant timer_at = never;

  // Only within receive(), which is where all handlers run.
  charging::Connections* user = nullptr;
};

// One attempt to connect, and what comes of it. Its handlers keep it alive.
class CreditSockets::Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(State& state, diameter::PeerId id)
      : state_(state), id_(id), peer_(state.peers[id]), resolver_(state.io), socket_(state.io) {}

  void start() {
    std::error_code not_an_address;
    const asio::ip::address address = asio::ip::make_address(peer_.address, not_an_address);
    if (!not_an_address) return connect(std::vector{tcp::endpoint(address, peer_.port)});
    resolver_.async_resolve(peer_.address, std::to_string(peer_.port),
                            tcp::resolver::numeric_service,
                            then([this](const tcp::resolver::results_type& found) {
                              connect({found.begin(), found.end()});
                            }));
  }

  void send(Bytes message) {
    if (gathered_.size() + message.size() > max_unsent) {
      overrun_ = true;
    } else {
      gathered_.insert(gathered_.end(), message.begin(), message.end());
    }
  }

  void flush() {
    if (gathered_.empty() || !writing_.empty()) return;
    writing_.swap(gathered_);
    if (is_sctp()) return write_messages(writing_);
    if (tls_) {
      return asio::async_write(*tls_, asio::buffer(writing_),
                               then([this](std::size_t) { writing_.clear(); }));
    }
    // Nearly always the socket takes it all, and a handler would cost another epoll_wait.
    std::error_code met_again;
    const std::size_t taken = socket_.send(asio::buffer(writing_), 0, met_again);
    if (taken == writing_.size()) return writing_.clear();
    asio::async_write(socket_, asio::buffer(writing_) + taken,
                      then([this](std::size_t) { writing_.clear(); }));
  }

  // False if that has closed it.
  bool attend() {
    if (overrun_) fail("it does not read what it is sent");
    if (std::exchange(must_read_, false)) read();
    return !overrun_;
  }

  void close() {
    closed_ = true;
    resolver_.cancel();
    std::error_code ignored;
    socket_.close(ignored);
  }

 private:
  // A handler that goes on with `next` only if all is well.
  template <typename Next>
  struct Step {
    std::shared_ptr<Connection> self;
    Next next;

    template <typename... Results>
    void operator()(const std::error_code& error, const Results&... results) {
      if (self->closed_) return;
      if (error) return self->fail(self->explain(error));
      next(results...);
    }
  };
  template <typename Next>
  Step<Next> then(Next next) {
    return {shared_from_this(), std::move(next)};
  }

  bool is_sctp() const { return peer_.transport == config::OcsTransport::sctp; }

  void associate(const std::vector<tcp::endpoint>& endpoints) {
    std::vector<IpAddress> remote(endpoints.size());
    std::ranges::transform(endpoints, remote.begin(), address_of);
    remote.insert(remote.end(), peer_.other_addresses.begin(), peer_.other_addresses.end());
    try {
      start_association(socket_, peer_.local_addresses, remote, peer_.port, state_.timeout);
    } catch (const std::runtime_error& error) {
      auto report = then([this, cause = std::string(error.what())] { fail(cause); });
      return asio::post(state_.io, std::bind_front(std::move(report), std::error_code()));
    }
    socket_.async_wait(tcp::socket::wait_write, then([this] { on_associated(); }));
  }

  void on_associated() {
    std::vector<IpAddress> own_addresses;
    try {
      own_addresses = association_addresses(socket_);
    } catch (const std::runtime_error& error) {
      return fail(error.what());
    }
    begin(own_addresses);
  }

  // SCTP takes each message in a write of its own, whole or not at all.
  void write_messages(Bytes rest) {
    while (!rest.empty()) {
      const std::size_t size = Reader(rest).u32() & 0xff'ffff;
      const auto message = asio::buffer(rest.data(), size);
      rest = rest.subspan(size);
      std::error_code refused;
      socket_.send(message, 0, refused);
      if (!refused) continue;
      // This waits for room, or reports the fault.
      return socket_.async_send(message, then([this, rest](std::size_t) { write_messages(rest); }));
    }
    writing_.clear();
  }

  void connect(const std::vector<tcp::endpoint>& endpoints) {
    if (is_sctp()) return associate(endpoints);
    asio::async_connect(socket_, endpoints, then([this](const tcp::endpoint& remote) {
                          std::error_code ignored;
                          // TCP connects a socket to itself if it is given the very port on which
                          // nothing listens.
                          if (socket_.local_endpoint(ignored) == remote)
                            return fail("Connection refused");
                          socket_.set_option(tcp::no_delay(true), ignored);
                          peer_.tls ? shake_hands() : begin_on_tcp();
                        }));
  }

  void shake_hands() {
    SSL* const ssl = tls_.emplace(socket_, *state_.contexts[id_]).native_handle();
    std::string name = peer_.host.value_or(peer_.address);
    const bool named = IpAddress::parse(name)
                           ? X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), name.c_str()) == 1
                           : SSL_set1_host(ssl, name.c_str()) == 1 &&
                                 SSL_set_tlsext_host_name(ssl, name.data()) == 1;
    if (!named) return fail("TLS cannot verify the name " + name);
    tls_->async_handshake(asio::ssl::stream_base::client, then([this] { begin_on_tcp(); }));
  }

  void begin_on_tcp() {
    std::error_code ignored;
    socket_.non_blocking(true, ignored);
    begin({address_of(socket_.local_endpoint(ignored))});
  }

  void begin(const std::vector<IpAddress>& own_addresses) {
    state_.user->on_connected(id_, own_addresses, Clock::now());
    read();
  }

  void read() {
    must_read_ = state_.user->is_congested();
    if (closed_ || must_read_) return;
    auto done = then([this](std::size_t count) {
      state_.user->on_bytes(id_, Bytes(input_).first(count), Clock::now());
      must_read_ = true;  // once the cores have been shown these
    });
    if (tls_) {
      tls_->async_read_some(asio::buffer(input_), std::move(done));
    } else {
      socket_.async_read_some(asio::buffer(input_), std::move(done));
    }
  }

  std::string explain(const std::error_code& error) {
    if (error == asio::error::eof || error == asio::ssl::error::stream_truncated) {
      return "it closed the connection";
    }
    const long verdict = tls_ ? SSL_get_verify_result(tls_->native_handle()) : X509_V_OK;
    if (verdict == X509_V_OK) return error.message();
    return fmt::format("its certificate is refused: {}", X509_verify_cert_error_string(verdict));
  }

  void fail(const std::string& reason) {
    close();
    state_.user->on_closed(id_, reason, Clock::now());
  }

  State& state_;
  diameter::PeerId id_;
  const config::OcsPeer& peer_;
  tcp::resolver resolver_;
  tcp::socket socket_;
  std::optional<asio::ssl::stream<tcp::socket&>> tls_;
  std::array<std::uint8_t, 65'536> input_;
  std::vector<std::uint8_t> gathered_;
  std::vector<std::uint8_t> writing_;
  bool must_read_ = false;
  bool overrun_ = false;
  bool closed_ = false;
};

CreditSockets::CreditSockets(const std::vector<config::OcsPeer>& peers, Duration timeout)
    : state_(new State{peers, timeout}) {
  for (const config::OcsPeer& peer : peers) state_->contexts.push_back(tls_context(peer));
  state_->connections.resize(peers.size());
}

CreditSockets::~CreditSockets() = default;

void CreditSockets::connect(diameter::PeerId peer) {
  close(peer);
  state_->connections[peer] = std::make_shared<Connection>(*state_, peer);
  state_->connections[peer]->start();
}

void CreditSockets::send(diameter::PeerId peer, Bytes message) {
  if (const auto& connection = state_->connections[peer]) connection->send(message);
}

void CreditSockets::close(diameter::PeerId peer) {
  if (const auto connection = std::move(state_->connections[peer])) connection->close();
}

void CreditSockets::receive(charging::Connections& connections, Instant until) {
  State& state = *state_;
  state.user = &connections;
  for (const auto& each : state.connections) {
    if (const std::shared_ptr<Connection> kept = each; kept && !kept->attend()) return;
  }
  if (!std::exchange(state.awaits_wake_up, true)) {
    state.wake_ups.async_read_some(
        asio::buffer(&state.wake_count, sizeof state.wake_count),
        [&state](const std::error_code&, std::size_t) { state.awaits_wake_up = false; });
  }
  state.io.restart();
  if (until <= Clock::now()) return void(state.io.poll_one());
  // Each message puts the watchdog off, so the timer is only ever brought forward.
  if (until < state.timer_at) {
    state.timer.expires_at(state.timer_at = until);
    state.timer.async_wait([&state](const std::error_code& cancelled) {
      if (!cancelled) state.timer_at = never;
    });
  }
  state.io.run_one();
}

void CreditSockets::wake() const { eventfd_write(state_->event, 1); }

void CreditSockets::flush() {
  for (const auto& connection : state_->connections) {
    if (connection) connection->flush();
  }
}

}  // namespace mehari::node
