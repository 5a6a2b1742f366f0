// A call core's credit-control client: its sessions, their timers and their charges. It has no
// socket, no clock and no thread. docs/diameter.md describes what it does.
#pragma once

#include <functional>
#include <set>
#include <unordered_map>

#include "base/arena.h"
#include "base/latencies.h"
#include "charging/session.h"
#include "charging/uplink.h"
#include "config/config.h"

namespace mehari::charging {

class Client {
 public:
  // These are for the whole node, and each core has its share.
  static constexpr std::size_t max_in_flight = 16'384;
  static constexpr std::size_t max_replays_in_flight = 128;
  static constexpr std::size_t max_set_aside = 100'000;  // charges in doubt or refused
  static constexpr unsigned replay_burst = 20;           // requests in each replay_interval
  static constexpr Duration replay_interval = 10ms;

  static constexpr Duration linger_time = 10min;
  // A request with a transient error is tried again at once, and from then on at this interval.
  static constexpr Duration retry_interval = 10s;
  static constexpr unsigned max_errors = 10;
  static constexpr Duration patience_with_cluster = 1s;
  static constexpr Duration patience_at_stop = 2s;

  struct Setup {
    const config::Config& config;  // with `diameter` set
    unsigned core, cores;
    Uplink& uplink;
    checkpoint::Log& log;
    Arena& arena;
    // Only from poll(). It may call offer(), share() and surrender().
    std::function<void(const CreditAnswer&)> deliver;
  };

  Client(const Setup& setup, Instant now, Utc utc);
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;

  // Before the first request that names it.
  void set_generation(config::GenerationId id, const config::Config& config) {
    generations_[id] = &config;
  }
  // For when UTC has been stepped or slewed.
  void set_utc(Instant now, Utc utc) { time_ = {now, utc}; }

  // As CreditPort's. `shared_at` is its call's, and 0 if that is not shared.
  bool offer(const CreditRequest& request, checkpoint::Commit shared_at);
  // As offer(), whatever room there is.
  void submit(const CreditRequest& request, checkpoint::Commit shared_at);

  // Reads and delivers the answers, runs the timers, sends what the log has stored, and puts each
  // session that has changed. The log may be committed only behind it. Gives how much work it
  // found.
  std::size_t poll(Instant now);
  // It does not know when the worker will have something.
  Instant next_deadline() const;
  bool is_waiting() const { return !waiters_.empty(); }  // a call waits for an answer
  bool is_backlog_full() const { return backlog_.get() >= limits_.backlog; }

  struct Adoption {
    checkpoint::Commit shared_at = 0;
    checkpoint::Doubt doubt = checkpoint::Doubt::none;
    bool must_write = false;   // it is put now; otherwise the log adopts it
    bool is_disputed = false;  // all that it owes is in doubt
  };
  // Takes an entry of an earlier run or of another node. Nothing of it is sent before it has been
  // put again. A session that is here already gains the requests that it lacks. False if the entry
  // cannot be read.
  bool adopt(SessionName name, Bytes entry, const Adoption& adoption, Instant now);
  // The call is live in this slot, and its last unanswered request is awaited again. A session that
  // is never attached and has not ended sends what it has, and is forgotten in time.
  void attach(std::uint64_t call_id, std::uint32_t reference, Instant now);
  // All the call's sessions are put again with that mark. 0 unshares them.
  void share(std::uint64_t call_id, checkpoint::Commit shared_at);
  // Drops the call's sessions, with no erasure. Appends to `last`, unless that is null, the AVPs of
  // its last unanswered request that reports usage or ends a session. Gives the seconds in all of
  // those.
  std::uint32_t surrender(std::uint64_t call_id, std::pmr::vector<std::uint8_t>* last);
  // Drops the sessions that were shared by `stored`, and unshares the others. True when done.
  bool surrender_rest(checkpoint::Commit stored, std::size_t limit);
  // Charges `seconds` in a new session that is made from such AVPs, or only lists them as in doubt.
  void charge_remainder(std::uint64_t call_id, Bytes avps, std::uint32_t seconds, bool in_doubt,
                        Instant now);
  // Puts again up to so many sessions that are due. True when none is left.
  bool sweep(std::size_t limit);

