// NATS in memory, and as awkward. A client's calls must come from a Fiber, which sleeps before and
// after each, so that those of all nodes interleave.
#pragma once

#include <deque>
#include <functional>
#include <list>
#include <map>

#include "cluster/broker.h"
#include "cluster/formats.h"
#include "tests/custody/dice.h"

namespace mehari::test {

class MemoryNats {
 public:
  // Each count is the odds against a mishap, and 0 stands for never.
  struct Temper {
    unsigned delay = 0;
    unsigned fault = 0;  // before or after the request has had its effect, or long before
    unsigned lost_post = 0;
  };
  // What a run has met.
  struct Seen {
    std::uint64_t cut_batches = 0;
    std::uint64_t gaps = 0;
    std::uint64_t purges = 0;
    std::uint64_t late_copies = 0;
    std::uint64_t circles = 0;
  };
  static constexpr unsigned max_hosts = 3;
  static constexpr Duration longest_latency = 450ms;

  class Client final : public cluster::Broker {
   public:
    Client(MemoryNats& nats, unsigned host, std::vector<std::string> topics);
    ~Client() override { nats_.clients_.remove(this); }

    Moment now() const override { return nats_.time_; }
    void connect() override;
    std::string fault() const override { return is_connected_ ? "" : "cannot connect to NATS"; }
    bool post(std::string_view topic, Bytes data) override;
    std::optional<Message> next_post() override;
    void make_stream(std::string_view stream, const StreamTerms& terms) override;
    void restore_replicas(std::string_view stream) override { extent_of(stream); }
    void delete_stream(std::string_view stream) override;
    std::vector<std::string> streams() override;
    Extent extent_of(std::string_view stream) override;
    std::uint64_t append(std::string_view stream, std::string_view subject, Bytes data) override;
    std::optional<Message> read(std::string_view stream, std::uint64_t sequence) override;
    std::optional<Message> read_last(std::string_view stream, std::string_view subject) override;
    void purge_before(std::string_view stream, std::uint64_t sequence) override;

   private:
    bool is_reachable() const;
    // Gives what `serve()` does on the server. `serve_late()` is called for a request that is
    // stuck.
    template <typename Serve>
    auto request(
        const Serve& serve, const std::function<void()>& serve_late = [] {});

    MemoryNats& nats_;
    unsigned host_;
    std::vector<std::string> topics_;
    bool is_connected_ = false;
    std::deque<std::pair<Instant, Message>> posts_;
  };

  MemoryNats(const Moment& time, Dice& dice) : time_(time), dice_(dice) {}

  // Stores the late copies that are due.
  void advance();
  // Logs that nobody has claimed.
  std::size_t open_logs() const;
  // Some node has just stored a batch in mid-takeover.
  bool has_intents() const { return intents_at_ == time_.instant; }

  Temper temper;
  Instant down_until;
  std::array<Instant, max_hosts> cut_off_until{};
  std::array<std::array<Instant, max_hosts>, max_hosts> deaf_until{};  // by hearer, then by poster
  Seen seen;

 private:
  using Message = cluster::Broker::Message;
  struct Stream {
    std::uint64_t last() const { return first + messages.size() - 1; }

    std::int64_t created = 0;
    std::uint64_t first = 1;
    std::deque<Message> messages;
    cluster::BatchHead head;  // the highest
    bool is_claimed = false;
  };

  Duration latency();
  Stream& stream_named(std::string_view name, bool says_if_absent = true);
  std::uint64_t store(std::string_view name, Message message);

  const Moment& time_;
  Dice& dice_;
  std::list<Client*> clients_;
  std::map<std::string, Stream, std::less<>> streams_;
  std::int64_t made_ = 0;
  std::multimap<Instant, std::pair<std::string, Message>> late_copies_;
  Instant intents_at_;
};

}  // namespace mehari::test
