// What the client keeps of a session, and its form in the checkpoint log.
#pragma once

#include <list>
#include <memory_resource>
#include <string>
#include <vector>

#include "base/ring.h"
#include "charging/base_protocol.h"
#include "charging/charge_list.h"
#include "charging/credit.h"
#include "charging/ro/ro.h"
#include "checkpoint/log.h"

namespace mehari::charging {

struct Session;
using Sessions = std::pmr::list<Session>;

// A call that waits for an answer.
struct Waiter {
  Instant until;
  Sessions::iterator session;
};
using Waiters = std::pmr::list<Waiter>;

// One sending of a request, which has had no answer.
struct Copy {
  PeerId peer = 0;
  std::uint32_t connection = 0;  // as Peer::connection()
  std::uint32_t hop_by_hop = 0;
  Instant sent_at;
};

// A request that no OCS has accepted.
struct Pending {
  // How surely the log is to say that it was sent, before it is.
  enum class Ahead : std::uint8_t { no, stored, synced };

  explicit Pending(std::pmr::memory_resource* memory) : copies(memory), encoded_(memory) {}
  // A copy stays in the same memory.
  Pending(const Pending& other) : Pending(other.copies.get_allocator().resource()) {
    *this = other;
  }
  Pending(Pending&&) = default;
  Pending& operator=(const Pending&) = default;
  Pending& operator=(Pending&&) = default;
  ~Pending() = default;

  Bytes avps() const { return body_of(encoded_); }
  void set_avps(Bytes avps) {
    encoded_ = text_in(avps);
    ahead = Ahead::no;
  }
  // From a call's request.
  void write(const CreditRequest& request, const Profile* profile, RequestWriter& writer,
             const config::Diameter& settings, const Moment& time, std::string_view session_host);

  bool is_event() const { return type == RequestType::debit || type == RequestType::refund; }
  bool is_last() const { return type == RequestType::terminate || is_event(); }
  bool moves_money() const { return has_usage || is_event(); }
  bool may_be_taken() const { return lost_copy || !copies.empty(); }
  // An OCS that detects no repeats would debit a second copy, or reserve for it.
  bool is_once_only() const {
    return !detects_repeats && (moves_money() || type == RequestType::initial);
  }
  bool is_spent() const { return is_once_only() && may_be_taken(); }
  // Whether a log that has it as unsent must be right about that, even after a power cut.
  bool needs_sync(bool is_kept) const {
    return carries_usage || (is_kept && (is_once_only() || resent));
  }
  std::string_view session_id() const { return Avps(avps()).text(Code::session_id); }
  void note_destination();

  RequestType type = RequestType::initial;
  Charge state = Charge::owed;  // another once it is set aside
  Ahead ahead = Ahead::no;
  bool has_usage = false;
  bool has_realm = false;
  bool has_host = false;
  bool detects_repeats = true;   // its OCS does
  bool lost_copy = false;        // one went unanswered, here or on another node, besides `copies`
  bool resent = false;           // by an operator, and so outside its call's session
  bool carries_usage = false;    // an earlier request's, which the disk may still have
  std::uint8_t errors = 0;       // transient ones
  std::uint32_t result = 0;      // the last error
  std::uint32_t number = 0;      // as its call gave it
  std::uint32_t end_to_end = 0;  // 0 until it has one
  std::pmr::vector<Copy> copies;
  std::optional<Waiters::iterator> waiter;

