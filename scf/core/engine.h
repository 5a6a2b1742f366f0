// The gsmSCF of one call core: it runs each dialogue's state machine, and calls the services.
#pragma once

#include "base/latencies.h"
#include "scf/api/service.h"
#include "scf/core/checkpoint_port.h"
#include "scf/core/cluster_port.h"
#include "scf/core/model.h"

namespace mehari::scf {

class Engine final : private tcap::User {
 public:
  // All of these outlive the engine, or with generation 0 their last call.
  struct Setup {
    const config::Config& config;
    const Services& services;
    const tcap::IdPlan& ids;
    unsigned core;  // among the call cores
    sccp::Network& network;
    records::RecordSink& records;
    charging::CreditPort* credit = nullptr;
    HttpPort* http = nullptr;
    Tracer* tracer = nullptr;
    std::span<Tally> tallies;  // see Generation
    ClusterPort* cluster = nullptr;
    std::uint64_t origin = 0;  // see Record
    CheckpointPort* checkpoints = nullptr;
    Utc started_at = Utc::clock::now();
  };

  struct LiveCall {
    Record record;  // so far
    cap::Phase phase{};
  };

  using Batch = FixedVector<Bytes, tcap::Endpoint::most_expected>;

  enum class Cut : std::uint8_t { released, only_monitored, not_now };

  struct Placement {
    sccp::Route route;
    cap::Phase phase{};
    Digits calling;
    Digits called;
    std::uint16_t service = 0;
  };

  Engine(const Setup& setup, Instant now);

  // Where this core's messages go.
  sccp::User& input() { return core_.tcap; }
  // Starts to load what the next messages will need, so that their waits for memory overlap. That
  // is worth its cost only if the calls or a table outgrow the caches.
  void expect(const Batch& messages);
  bool waits_for_memory() const { return has_large_table_ || core_.tcap.outgrows_caches(); }
  // From time to time, since a table may grow.
  void review_tables();
  // Before each poll, so that the engine knows when the core has stood still.
  void begin_poll(Instant now) {
    core_.pauses.begin_poll(now, [&](Slot slot, Instant stale) { postpone(slot, stale, now); });
  }
  // Packs calls, so that few keep their full size.
  void compact() { core_.calls.compact(); }
  // Packs calls, and fires timers. False if more are due.
  bool tick(Instant now) {
    compact();
    return core_.tcap.tick(now);
  }
  // Gives an answer to the call that its ticket names, if that is still there.
  void deliver(const charging::CreditAnswer& answer, Instant now);
  void deliver(const HttpAnswer& answer, Instant now);
  // It starts with the setup's. Call this when UTC may have been stepped or slewed.
  void set_utc(Instant now, Utc utc) { core_.clock.set_utc(now, utc); }
  // See Overload::note_backlog().
  void note_backlog(bool standing, Instant now) { core_.overload.note_backlog(standing, now); }
  // After each poll: how long the dialogues that it both received and answered have had to wait.
  void note_delay(Duration delay) {
    if (prompt_answers_ != 0) latencies_.add(delay, std::exchange(prompt_answers_, 0));
  }

  // An operator's orders, between polls. New calls get this generation:
  void adopt(config::GenerationId id, const Generation& generation, HttpPort* http);
  bool uses(config::GenerationId id) const { return core_.generations.uses(id); }
  Restrictions& restrictions() { return core_.restrictions; }
  // Nothing unless a service has a call in the slot. The next two need one.
  std::optional<Record> live_record(Slot slot) const;
  LiveCall look_at(Slot slot, Instant now) const;
  // With `or_leave`, the node leaves a call that it only monitors.
  Cut cut_off(Slot slot, bool or_leave, Instant now);
  // Drops a call back that waits, and once the drain is `overdue` ends all but emergency calls and
  // those that are being handed over. True if that may have sent something.
  bool drain(Slot slot, bool overdue, bool handing_over, Instant now);
  // Gives the call's id, or nothing if no slot is free.
  std::optional<std::uint64_t> place_call(const Placement& placement, Instant now);

  // Checkpoints, in engine_checkpoints.cpp. All of these are for between polls' events.

  struct Resumption {
    bool has_rival = false;    // it was claimed from a node that may still be serving it
    bool is_in_doubt = false;  // its log may lack later checkpoints
  };
  enum class Unfit : std::uint8_t { unreadable, no_room };
  // Where a state must be resumed. Nothing if it cannot be read.
  static std::optional<unsigned> core_for(Bytes state, const tcap::IdPlan& ids,
                                          const References& references);
  // Takes up a checkpoint's state under the latest generation. It sends nothing and calls no port:
  // a call that cannot go on is aborted and recorded by a timer, which is due at once.
  Expected<Slot, Unfit> resume(Bytes state, Resumption how, Instant now);
  // Gives a stored record the service of this name, and the latest generation.
  void localise(Record& record, std::string_view service) const;
  // Empty if it has none.
  std::string_view service_name(const Record& record) const;
  // The next four are about a call that is live, or waits to be recorded. Zero if there is none.
  std::uint64_t call_id_in(Slot slot);
  // Checkpoints it again.
  void keep(Slot slot);
  // Forgets it, with no word to its switch or its OCS, and no record.
  void surrender(Slot slot);
  // Ends it as `lost`, or if it is over stops waiting, with no word to its switch. Its last credit
  // request and its record are offered at once.
  void abandon(Slot slot, Instant now);
  // As a Ticket has it.
  std::uint32_t address_of(Slot slot) const { return core_.calls.address_of(slot); }

