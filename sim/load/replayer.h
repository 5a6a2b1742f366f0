// A switch for loads, which plays most calls from recordings. Like Switch, it does no I/O and reads
// no clock.
//
// The first call of a plan, its leader, is played by the full switch and recorded. The calls that
// follow send the leader's bytes with their own ids, and must get the leader's answers, byte for
// byte. One that meets anything else is handed over: the full switch goes through its past in
// silence, and then plays and judges the rest. So the replay has no rules of its own, and a call
// ends in it only with a result that the full switch gave for the same messages.
#pragma once

#include <unordered_map>

#include "base/timer_wheel.h"
#include "sim/load/recording.h"
#include "sim/switch/switch.h"

namespace mehari::sim {

class Replayer final : public Dialler, private sccp::User, private sccp::Network, private Observer {
 public:
  // With no `repertoire`, the full switch plays every call. The count of `settings.ids` is a power
  // of two. A tag always stands for the same plan, and is below 2^30.
  Replayer(const Settings& settings, Repertoire* repertoire, sccp::Network& network,
           Observer& observer, Instant now);

  bool dial(const CallPlan& plan, std::uint32_t tag, Instant due) override;
  std::uint32_t live_calls() const override { return following_ + msc_.live_calls(); }
  // Aborts a batch of the live calls, which count as lost.
  void abort_calls();

  sccp::User& input() { return *this; }
  // False if more timers are due. While calls are live, call it every millisecond.
  bool tick(Instant now);
  // When the full switch next has work.
  Instant next_due() const { return msc_.next_due(); }

 private:
  enum class State : std::uint8_t { vacant, following, handed_over };

  struct Follower {
    Repertoire::Entry recording;
    const CallPlan* plan = nullptr;
    Instant start;  // from which the recording's times count
    Instant due;
    Duration latency{};
    std::uint32_t id = 0;
    std::uint32_t inner_id = 0;  // that the full switch has for it
    std::uint32_t tag = 0;
    std::uint32_t steps = 0;  // that it has taken
    State state = State::vacant;
    bool heard = false;
    tcap::TransactionId peer_id;
    sccp::Route route;
  };

  struct Leader {
    Repertoire::Entry recording;  // null once it has ended early
    std::uint32_t tag = 0;
  };

  bool lead(const CallPlan& plan, std::uint32_t tag, Instant due);
  bool follow(Recording& recording, const CallPlan& plan, std::uint32_t tag, Instant due);
  // Nothing unless a live follower has that id.
  std::optional<Slot> find(Bytes id) const;
  bool accept(Slot slot, const sccp::Route& route, Bytes data);
  void take_step(Slot slot, const Recording::Step& step, std::uint32_t first_to_send);
  void on_timer(Slot slot);
  // `sent` is how many of the recording's messages have passed, in either direction.
  void hand_over(Slot slot, std::uint32_t sent);
  void hand_over(Slot slot);
  void vacate(Slot slot);
  const PackedDate& date();

  void on_unitdata(const sccp::Route& route, Bytes data, Instant now) override;
  void pass_on(const sccp::Route& route, Bytes data);
  void on_notice(const sccp::Route& route, Bytes data, sccp::ReturnCause cause,
                 Instant now) override;
  // These three are the full switch's.
  bool send(const sccp::Route& route, Bytes data) override;
  void on_turn(CallResult& result, const Turn& turn) override;
  void on_result(CallResult& result) override;

  Settings settings_;
  Repertoire* repertoire_;
  sccp::Network& network_;
  Observer& observer_;
  Switch msc_;
  Instant started_;
  Instant now_;

  // An id is first_id_ + incarnation * (slot_mask_ + 1) + slot, in the upper half of the range.
  std::uint32_t first_id_;
  std::uint32_t id_mask_;
  std::uint32_t slot_mask_;
  SlotPool pool_;
  SlotArray<Follower> followers_;
  TimerWheel timers_;
  std::uint32_t following_ = 0;
  std::uint32_t begun_ = 0;
  Slot next_to_abort_ = 0;
  PackedDate date_{};
  Instant date_until_;

  std::unordered_map<std::uint32_t, Leader> leaders_;  // by their tags in the full switch
  std::uint32_t last_leader_ = 0;
  bool send_failed_ = false;  // since the last turn of a leader

  std::unordered_map<std::uint32_t, std::uint32_t> outer_ids_;  // by inner_id
  std::uint32_t silenced_ = 0;  // the next so many messages of the full switch have left before
  std::uint32_t silenced_id_ = 0;
  std::vector<std::uint8_t> inward_;
  std::vector<std::uint8_t> outward_;
};

}  // namespace mehari::sim