 private:
  std::pmr::string encoded_;  // a pmr::vector would copy octet by octet
};
using Requests = std::pmr::vector<Pending>;

struct Session {
  // The client has a list for each.
  enum class Stage : std::uint8_t {
    idle,        // nothing to send
    lingering,   // likewise, and its call may well say no more: after a debit or a refusal
    unattached,  // likewise: it is adopted, and its call has not been heard of
    listed,      // likewise, and it has charges that are set aside
    ready,       // a call waits, and so does its request, for room
    saving,      // its request goes once the node's log has it as sent
    syncing,     // likewise, on the disk itself
    sharing,     // likewise, in the cluster's log
    held_back,   // that takes too long; it will join the backlog when the cluster's log is back
    on_hold,     // for a restart or a hand-over
    sent,        // Tx runs
    resting,     // no peer has answered; it will join the backlog
    retrying,    // likewise, after a transient error
    backlog,     // no call waits; it is sent at a bounded pace
    replaying,   // sent from the backlog
  };
  static constexpr std::size_t stages = 15;
  // For a gate that the session's next put sets.
  static constexpr checkpoint::Commit next_put = UINT64_MAX;

  Session(const SessionKey& its_key, std::pmr::memory_resource* memory)
      : key(its_key), queue(memory), aside(memory), server(memory) {}

  bool is_awaited() const {
    return std::ranges::any_of(queue, [](const Pending& each) { return each.waiter.has_value(); });
  }
  bool owes() const { return std::ranges::any_of(queue, &Pending::moves_money); }
  bool is_in_flight() const { return stage == Stage::sent || stage == Stage::replaying; }
  bool waits_for_log() const {
    return stage == Stage::saving || stage == Stage::syncing || stage == Stage::sharing;
  }
  // It will go on by itself, and soon.
  bool is_under_way() const { return is_in_flight() || stage == Stage::ready || waits_for_log(); }
  void forget_server();
  // The worst state of its charges.
  Charge charge() const;
  ListedCharge charge_of(const Pending& request) const;
  template <typename Visit>
  void for_each_charge(const Visit& visit) const {
    for (const Pending& request : aside) visit(charge_of(request));
    for (const Pending& request : queue) {
      if (!request.moves_money()) continue;
      ListedCharge listed = charge_of(request);
      // There is no doubt while Tx runs.
      if (request.is_spent() && !is_in_flight()) listed.state = Charge::in_doubt;
      visit(listed);
    }
  }

  SessionKey key;
  Stage stage = Stage::idle;
  bool ended = false;                 // its call has made its last request
  bool closed = false;                // by the server, with a failure at command level (RFC 8506 7)
  bool attached = true;               // `key` leads to its call
  bool is_remainder = false;          // it is no session of the call's own
  bool kept = false;                  // its charges are listed, and its entry is written twice
  bool was_kept = false;              // at its last put
  bool in_backlog = false;            // it is kept with something to send
  bool relayed = false;               // `server` is not the peer's own
  Charge forgone = Charge::accepted;  // the worst that was written off, or found no room
  std::optional<bool> failover;       // the server's CC-Session-Failover
  std::optional<PeerId> peer;
  std::uint32_t failed_peers = 0;  // a bit for each, for the first request
  std::uint32_t hop_by_hop = 0;
  std::uint32_t backlog_requests = 0;  // as the client last counted them
  std::uint32_t change = 0;            // its place among the changed ones, from 1; else 0
  Instant since;                       // in this stage

  checkpoint::Stamp stamp;
  checkpoint::Commit shared_at = 0;
  checkpoint::Commit gate = 0;  // the first request waits for this commit
  std::pmr::list<Sessions::iterator>::iterator put_order;

  Requests queue;           // only the first is ever sent
  Requests aside;           // in doubt or refused: they wait for an operator
  std::string_view host;    // begins its Session-Id
  std::pmr::string server;  // the Origin-Host of the OCS that has the session

  // From the answer to a debit, which may have crossed the refund or come too late for the call.
  std::optional<bool> debited;
  RefundInformation refund;
};

// It is written in `room`, which grows if it must.
Bytes write_entry(const Session& session, std::pmr::vector<std::uint8_t>& room);
// Into a new session, whose `host` then lies in the entry. False if it is malformed.
bool read_entry(Bytes entry, Session& session);
// Whether these can be the AVPs of a stored request.
bool is_stored_request(Bytes avps);
// For a request whose service is not known.
bool all_detect_repeats(const config::Config& config);

}  // namespace mehari::charging
