#include "cluster/nats.h"

#include <fmt/core.h>
#include <nats/nats.h>
#include <spdlog/spdlog.h>

#include <future>
#include <thread>

#include "base/errors.h"
#include "base/printable.h"
#include "base/small_file.h"

namespace mehari::cluster {
namespace {

constexpr std::int64_t patience_ms = Nats::patience / 1ms;

// Holds what a function of the library makes.
template <typename T, void (*destroy)(T*)>
struct Owned {
  Owned() = default;
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  ~Owned() { destroy(raw); }

  T* raw = nullptr;
};
using OwnedMessage = Owned<natsMsg, natsMsg_Destroy>;
using OwnedInfo = Owned<jsStreamInfo, jsStreamInfo_Destroy>;

// The library's text begins with a place in its own source. For a time-out it may have none.
std::string last_error(natsStatus status) {
  natsStatus last = NATS_OK;
  const char* found = nats_GetLastError(&last);
  std::string_view text = found != nullptr && last == status ? found : "";
  if (const auto end = text.find("): "); text.starts_with('(') && end != text.npos)
    text.remove_prefix(end + 3);
  return excerpt(text.empty() ? natsStatus_GetText(status) : text);
}

void require(natsStatus status, std::string_view action, jsErrCode code = {}) {
  if (status == NATS_OK) return;
  throw NatsFault(fmt::format("cannot {}: {}", action, last_error(status)),
                  code == JSStreamNotFoundErr);
}

Nats::Message copy_of(natsMsg* message) {
  const std::string_view subject = natsMsg_GetSubject(message);
  const char* data = natsMsg_GetData(message);
  return {std::string(subject.substr(subject.rfind('.') + 1)),
          {data, data + natsMsg_GetDataLength(message)},
          Utc(Duration(natsMsg_GetTime(message)))};
}

std::optional<Nats::Message> found_message(natsStatus status, jsErrCode code, natsMsg* message) {
  if (code == JSNoMessageFoundErr) return std::nullopt;
  require(status, "read a stream", code);
  return copy_of(message);
}

void discard_waiting(natsSubscription* subscription) {
  for (natsStatus status = NATS_OK; status == NATS_OK || status == NATS_NO_RESPONDERS;) {
    OwnedMessage message;
    status = natsSubscription_NextMsg(&message.raw, subscription, 0);
  }
}

[[noreturn]] void refuse_file(const config::Config& config, std::string_view key,
                              const std::filesystem::path& path, std::string_view cause) {
  throw UsageError(
      fmt::format("{}: cluster.{}: {}: {}", config.file.string(), key, path.string(), cause));
}

std::string first_line(const config::Config& config, std::string_view key,
                       const std::filesystem::path& path) {
  constexpr std::size_t longest = 4095;
  const auto read = read_up_to(path, longest);
  if (!read) refuse_file(config, key, path, read.error());
  std::string_view text = std::string_view(*read).substr(0, read->find('\n'));
  if (text.ends_with('\r')) text.remove_suffix(1);
  if (text.empty() || text.size() > longest) {
    refuse_file(config, key, path, "its first line is empty or too long");
  }
  return std::string(text);
}

void set_secrets(natsOptions* options, const config::Config& config) {
  const config::Cluster& settings = *config.cluster;
  if (const auto& path = settings.password_file) {
    natsOptions_SetUserInfo(options, settings.user.c_str(),
                            first_line(config, "password_file", *path).c_str());
  }
  if (const auto& path = settings.token_file)
    natsOptions_SetToken(options, first_line(config, "token_file", *path).c_str());
  if (const auto& path = settings.credentials_file) {
    first_line(config, "credentials_file", *path);
    natsOptions_SetUserCredentialsFromFiles(options, path->c_str(), nullptr);
  }
  if (!settings.tls) return;
  const config::Tls& tls = *settings.tls;
  natsOptions_SetSecure(options, true);
  if (tls.ca && natsOptions_LoadCATrustedCertificates(options, tls.ca->c_str()) != NATS_OK)
    refuse_file(config, "tls_ca", *tls.ca, "it cannot be read as PEM");
  if (tls.certificate && natsOptions_LoadCertificatesChain(options, tls.certificate->c_str(),
                                                           tls.key->c_str()) != NATS_OK) {
    refuse_file(config, "tls_certificate", *tls.certificate,
                "it and tls_key cannot be read as PEM with no passphrase");
  }
}

}  // namespace

struct Nats::Options : Owned<natsOptions, natsOptions_Destroy> {};

// It is not mended when it breaks: connect() makes another. So nothing is sent late, from the
// library's buffer, and each failure to connect has a cause that can be shown.
//
// libnats 3.4 frees a subscription even while its reading thread is giving it a message. So each
// lasts as long as the connection, and closing that ends the thread first.
struct Nats::Connection {
  ~Connection() { natsConnection_Close(line.raw); }