  // Those sessions send nothing more, and the log has as unsent what has not gone.
  enum class Hold : std::uint8_t { none, shared, all };
  void hold(Hold which);
  bool has_in_flight(Hold which) const;

  // From now on no request is refused, and no call waits for longer than patience_at_stop.
  void expect_stop(Instant now);
  // Holds all for good, and puts what is unanswered as it stands. Calls that wait hear nothing.
  void stop(Instant now);
  // For a stop with a failed disk: logs each charge.
  void log_unsaved() const;

  // Those that are owed are listed from when their session is kept.
  const ChargeList& charges() const { return charges_; }
  // Each is false unless the charge is listed and can be changed now. It cannot while an answer may
  // still come.
  bool resend(const ChargeId& id, Instant now);
  bool write_off(const ChargeId& id, Instant now);

  bool any_peer_open() const { return open_peers_ != 0; }
  // Those that have something to send, or whose call is expected to say more.
  std::size_t sessions() const {
    return by_call_.size() - in(Stage::lingering).size() - in(Stage::unattached).size() -
           in(Stage::listed).size();
  }

  // Any thread may call these, and charges().count().
  std::size_t pending() const { return shown_pending_.get(); }  // what max_pending bounds
  std::size_t backlog() const { return backlog_.get(); }        // what max_backlog bounds
  const Latencies& latencies() const { return latencies_; }     // from a request to its answer
  const Counters& counters() const { return counters_; }

 private:
  using Stage = Session::Stage;
  using Place = Sessions::iterator;
  using Places = std::pmr::list<Place>;

  // So many sessions leave a stage in one poll, at most.
  static constexpr unsigned most_steps = 512;

  // This core's shares.
  struct Limits {
    std::size_t pending, backlog, calls, in_flight, replays_in_flight, set_aside;
    Duration replay_interval;
  };
  // What the worker has said of a peer.
  struct KnownPeer {
    PeerStatus status;
    std::pmr::string host;
    std::pmr::string realm;
    std::int64_t share = 0;  // for the weighted round robin
    Instant silent_since;    // while the worker has yet to hear of it
  };

  // client.cpp: requests on their way out
  static Limits limits_of(const Setup& setup);
  void advance(Instant now) { now_ = std::max(now_, now); }
  Sessions& in(Stage stage) { return stages_[static_cast<std::size_t>(stage)]; }
  const Sessions& in(Stage stage) const { return stages_[static_cast<std::size_t>(stage)]; }
  std::size_t count_pending() const;
  void move(Place session, Stage stage);
  std::optional<Place> find(SessionName name) const;
  Place create(const SessionKey& key);
  void await(Place session, Pending& request);
  void unindex(Place session, const Pending& request);
  Pending take(Place session, Requests::iterator place);
  void withdraw(Place session, Requests::iterator place);
  void cancel_first(Place session);
  bool cancel_if_void(Place session);
  bool clear_the_way(Place session);
  bool can_send();
  void dispatch(Place session);
  void send(Place session, Stage stage);
  void transmit(Place session, Stage stage, PeerId peer);
  void give_up(Place session);
  void go_on(Place session);
  void review(Place session);
  void answer_call(const Session& session, Pending& request, CreditAnswer answer);
  void answer_unavailable(const Session& session, Pending& request);
  void answer_all_unavailable(Session& session);

  // client_poll.cpp
  std::size_t work();
  Instant deadline_of(Stage stage) const;
  void run_timers();
  void end_wait(Place session);
  void expire(Place session);
  bool needs_any_peer() const { return open_peers_ == 0 && requests_ != 0; }
  bool can_replay() const;
  void replay();
  void tell_worker();
  void publish();
  Instant find_deadline();