  // A message from another node. If it `is_last` to be asked, this core does not pass it on.
  void take_passed(const sccp::Route& route, Bytes message, bool is_last, Instant arrived_at,
                   Instant now);

  // Refuses new calls from now on. It probes the live ones, so that their time so far counts, and
  // then aborts and records them, a batch at a time. Call it between polls until it returns true:
  // every call is then recorded. If it `keeps_calls`, that is only for those that could not be
  // resumed, and the others go on being served.
  bool shut_down(bool keeps_calls = false);

  // Main slots in use: one for each call, and one for each further dialogue that found no spare
  // one.
  std::uint32_t live_calls() const { return core_.tcap.in_use(); }
  // Those among them that were resumed.
  std::uint32_t adopted_calls() const { return core_.adopted_calls; }
  std::uint32_t capacity() const { return core_.tcap.capacity(); }
  std::uint32_t spare_slots_in_use() const { return core_.tcap.spare_slots().in_use(); }
  std::uint32_t running_timers() const { return core_.tcap.running_timers(); }
  std::uint32_t oversized_calls() const { return core_.calls.oversized_values(); }
  std::uint32_t parked_prompts() const { return core_.prompts.in_use(); }
  std::uint32_t prompt_capacity() const { return core_.prompts.capacity(); }
  // From a dialogue's opening to its first answer.
  const Latencies& latencies() const { return latencies_; }
  const Counters& counters() const { return core_.counters; }
  const tcap::Counters& tcap_counters() const { return core_.tcap.counters(); }

  // Another core sends this one's messages, and gives back as a notice any that it cannot send.
  void expect_returns_from_ring() { core_.tcap.expect_returns(); }

 private:
  // A record waits so long to tell whether the OCS took the last report.
  static constexpr Duration charge_wait = 500ms;

  // The first four are the switch's.
  enum class Event : std::uint8_t {
    invoke,
    answer,  // a result, an error or a reject
    message_over,
    closed,
    timer,
    overdue,
    invoke_timeout,
  };

  // What an event brings with it.
  struct Input {
    const tcap::Component* component = nullptr;
    cap::Operation operation{};
    Ending ending;
  };

  // What is known of the message at hand, which TCAP indicates in several steps.
  struct Incoming {
    Bytes message;
    bool is_passed = false;               // from another node, and is to go no further
    bool adds_to_call = false;            // a BEGIN of an SRF, or for a data session that is there
    std::optional<cap::Context> context;  // that a BEGIN names, if it is a standard one
    // These two are from its user information.
    std::optional<std::uint32_t> peer_reference;
    std::optional<cap::AbortReason> abort_reason;
  };

  void prefetch_slot(Slot slot) const override {
    core_.calls.prefetch_slot(slot);
    if (checkpoints_ != nullptr) checkpoints_->prefetch_slot(slot);
  }
  bool on_unknown_id(const sccp::Route& route, const tcap::TransactionId& id,
                     Bytes message) override;
  tcap::SlotKind on_opening(const tcap::Opening& opening) override;
  tcap::Acceptance on_begin(Slot slot, Bytes context) override;
  void on_user_information(Slot slot, Bytes externals) override;
  void on_component(Slot slot, const tcap::Component& component, tcap::Code answered) override;
  void on_returned_end(const sccp::Route& route, const tcap::TransactionId& peer) override;
  // A reject could only leave in a CONTINUE, on which the switch aborts (TS 29.078 14.1.2.2.1).
  bool rejects_stray_answers() const override { return false; }
  void on_local_reject(Slot slot, tcap::Problem problem, tcap::Code answered) override;
  void on_delimiter(Slot slot) override;
  void on_close(Slot slot, const tcap::Closure& closure) override;
  void on_notice(Slot slot, sccp::ReturnCause cause) override;
  void on_message(Slot slot, Bytes message, bool sent) override;
  Instant holds_until(Slot slot) override;
  void on_invoke_timeout(Slot slot, tcap::Code operation) override;
  void on_timer(Slot slot) override;

  void dispatch_reply(Slot slot, Reply reply);
  void step(Slot slot, Event event, const Input& input);
  // The call that a dialogue speaks for.
  CallState& owner_of(CallState& dialogue);
  template <typename Action>
  void with_model(Slot slot, const Action& action);

