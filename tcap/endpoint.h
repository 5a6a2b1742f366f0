// One core's dialogues: the transaction sublayer and the component sublayer of Q.774.
#pragma once

#include "base/timer_wheel.h"
#include "sccp/unitdata.h"
#include "tcap/adoptions.h"
#include "tcap/counters.h"
#include "tcap/dialogue_portion.h"
#include "tcap/held_messages.h"
#include "tcap/id_plan.h"
#include "tcap/invocations.h"
#include "tcap/message_builder.h"
#include "tcap/user.h"

namespace mehari::tcap {

// Q.774 3.3.3.2. A closed dialogue keeps its slot and its timer until the user releases it.
enum class State : std::uint8_t { idle, initiation_received, initiation_sent, active, closed };

// Plain data.
struct Dialogue {
  State state = State::idle;
  bool id_sent = false;
  bool is_adopted = false;
  UserId user = first_user;
  TransactionId local_id;
  TransactionId peer_id;
  ContextName context;  // empty in a dialogue without dialogue portions
  sccp::Route route;
  Instant user_timer = never;
  Invocations invocations;
};

// The BEGINs that a user takes.
struct Selector {
  std::optional<std::uint8_t> subsystem;  // that is called; with none, any
  ContextName context;                    // the start of the name; if empty, any
  Variant network = Variant::itu;         // for reading the address
};

class Endpoint final : public sccp::User {
 public:
  static constexpr std::size_t max_message = sccp::max_data;
  static constexpr int max_components = 32;  // in one message received
  static constexpr std::size_t most_expected = 32;
  static constexpr std::size_t max_users = 4;

  // `user` is the first user, which gets each BEGIN that no other selects.
  Endpoint(const IdPlan& plan, unsigned core, sccp::Network& network, tcap::User& user,
           Instant now);
  // Users are tried in the order in which they were added.
  UserId add_user(tcap::User& user, const Selector& selector);

  void on_unitdata(const sccp::Route& route, Bytes data, Instant now) override;
  void on_notice(const sccp::Route& route, Bytes data, sccp::ReturnCause cause,
                 Instant now) override;
  // Starts to load the state that the next messages will need.
  void expect(std::span<const Bytes> messages);
  bool outgrows_caches() const { return in_use() > 1024; }
  // Fires timers. False if more are due.
  bool tick(Instant now);
  // For work that comes from neither the network nor a timer.
  void set_now(Instant now) { now_ = now; }

  // A slot for a dialogue that this side begins with send(); nothing if all are in use.
  std::optional<Slot> open(const sccp::Route& route, Bytes context, SlotKind kind = SlotKind::main,
                           UserId user = first_user);

  // A slot for a dialogue of another endpoint's. One that is open keeps its ids, and no other is
  // given its local one. Nothing if all slots are in use, or an open dialogue has that id.
  std::optional<Slot> take_in(const Dialogue& dialogue, SlotKind kind = SlotKind::main);
  bool gets_messages_for(std::uint32_t id) const { return plan_.core_of(id) == core_; }

  // The network takes every message, and gives back as a notice any that it then cannot send.
  void expect_returns() { expects_returns_ = true; }
  bool expects_returns() const { return expects_returns_; }
  // These two are about the messages of User::holds_until().
  bool has_held(Slot slot) const { return held_.has(slot); }
  void drop_held(Slot slot);

  // Components queue for the next send() or end(), which must come before the user turns to
  // another of its dialogues.
  MessageBuilder& builder(UserId user = first_user) { return members_[user]->builder; }
  const MessageBuilder& builder(UserId user = first_user) const { return members_[user]->builder; }
  // Queues an invoke. Nothing if there is no room.
  std::optional<InvokeId> invoke(Slot slot, const Operation& operation, Bytes argument = {},
                                 std::optional<InvokeId> linked_id = {});
  // Forgets an invocation, and sends nothing: TC-U-CANCEL.
  void cancel(Slot slot, InvokeId id) { dialogues_[slot].invocations.close(id); }
  void forget_expired(Slot slot) { dialogues_[slot].invocations.forget_expired(now_); }

  // BEGIN or CONTINUE. False if it could not be sent; the dialogue stays as it was.
  bool send(Slot slot, Bytes user_information = {});
  // Sends the first `size` octets of the queue, which are whole components, in a CONTINUE. The rest
  // stay queued.
  bool send_first(Slot slot, std::size_t size, Bytes user_information = {});
  // These close the dialogue, without on_close(). A peer whose id is unknown is not told.
  bool end(Slot slot, Bytes user_information = {});
  void end_prearranged(Slot slot);
  void abort(Slot slot, Bytes user_information = {});
  // From on_close(): an abort may have overtaken the peer's last message. The dialogue stays open
  // to that, and sends nothing more.
  void listen_on(Slot slot);

