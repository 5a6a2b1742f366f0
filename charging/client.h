// The credit-control client. It has no socket, no clock and no thread: it is given bytes,
// connection events and the time. docs/diameter.md describes what it does with them.
#pragma once

#include <deque>
#include <functional>
#include <set>
#include <unordered_set>

#include "base/latencies.h"
#include "charging/base_protocol.h"
#include "charging/journal/journal.h"
#include "charging/ro/ro.h"
#include "charging/session.h"
#include "config/config.h"

namespace mehari::charging {

class Client final : public CreditPort {
 public:
  static constexpr std::size_t max_in_flight = 16'384;
  static constexpr std::size_t max_replays_in_flight = 128;
  static constexpr unsigned replay_burst = 20;  // requests in each replay_interval
  static constexpr Duration replay_interval = 10ms;
  static constexpr Duration sync_interval = 100ms;
  static constexpr Duration linger_time = 10min;
  static constexpr std::size_t max_backlog_in_memory = 1024;  // of journalled sessions
  // A request with a transient error is tried again at once, and from then on at this interval.
  static constexpr Duration retry_interval = 10s;
  static constexpr unsigned max_errors = 10;
  static constexpr std::size_t max_set_aside = 100'000;  // charges in doubt or refused
  static constexpr Duration patience_at_stop = 2s;       // with an OCS, and with each read

  // The session's requests up to this number need never be sent again. If it was `awaited`, its
  // call is about to get the answer.
  using OnFinished = std::function<void(SessionName, std::uint32_t number, bool awaited)>;

  struct Setup {
    const config::Config& config;  // with `diameter` set
    Transport& transport;
    Journal& journal;
    std::function<void(const CreditAnswer&)> deliver;  // only from poll(); it may call offer()
    Tap tap;
    OnFinished on_finished;
  };

  Client(const Setup& setup, Instant now, Utc utc);

  // Before the first request that names it, and from any thread.
  void set_generation(config::GenerationId id, const config::Config& config) {
    generations_[id] = &config;
  }

  bool offer(const CreditRequest& request) override;
  // offer() in two steps, for a caller that has already promised to take the request.
  bool has_room() const { return pending_ < local_.settings.max_pending; }
  // `host` begins the Session-Id, if the session was another node's.
  void submit(const CreditRequest& request, Instant now, std::string_view host = {});

  void on_connected(PeerId peer, const std::vector<IpAddress>& own_addresses, Instant now);
  void on_bytes(PeerId peer, Bytes bytes, Instant now);
  void on_closed(PeerId peer, std::string_view reason, Instant now);

  // Runs the timers, writes the journal and delivers the answers. Call it after a batch of the
  // calls above, and at next_deadline().
  void poll(Instant now);
  Instant next_deadline() const;

  // For when UTC has been stepped or slewed.
  void set_utc(Instant now, Utc utc) { time_ = {now, utc}; }

  // From now on, no call waits for longer than patience_at_stop.
  void expect_stop(Instant now);
  // Journals what is unanswered, and disconnects. Go on until stopped().
  void stop(Instant now);
  bool stopped() const;
  // False if some unanswered request is in memory only. Ask once it has stopped.
  bool all_saved() const { return !unsynced_ && counters()[Counter::drop_unsaved] == 0; }

  // Those that are owed are listed from when they go to the journal.
  const ChargeList& charges() const { return charges_; }
  // Each is false unless the charge is listed and can be changed now. It cannot while an answer may
  // still come, or while it is being read from the journal.
  bool resend(const ChargeId& id, Instant now);
  bool write_off(const ChargeId& id, Instant now);

  bool any_peer_open() const { return open_peers_ != 0; }
  const std::deque<Peer>& peers() const { return peers_; }
  std::size_t awaited() const { return waiters_.size(); }  // requests that a call waits for
  std::size_t pending() const { return pending_; }         // unanswered requests in memory
  // Those in memory that have something to send, or whose call is expected to say more.
  std::size_t sessions() const {
    return by_name_.size() - in(Stage::lingering).size() - in(Stage::listed).size();
  }
  const Latencies& latencies() const { return latencies_; }  // from a request to its answer
  const Counters& counters() const { return local_.counters; }

 private:
  using Stage = Session::Stage;
  using Place = Sessions::iterator;
  using Requests = std::vector<Pending>;

