// What a cluster needs of NATS: streams that keep their order, and posts that may be lost.
#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/clock.h"

namespace mehari::cluster {

// Every call of a Broker that is about a stream throws it.
struct NatsFault : std::runtime_error {
  NatsFault(const std::string& text, bool stream_is_absent = false)
      : std::runtime_error(text), no_stream(stream_is_absent) {}

  bool no_stream;
};

// Any control thread may call it, and may be kept waiting for up to `patience`. Topics, streams and
// subjects are named without the cluster's name.
class Broker {
 public:
  static constexpr Duration patience = 1s;
  // Under the servers' default limit of 1 MiB.
  static constexpr std::size_t max_message = 512 << 10;

  struct Message {
    std::string subject;
    std::vector<std::uint8_t> data;
    Utc stored_at;
  };
  struct Extent {
    std::uint64_t first = 0;
    std::uint64_t last = 0;
    std::int64_t created = 0;  // distinguishes it from an earlier stream of that name
  };
  struct StreamTerms {
    bool a_majority_will_do = false;  // of its replicas
    Duration max_age{};               // of a message; zero for no limit
  };

  virtual ~Broker() = default;

  // The time as its node has it.
  virtual Moment now() const = 0;

  // Unless it is connected, tries each server once. From one thread only.
  virtual void connect() = 0;
  // Empty while it is connected.
  virtual std::string fault() const = 0;

  virtual bool post(std::string_view topic, Bytes data) = 0;
  // It does not wait.
  virtual std::optional<Message> next_post() = 0;

  // It takes the subjects `stream`.*, and may be there already.
  virtual void make_stream(std::string_view stream, const StreamTerms& terms) = 0;
  // For one that was made while a server was down.
  virtual void restore_replicas(std::string_view stream) = 0;
  virtual void delete_stream(std::string_view stream) = 0;
  virtual std::vector<std::string> streams() = 0;
  virtual Extent extent_of(std::string_view stream) = 0;

  // Gives its sequence number. After a fault it may or may not be in the stream.
  virtual std::uint64_t append(std::string_view stream, std::string_view subject, Bytes data) = 0;
  virtual std::optional<Message> read(std::string_view stream, std::uint64_t sequence) = 0;
  virtual std::optional<Message> read_last(std::string_view stream, std::string_view subject) = 0;
  virtual void purge_before(std::string_view stream, std::uint64_t sequence) = 0;
};

}  // namespace mehari::cluster