  // The user's one timer for each slot.
  void set_timer(Slot slot, Instant when);
  // Every slot must be released once, after its dialogue has closed.
  void release(Slot slot);

  const Dialogue& dialogue(Slot slot) const { return dialogues_[slot]; }
  bool is_open(Slot slot) const {
    return dialogues_[slot].state != State::idle && dialogues_[slot].state != State::closed;
  }
  // These two count main slots.
  std::uint32_t in_use() const { return pool_.in_use(); }
  std::uint32_t capacity() const { return pool_.capacity(); }
  const SlotPool& spare_slots() const { return spare_pool_; }
  std::uint32_t running_timers() const { return timers_.size(); }
  Instant now() const { return now_; }
  const Counters& counters() const { return counters_; }

 private:
  struct Member {
    Member(tcap::User& given, const Selector& chosen, Counters& counters)
        : user(given), selector(chosen), builder(counters) {}

    tcap::User& user;
    Selector selector;
    MessageBuilder builder;
  };

  // What the plan says of an id that expect() has seen.
  struct Expectation {
    std::uint64_t id = UINT64_MAX;
    Slot slot = 0;
  };

  tcap::User& user_of(Slot slot) { return members_[dialogues_[slot].user]->user; }
  MessageBuilder& builder_of(Slot slot) { return builder(dialogues_[slot].user); }

  // Receiving, in endpoint_receive.cpp.
  // The only slot that may have the id.
  std::optional<Slot> locate(const TransactionId& local) const;
  std::optional<Slot> find(const TransactionId& local, const TransactionId& peer);
  std::optional<DialoguePortion> portion_of(const Message& message);
  UserId select_user(const sccp::Route& route, Bytes context) const;
  void note_received(Slot slot, Bytes data);
  void on_faulty(const sccp::Route& route, const Message& message, Bytes data);
  void on_begin(const sccp::Route& route, const Message& message, Bytes data);
  void on_confirmation(Slot slot, const sccp::Route& route, const Message& message);
  void on_continuation(Slot slot, const sccp::Route& route, const Message& message);
  void on_abort(Slot slot, const sccp::Route& route, const Message& message);
  void abort_abnormal(Slot slot, const Message& message);
  void deliver(Slot slot, const Message& message, Bytes user_information);
  bool deliver_component(Slot slot, const Component& component);
  void close_and_indicate(Slot slot, const Closure& closure);

  // Holding, in endpoint_holding.cpp.
  bool send_or_hold(Slot slot, Bytes message, bool is_last);
  // Null if it is not held.
  Held* hold(Slot slot, Bytes message);
  bool holds_returned(const Message& message, Bytes data);
  void watch_for_return(Slot slot, Held& held);
  // True if all have left.
  bool send_held(Slot slot, Held& held);
  void retry(Slot slot, Held& held);

  void prefetch_slot(Slot slot) const;
  // `first` is the number of the pool's first slot.
  std::optional<Slot> acquire_from(SlotPool& pool, Slot first);
  void give_back_id(Dialogue& dialogue);
  std::optional<Slot> acquire(State state, const sccp::Route& route, SlotKind kind, UserId user);
  void close(Slot slot);
  void on_timer(Slot slot);
  void arm(Slot slot);
  bool send_queued(Slot slot, MessageType type, Bytes user_information);
  void send_abort(const sccp::Route& route, const TransactionId& peer, AbortCause cause);
  void send_abort(const sccp::Route& route, const TransactionId& peer,
                  const std::optional<DialoguePortion>& portion, std::optional<Slot> slot = {});
  bool transmit(const sccp::Route& route, Message message,
                const std::optional<DialoguePortion>& portion, std::optional<Slot> slot);
  bool transmit(const sccp::Route& route, const Message& message, std::optional<Slot> slot);

  IdPlan plan_;
  unsigned core_;
  sccp::Network& network_;
  Instant now_;
  SlotPool pool_;
  SlotPool spare_pool_;  // its slots are numbered from the end of `pool_`
  TimerWheel timers_;
  SlotArray<Dialogue> dialogues_;
  Adoptions adoptions_;
  std::array<Expectation, 8 * most_expected> expected_;  // by their ids
  HeldMessages held_;
  bool expects_returns_ = false;
  Slot last_acquired_ = 0;
  unsigned next_sls_ = 0;
  PortionMemo portions_;
  Counters counters_;
  UserId user_count_ = 0;
  std::array<std::optional<Member>, max_users> members_;
};

}  // namespace mehari::tcap