  // client.cpp: requests on their way out
  void advance(Instant now) { local_.now = std::max(local_.now, now); }
  Sessions& in(Stage stage) { return stages_[static_cast<std::size_t>(stage)]; }
  const Sessions& in(Stage stage) const { return stages_[static_cast<std::size_t>(stage)]; }
  void move(Place session, Stage stage);
  Place create(const SessionKey& key);
  void forget(Place session);
  Pending write(const CreditRequest& request, std::string_view host);
  void note_finished(const Session& session, const Pending& request);
  void unindex(Place session, const Pending& request);
  Pending take(Place session, Requests::iterator place);
  void withdraw(Place session, Requests::iterator place);
  void cancel_first(Place session);
  bool cancel_if_void(Place session);
  bool clear_the_way(Place session);
  void dispatch(Place session);
  void send(Place session, Stage stage);
  void transmit(Place session, Stage stage, PeerId peer);
  void give_up(Place session);
  void go_on(Place session);
  void review(Place session);
  void answer_call(const Session& session, Pending& request, CreditAnswer answer);
  void answer_unavailable(const Session& session, Pending& request);
  void answer_all_unavailable(Session& session);
  void review_peers();
  Instant deadline_of(Stage stage) const;
  void run_timers();

  // client_routes.cpp
  std::uint32_t carriers(const Pending& request) const;
  bool leads_through(const Session& session, PeerId peer) const;
  std::uint32_t usable_peers(const Session& session) const;
  PeerId choose_peer(Session& session, std::uint32_t usable);
  void note_server(Session& session, PeerId peer, const ParsedAnswer& answer);
  void fail_over(Place session);
  void reroute(Place session, const ParsedAnswer& answer);

  // client_receive.cpp
  static bool is_accepted(const Pending& request, std::uint32_t code);
  static bool note_answered(Pending& request, PeerId peer, std::uint32_t hop_by_hop);
  std::optional<ParsedAnswer> read_answer(PeerId peer, const Message& message,
                                          const Pending& request);
  void on_answer(PeerId peer, const Message& message);
  bool retry(Place session, const ParsedAnswer& answer);
  void conclude(Place session, const ParsedAnswer& answer);
  void account_for(Place session, Pending& request, const ParsedAnswer& answer);
  void reconcile_refund(Place session);
  void on_request(Peer& peer, const Message& message);

  // client_charges.cpp
  void set_aside(Place session, Pending request, Charge state);
  Pending take_aside(Place session, Requests::iterator place);
  void renew(Place session, Pending& request);
  void strip_usage(Place session, Pending& request);
  void put_in_doubt(Place session, Requests::iterator place);
  bool carry_on(Place session);
  bool resolve_doubt(PeerId peer, const Message& message);
  std::optional<Place> prepare_change(const ChargeId& id);
  void queue_again(Place session, Pending request);

  // client_backlog.cpp
  void recover();
  std::optional<Place> find(SessionName name);
  bool absorb(Place session, Bytes entry);
  void follow_journal();
  bool save(Session& session);
  void save_at_stop(Session& session);
  void drop_unsaved(const Session& session);
  bool write_ahead(Place session);
  bool can_unload(const Session& session) const;
  void unload(Place session);
  void make_room();
  bool can_read_backlog() const;
  bool can_replay() const;
  void replay();
  void write_journal();

  const config::Config& config_;
  std::array<const config::Config*, config::max_generations> generations_{};
  Journal& journal_;
  std::function<void(const CreditAnswer&)> deliver_;
  OnFinished on_finished_;
  std::set<std::string, std::less<>> hosts_;  // that begin its Session-Ids
  Local local_;
  Moment time_;
  RequestWriter writer_;
  Latencies latencies_;

  std::deque<Peer> peers_;
  std::vector<std::int64_t> shares_;  // for the weighted round robin
  std::uint32_t open_peers_ = 0;      // a bit for each
  std::uint32_t answering_peers_ = 0;

  std::array<Sessions, Session::stages> stages_;  // each in the order of `since`
  std::unordered_map<SessionName, Place, SessionName::Hash> by_name_;
  std::unordered_map<std::uint32_t, Place> by_end_to_end_;
  std::unordered_map<std::uint32_t, Place> aside_by_end_to_end_;
  Waiters waiters_;
  Duration patience_;  // of a call
  std::size_t pending_ = 0;
  std::size_t set_aside_ = 0;
  ChargeList charges_;
  std::vector<CreditAnswer> answers_;
  Instant next_complaint_;  // of an unknown AVP

  std::deque<SessionName> on_disk_;  // the backlog that is not in memory
  std::unordered_set<SessionName, SessionName::Hash> recovered_;  // of those, an earlier run's
  Instant read_at_;  // the last entry, or else the stop
  bool disks_turn_ = false;
  Instant next_replay_;
  Instant next_sync_;
  bool unflushed_ = false;
  bool unsynced_ = false;
  bool journal_refused_ = false;  // it is asked again at the next sync
  bool stopping_ = false;
};

}  // namespace mehari::charging
