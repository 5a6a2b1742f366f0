#pragma once

#include "sctp/backlog.h"
#include "sctp/paths.h"

namespace mehari::sctp {

// A configured link, and the one association that it has at a time.
class Link {
 public:
  // `config` must outlive it.
  Link(LinkId id, const config::Link& config, Library& library, User& user, Counters& counters);

  bool is_down() const { return state_ == State::down; }
  const Backlog& backlog() const { return backlog_; }

  // These may call the user.
  void on_packet(const dataplane::Path& path, Bytes packet, Instant now);
  void tick(Instant now);

  // These never do.
  SendResult send(std::uint16_t stream, Bytes message, Instant now);
  void flush(Instant now);
  void abort(Instant now) { fire(Event::abort, now); }
  void shut_down(Instant now);

 private:
  enum class State : std::uint8_t { down, connecting, up, closing, aborted };
  enum class Event : std::uint8_t { retry, established, lost, abort, shut_down };
  struct Transition {
    State from;
    Event event;
    State to;
    void (Link::*action)(Instant now);
  };

  void fire(Event event, Instant now);
  void connect(Instant now);
  void wait_to_retry(Instant now);
  void report_up(Instant now);
  void report_down(Instant now);
  void send_abort(Instant now);
  void begin_closing(Instant now);

  bool forget_restarted();
  void deliver(Instant now);
  void on_notification(const Arrival& arrival, Instant now);
  void on_established(AssociationId association, std::uint16_t outbound_streams, Instant now);
  void on_message(const Arrival& arrival, Instant now);
  void read_backlog(Instant now);
  void abort_if_stalled(Instant now);

  LinkId id_;
  const config::Link& config_;
  User& user_;
  Counters& counters_;
  Endpoint endpoint_;
  Paths paths_;
  Backlog backlog_;

  State state_ = State::down;
  std::optional<AssociationId> association_;
  std::uint16_t outbound_streams_ = 0;
  Instant retry_at_ = Instant::min();
  bool stopping_ = false;
  bool output_due_ = false;
  std::optional<std::uint16_t> skipped_stream_;  // of an overlong message that has more to come
};

}  // namespace mehari::sctp