  // The table's actions: for a dialogue that has no call yet, in engine_opening.cpp,
  void open(Slot slot, const Input& input);
  void await_opening(Slot slot, const Input& input);
  void discard(Slot slot, const Input& input);
  // for a call,
  void place(Slot slot, const Input& input);
  void take_invoke(Slot slot, const Input& input);
  void take_answer(Slot slot, const Input& input);
  void take_message(Slot slot, const Input& input);
  void take_ending(Slot slot, const Input& input);
  void take_timer(Slot slot, const Input& input);
  void take_timeout(Slot slot, const Input& input);
  void probe(Slot slot, const Input& input);
  void store_record(Slot slot, const Input& input);
  void close_resumed(Slot slot, const Input& input);
  // and for an SRF's dialogue.
  void take_from_srf(Slot slot, const Input& input);
  void answer_srf(Slot slot, const Input& input);
  void lose_srf(Slot slot, const Input& input);

  // The slot that last had an id with this hash. Most dialogues need no look at it.
  struct PeerSlot {
    std::uint32_t hash = 0;
    Slot slot = 0;
  };
  PeerSlot& place_for(std::uint32_t hash) { return by_peer_id_[hash % by_peer_id_.size()]; }
  void await_return(Slot slot);
  bool repeats_an_open_dialogue(Slot slot, CallState& call, const tcap::Component& invoke);
  void refuse_out_of_sequence(Slot slot, const tcap::Component& invoke);
  void open_assist(Slot slot, const tcap::Component& invoke);
  void join_session(Slot slot, const cap::GprsReference& references);
  void turn_away(Slot slot, cap::AbortReason reason);
  void call_back(Slot slot);
  std::optional<Slot> prepare_placed(const sccp::Route& route, cap::Phase phase,
                                     config::GenerationId generation);
  void await_last_reports(Slot slot, Outcome reason);
  bool awaits_late_end(Slot slot, const Ending& ending);
  void postpone(Slot slot, Instant stale, Instant now);
  void take_charge(Slot slot, const charging::CreditAnswer& answer);
  void count_and_trace(Slot slot, CallState& call);
  // Each takes a batch of slots from `next_to_shut_` on.
  void probe_before_stop();
  void abort_for_stop();
  bool outlives_stop(Slot slot) { return keeps_calls_ && is_charged(slot); }
  void end_service(Slot slot, CallState& call);
  void wait_to_record(Slot slot, Instant until);
  void release_call(Slot slot);

  bool holds_call(Slot slot);
  bool is_charged(const CallState& call) const;
  bool is_charged(Slot slot) { return is_charged(core_.calls[slot]); }
  // Whether another node can take it up.
  bool is_shared(Slot slot);
  void write_checkpoint(Slot slot);
  std::optional<Slot> take_in(tcap::Dialogue& dialogue, std::uint32_t id, tcap::SlotKind kind);
  std::optional<Unfit> resume_session(Slot slot, Loader& loader, std::uint32_t reference);
  // Gives the outcome, unless the call can go on.
  std::optional<Outcome> resume_service(Slot slot, bool was_charged, Loader& memory,
                                        bool is_in_doubt);
  bool find_closing_service(Slot slot, const Loader& memory);
  void hear_switch(CallState& call) const;
  void leave_silently(Slot slot, Outcome outcome);

  // True if the dialogue names a call of another node's, and has gone there.
  bool pass_opening(Slot slot, std::uint32_t reference);
  // True if it opens a call, and has gone to another node since this one drains.
  bool passes_new_calls() const;
  // The node is stopping, and the dialogue at hand is for none of the calls that it keeps.
  bool is_too_late_to_open() const;
  bool pass_new_call(Slot slot, cap::Operation operation);
  void pass_dialogue(Slot slot, std::optional<std::uint32_t> id);

  template <Model M>
  void serve(Slot slot, M& model, bool has_changed = true);
  template <Model M>
  void set_timer(Slot slot, const M& model);
  template <Model M>
  void abort(Slot slot, M& model);
  template <Model M>
  void close(Slot slot, M& model, Outcome outcome);
  template <Model M>
  void end_on_fault(Slot slot, M& model);
  template <Model M>
  void give_up(Slot slot, M& model);
  template <Model M>
  void finish(Slot slot, M& model, Outcome outcome);

  CoreContext core_;
  records::RecordSink& records_;
  ClusterPort* cluster_;
  CheckpointPort* checkpoints_;
  Incoming incoming_;
  std::uint32_t awaiting_return_ = 0;  // ended calls whose END may yet come back
  Instant calm_from_;
  std::array<PeerSlot, 4096> by_peer_id_{};
  std::optional<Slot> next_to_shut_;
  std::optional<Instant> abort_from_;  // once every call has been probed for a stop
  bool probed_for_stop_ = false;       // some call has been
  bool keeps_calls_ = false;
  bool has_large_table_ = false;
  std::uint32_t delaying_stop_ = 0;  // records that wait, of calls that are not charged
  Latencies latencies_;
  std::uint32_t prompt_answers_ = 0;
};

}  // namespace mehari::scf