  // client_routes.cpp
  void on_status(const PeerStatus& status, std::string_view names);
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
  std::uint32_t on_question(const Question& question, std::string_view host);

  // client_charges.cpp
  void note(const ChargeNote& note);
  void set_aside(Place session, Pending request, Charge state);
  Pending take_aside(Place session, Requests::iterator place);
  void renew(Place session, Pending& request);
  void strip_usage(Place session, Pending& request);
  void put_in_doubt(Place session, Requests::iterator place);
  bool carry_on(Place session);
  bool resolve_doubt(PeerId peer, const Message& message);
  std::optional<Place> prepare_change(const ChargeId& id);
  void queue_again(Place session, Pending request);

  // client_log.cpp: sessions on their way into the log
  void touch(Place session);
  void keep(Place session);
  void update_lists(Session& session, Counter entry = Counter::journalled);
  void put(Place session);
  std::size_t put_changes();
  void forget(Place session);
  void drop(Place session);
  bool write_ahead(Place session);
  void unmark(Place session);
  bool has_passed(Stage stage) const;
  bool has_any_passed() const;
  void follow_log();
  void hold_back(Place session);
  bool is_held(const Session& session) const;
  void release(Place session);

  // client_custody.cpp: sessions that come from another run or node, or go to one
  void make_own(Pending& request);
  void merge(Place session, Session& other);
  void insert_in_order(Place session, Pending request);
  void set_shared(Place session, checkpoint::Commit shared_at);
  Places& put_order_of(const Session& session) {
    return session.shared_at != 0 ? put_orders_.back() : put_orders_.front();
  }

  const config::Config& config_;
  config::Diameter settings_;  // with its worker's Origin-Host
  std::string own_host_;       // begins the Session-Ids
  Limits limits_;
  std::array<const config::Config*, config::max_generations> generations_{};
  Uplink& uplink_;
  checkpoint::Log& log_;
  Arena& arena_;
  std::function<void(const CreditAnswer&)> deliver_;

  Instant now_;
  Instant due_ = never;       // as of the last poll that had work
  bool is_stirred_ = false;   // since then
  bool follows_log_ = false;  // some session waits for it
  Moment time_;
  Duration patience_;  // of a call
  Hold hold_ = Hold::none;
  bool expects_stop_ = false;
  bool stopping_ = false;

  RequestWriter writer_;
  diameter::Identifiers end_to_ends_;
  diameter::Identifiers hop_by_hops_;
  std::pmr::vector<std::uint8_t> room_;  // for one message, or one entry

  std::pmr::vector<KnownPeer> peers_;
  std::uint32_t open_peers_ = 0;  // a bit for each
  std::uint32_t silent_peers_ = 0;
  Need need_;  // `any` as the worker has it, and `peers` until it has them

  std::pmr::vector<Sessions> stages_;  // each in the order of `since`
  std::array<Places, 2> put_orders_;   // of those that are not shared, and those that are
  std::pmr::vector<std::optional<Place>> changed_;
  std::pmr::unordered_multimap<std::uint64_t, Place> by_call_;
  std::pmr::unordered_map<std::uint32_t, Place> by_end_to_end_;
  std::pmr::unordered_map<std::uint32_t, Place> aside_by_end_to_end_;
  std::pmr::set<std::pmr::string, std::less<>> hosts_;  // that begin adopted Session-Ids
  Waiters waiters_;
  std::pmr::vector<CreditAnswer> answers_;
  std::size_t delivered_ = 0;  // of those
  ChargeList charges_;
  std::size_t requests_ = 0;  // in all queues
  std::size_t backlog_requests_ = 0;
  std::size_t set_aside_ = 0;
  Instant next_replay_;

  Figure shown_pending_;
  Figure backlog_;
  Latencies latencies_;
  Counters counters_;
};

}  // namespace mehari::charging