  bool is_up() const { return natsConnection_Status(line.raw) == NATS_CONN_STATUS_CONNECTED; }
  natsSubscription* topic_with_posts() const {
    for (const auto& topic : topics) {
      int waiting = 0;
      if (topic.raw != nullptr) natsSubscription_GetPending(topic.raw, &waiting, nullptr);
      if (waiting != 0) return topic.raw;
    }
    return nullptr;
  }

  Owned<natsConnection, natsConnection_Destroy> line;
  Owned<jsCtx, jsCtx_Destroy> jet;
  std::array<Owned<natsSubscription, natsSubscription_Destroy>, 2> topics;
  Owned<natsInbox, natsInbox_Destroy> inbox;
  Owned<natsSubscription, natsSubscription_Destroy> acks;  // under the inbox, a subject a round
  std::uint64_t rounds = 0;
};

Nats::Nats(const config::Config& config, std::vector<std::string> topics)
    : settings_(config.cluster.value()),
      topics_(std::move(topics)),
      options_(std::make_shared<Options>()) {
  require(natsOptions_Create(&options_->raw), "start the NATS client");
  natsOptions* options = options_->raw;
  std::vector<const char*> servers;
  servers.reserve(settings_.servers.size());
  for (const std::string& server : settings_.servers) servers.push_back(server.c_str());
  natsOptions_SetServers(options, servers.data(), static_cast<int>(servers.size()));
  natsOptions_SetName(options, config.node.name.c_str());
  natsOptions_SetAllowReconnect(options, false);
  natsOptions_SetFailRequestsOnDisconnect(options, true);
  natsOptions_SetSendAsap(options, true);
  natsOptions_SetWriteDeadline(options, patience_ms);
  // A server that falls silent is left, and another reached, within the lease.
  natsOptions_SetTimeout(options, settings_.lease / 3 / 1ms);
  natsOptions_SetPingInterval(options, settings_.lease / 6 / 1ms);
  natsOptions_SetMaxPingsOut(options, 2);
  natsOptions_SetErrorHandler(
      options, [](natsConnection*, natsSubscription*, natsStatus, void*) {}, nullptr);
  set_secrets(options, config);
}

Nats::~Nats() = default;

std::shared_ptr<Nats::Connection> Nats::current() const {
  const std::scoped_lock lock(mutex_);
  return connection_;
}

std::shared_ptr<Nats::Connection> Nats::needed() const {
  const std::scoped_lock lock(mutex_);
  if (!connection_) throw NatsFault(fault_);
  return connection_;
}

std::string Nats::fault() const {
  const std::scoped_lock lock(mutex_);
  return fault_;
}

void Nats::connect() {
  const auto old = current();
  if (old && old->is_up()) return;
  const auto change = [this](std::shared_ptr<Connection> connection, std::string fault) {
    const std::scoped_lock lock(mutex_);
    connection_.swap(connection);
    fault_ = std::move(fault);
  };
  if (old) change(nullptr, "the connection to NATS was lost");
  try {
    auto made = std::make_shared<Connection>();
    // The TLS handshake of libnats 3.4 has no time limit, so a thread may have to be left in it.
    std::packaged_task<std::string()> dial([made, options = options_] {
      const natsStatus status = natsConnection_Connect(&made->line.raw, options->raw);
      return status == NATS_OK ? std::string() : last_error(status);
    });
    auto dialled = dial.get_future();
    std::thread(std::move(dial)).detach();
    const bool ended =
        dialled.wait_for(settings_.lease * settings_.servers.size()) == std::future_status::ready;
    if (const std::string cause = ended ? dialled.get() : "a server has stopped in mid-handshake";
        !cause.empty())
      throw NatsFault("cannot connect to NATS: " + cause);
    jsOptions options;
    jsOptions_Init(&options);
    options.Wait = patience_ms;
    require(natsConnection_JetStream(&made->jet.raw, made->line.raw, &options), "use JetStream");
    for (std::size_t i = 0; i < topics_.size(); ++i) {
      require(natsConnection_SubscribeSync(&made->topics.at(i).raw, made->line.raw,
                                           subject_of("post", topics_[i]).c_str()),
              "subscribe");
    }
    require(natsInbox_Create(&made->inbox.raw), "subscribe");
    require(natsConnection_SubscribeSync(&made->acks.raw, made->line.raw,
                                         fmt::format("{}.*", made->inbox.raw).c_str()),
            "subscribe");
    change(made, {});
  } catch (const NatsFault& fault) {
    change(nullptr, fault.what());
  }
}

std::string Nats::stream_name(std::string_view stream) const {
  return fmt::format("{}_{}", settings_.name, stream);
}

std::string Nats::subject_of(std::string_view stream, std::string_view subject) const {
  return fmt::format("{}.{}.{}", settings_.name, stream, subject);
}

bool Nats::post(std::string_view topic, Bytes data) {
  const auto connection = current();
  return connection &&
         natsConnection_Publish(connection->line.raw, subject_of("post", topic).c_str(),
                                data.data(), static_cast<int>(data.size())) == NATS_OK;
}

std::optional<Nats::Message> Nats::next_post() {
  const auto connection = current();
  natsSubscription* topic = connection ? connection->topic_with_posts() : nullptr;
  OwnedMessage message;
  if (topic == nullptr || natsSubscription_NextMsg(&message.raw, topic, 0) != NATS_OK)
    return std::nullopt;
  return copy_of(message.raw);
}

void Nats::make_stream(std::string_view stream, const StreamTerms& terms) {
  const std::string name = stream_name(stream);
  const std::string subjects = subject_of(stream, "*");
  const char* list = subjects.c_str();
  jsStreamConfig wanted;
  jsStreamConfig_Init(&wanted);
  wanted.Name = name.c_str();
  wanted.Subjects = &list;
  wanted.SubjectsLen = 1;
  wanted.Replicas = settings_.replicas;
  wanted.MaxAge = terms.max_age / 1ns;
  // Its servers have to elect a leader first.
  jsOptions options;
  jsOptions_Init(&options);
  options.Wait = 3 * patience_ms;
  jsErrCode code{};
  natsStatus status = js_AddStream(nullptr, needed()->jet.raw, &wanted, &options, &code);
  if (terms.a_majority_will_do &&
      (code == JSClusterNoPeersErr || code == JSInsufficientResourcesErr)) {
    wanted.Replicas = wanted.Replicas / 2 + 1;
    status = js_AddStream(nullptr, needed()->jet.raw, &wanted, &options, &code);
    if (status == NATS_OK)
      spdlog::warn("cluster: {} has {} replicas, until more servers are up", name, wanted.Replicas);
  }
  // An operator may have given it limits.
  if (code != JSStreamNameExistErr) require(status, "make a stream");
}

void Nats::restore_replicas(std::string_view stream) {
  const std::string name = stream_name(stream);
  const auto connection = needed();
  OwnedInfo info;
  require(js_GetStreamInfo(&info.raw, connection->jet.raw, name.c_str(), nullptr, nullptr),
          "look at a stream");
  if (info.raw->Config->Replicas >= settings_.replicas) return;
  info.raw->Config->Replicas = settings_.replicas;
  require(js_UpdateStream(nullptr, connection->jet.raw, info.raw->Config, nullptr, nullptr),
          "add a replica");
  spdlog::info("cluster: {} has {} replicas", name, settings_.replicas);
}

void Nats::delete_stream(std::string_view stream) {
  jsErrCode code{};
  const natsStatus status =
      js_DeleteStream(needed()->jet.raw, stream_name(stream).c_str(), nullptr, &code);
  if (code != JSStreamNotFoundErr) require(status, "delete a stream");
}

std::vector<std::string> Nats::streams() {
  Owned<jsStreamNamesList, jsStreamNamesList_Destroy> list;
  const natsStatus status = js_StreamNames(&list.raw, needed()->jet.raw, nullptr, nullptr);
  if (status == NATS_NOT_FOUND) return {};
  require(status, "list the streams");
  const std::string prefix = stream_name({});
  std::vector<std::string> own;
  for (const std::string_view name : std::span(list.raw->List, list.raw->Count)) {
    if (name.starts_with(prefix)) own.emplace_back(name.substr(prefix.size()));
  }
  return own;
}

Nats::Extent Nats::extent_of(std::string_view stream) {
  OwnedInfo info;
  jsErrCode code{};
  const natsStatus status =
      js_GetStreamInfo(&info.raw, needed()->jet.raw, stream_name(stream).c_str(), nullptr, &code);
  require(status, "look at a stream", code);
  // Without a leader, any replica answers, however far behind it is.
  if (info.raw->Cluster != nullptr && info.raw->Cluster->Leader == nullptr)
    throw NatsFault("cannot look at a stream: it has no leader");
  return {info.raw->State.FirstSeq, info.raw->State.LastSeq, info.raw->Created};
}

std::uint64_t Nats::append(std::string_view stream, std::string_view subject, Bytes data) {
  Owned<jsPubAck, jsPubAck_Destroy> ack;
  require(js_Publish(&ack.raw, needed()->jet.raw, subject_of(stream, subject).c_str(), data.data(),
                     static_cast<int>(data.size()), nullptr, nullptr),
          "write to a stream");
  return ack.raw->Sequence;
}

// The library's own asynchronous publishing reports through callbacks that may outlive the caller.
void Nats::append_all(std::string_view stream, std::string_view subject,
                      std::span<const Line> lines) {
  const auto connection = needed();
  discard_waiting(connection->acks.raw);
  const std::string reply = fmt::format("{}.{}", connection->inbox.raw, ++connection->rounds);
  const std::string full_subject = subject_of(stream, subject);
  for (const Line& line : lines) {
    OwnedMessage message;
    require(natsMsg_Create(&message.raw, full_subject.c_str(), reply.c_str(), line.text.data(),
                           static_cast<int>(line.text.size())),
            "make a message");
    require(natsMsgHeader_Set(message.raw, "Nats-Msg-Id", line.id.c_str()), "make a message");
    require(natsConnection_PublishMsg(connection->line.raw, message.raw), "write to a stream");
  }
  for (std::size_t left = lines.size(); left != 0;) {
    OwnedMessage ack;
    require(natsSubscription_NextMsg(&ack.raw, connection->acks.raw, patience_ms),
            "write to a stream");
    if (natsMsg_GetSubject(ack.raw) != reply) continue;
    const std::string_view text(natsMsg_GetData(ack.raw), natsMsg_GetDataLength(ack.raw));
    if (text.empty()) throw NatsFault("cannot write to a stream: its answer is empty");
    if (text.find("\"error\"") != text.npos)
      throw NatsFault("cannot write to a stream: " + excerpt(text));
    --left;
  }
}

std::optional<Nats::Message> Nats::read(std::string_view stream, std::uint64_t sequence) {
  OwnedMessage message;
  jsErrCode code{};
  const natsStatus status = js_GetMsg(&message.raw, needed()->jet.raw, stream_name(stream).c_str(),
                                      sequence, nullptr, &code);
  return found_message(status, code, message.raw);
}

std::optional<Nats::Message> Nats::read_last(std::string_view stream, std::string_view subject) {
  OwnedMessage message;
  jsErrCode code{};
  const natsStatus status =
      js_GetLastMsg(&message.raw, needed()->jet.raw, stream_name(stream).c_str(),
                    subject_of(stream, subject).c_str(), nullptr, &code);
  return found_message(status, code, message.raw);
}

void Nats::purge_before(std::string_view stream, std::uint64_t sequence) {
  if (sequence <= 1) return;  // NATS 2.9 would take that to mean all
  jsOptions options;
  jsOptions_Init(&options);
  options.Stream.Purge.Sequence = sequence;
  require(js_PurgeStream(needed()->jet.raw, stream_name(stream).c_str(), &options, nullptr),
          "shorten a stream");
}

}  // namespace mehari::cluster
