// The only code that sees the NATS client.
#pragma once

#include <memory>
#include <mutex>

#include "cluster/broker.h"
#include "config/config.h"

namespace mehari::cluster {

class Nats final : public Broker {
 public:
  struct Line {
    std::string id;  // the server drops a repeat of one that it has seen lately
    std::string_view text;
  };

  // It listens on `topics` while it is connected. Throws UsageError if a file cannot be used.
  Nats(const config::Config& config, std::vector<std::string> topics);
  ~Nats() override;

  Moment now() const override { return Moment::now(); }
  void connect() override;
  std::string fault() const override;
  bool post(std::string_view topic, Bytes data) override;
  std::optional<Message> next_post() override;

  void make_stream(std::string_view stream, const StreamTerms& terms) override;
  void restore_replicas(std::string_view stream) override;
  void delete_stream(std::string_view stream) override;
  std::vector<std::string> streams() override;
  Extent extent_of(std::string_view stream) override;

  std::uint64_t append(std::string_view stream, std::string_view subject, Bytes data) override;
  // From one thread at a time.
  void append_all(std::string_view stream, std::string_view subject, std::span<const Line> lines);
  std::optional<Message> read(std::string_view stream, std::uint64_t sequence) override;
  std::optional<Message> read_last(std::string_view stream, std::string_view subject) override;
  void purge_before(std::string_view stream, std::uint64_t sequence) override;

 private:
  struct Options;
  struct Connection;

  std::shared_ptr<Connection> current() const;
  std::shared_ptr<Connection> needed() const;
  std::string stream_name(std::string_view stream) const;
  std::string subject_of(std::string_view stream, std::string_view subject) const;

  const config::Cluster& settings_;
  std::vector<std::string> topics_;
  std::shared_ptr<Options> options_;
  mutable std::mutex mutex_;  // for the two members below
  std::shared_ptr<Connection> connection_;
  std::string fault_ = "NATS has not been reached yet";
};

}  // namespace mehari::cluster
