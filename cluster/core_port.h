// The rings between one call core and the cluster's threads, beside the feed of its checkpoints.
#pragma once

#include <atomic>
#include <mutex>

#include "base/counters.h"
#include "base/ring.h"
#include "base/waker.h"
#include "checkpoint/inheritance.h"
#include "cluster/formats.h"
#include "scf/core/engine.h"

namespace mehari::cluster {

// A core carries each out to its end before it takes the next, but for an inheritance.
namespace order {

// The core's shared entries belong to this run from now on.
struct Join {
  Run run;
};
struct Inherit {
  const checkpoint::Inheritance* inheritance;
};
// It shares all that may move, and lets go of all that is shared.
struct HandOver {};
// Another node has claimed the log, with what the feed says is stored.
struct Lose {};
// See Remainders::Settle.
struct Settle {
  Total own;
  std::optional<Total> earlier;
};

}  // namespace order

class CorePort final : public scf::ClusterPort {
 public:
  // What the core shows after each poll.
  struct Figures {
    Figure live_calls;
    Figure shared_calls;
    Figure adopted_calls;
    Figure held_records;  // that wait for the log
    Figure remainders;
    Figure homeless_calls;  // that are inherited, and wait for a slot
    Figure passed;          // messages that it had no dialogue for
  };

  // `room` is that of its smallest ring.
  CorePort(PointCode point_code, Waker waker, std::size_t room);

  // The call core's side.
  void pass(const sccp::Route& route, Bytes message, std::optional<std::uint32_t> id,
            Instant arrived_at) override;
  // Gives the engine a burst of other nodes' messages, and returns its size.
  std::size_t deliver(auto& engine, Instant now) {
    if (now - std::exchange(polled_at_, now) > long_pause) woke_at_ = now;
    return inward_.drain(deliver_burst, [&](const ForwardHead& head, Bytes message) {
      tried_ = head.tried;
      engine.take_passed(head.route, message, head.is_last, head.arrived_at, now);
      tried_.clear();
    });
  }
  // After a pause its calls may be another node's, so their overdue timers wait a moment to find
  // out.
  bool holds_timers(Instant now);
  void flush(Instant now);
  template <typename Obey>
  bool take_order(const Obey& obey) {
    return orders_.drain(1, [&](const auto& order, Bytes) { obey(order); }) != 0;
  }
  // Whether the log of this run takes new calls.
  bool is_open(Run run) const {
    return run != 0 && run == open_run_.load(std::memory_order_relaxed);
  }
  // Each is false if there is no room now.
  bool offer_total(const Total& total) { return push(totals_, total); }
  bool offer_remainder(const Total& own, Instant made_at) {
    return push(remainders_, Remainder{own, made_at});
  }
  // After the commit that has what it says. Each call of the inheritance that is `taken_up` is live
  // or waits for a slot, and the core no longer reads the one that has `ended`. It has `left` that
  // run, if it has let go of all that is shared.
  void note_progress(std::uint32_t taken_up, std::uint32_t ended, Run left) {
    taken_up_.store(taken_up, std::memory_order_release);
    ended_.store(ended, std::memory_order_release);
    left_run_.store(left, std::memory_order_release);
  }

  // For any of the cluster's threads. An order waits here while the ring is full.
  template <typename Order>
  void order(const Order& order) {
    const std::scoped_lock lock(order_mutex_);
    orders_.push(order);
    orders_.flush();
  }
  void flush_orders();
  bool has_left(Run run) const { return left_run_ == run; }
  std::uint32_t taken_up() const { return taken_up_; }
  std::uint32_t ended() const { return ended_; }

  // The log thread's.
  void open(Run run) { open_run_ = run; }
  // The log was still this node's at this time.
  void note_custody(Instant at) { owned_at_.store(at, std::memory_order_relaxed); }
  void take_totals(std::vector<Total>& totals);

  // The watch thread's. Calls `take(own, made_at)`.
  void take_remainders(const auto& take) {
    remainders_.drain(SIZE_MAX,
                      [&](const Remainder& each, Bytes) { take(each.own, each.made_at); });
  }

  // The post thread's. False if too many wait.
  bool forward(const ForwardedMessage& forwarded, bool is_last);
  void flush_forwarded() { inward_.flush(); }
  // Calls `take(message, passed_at)` for a burst. True if there may be more.
  bool take_passed(const std::function<void(ForwardedMessage, Instant)>& take);
  std::uint64_t take_dropped() { return dropped_.exchange(0, std::memory_order_relaxed); }

  Figures figures;

 private:
  static constexpr Duration long_pause = 500ms;
  static constexpr std::size_t deliver_burst = 64;

  struct ForwardHead {
    sccp::Route route;
    std::optional<std::uint32_t> id;
    Instant arrived_at;
    ForwardedMessage::Tried tried;
    Instant passed_at;
    bool is_last;
  };
  struct Remainder {
    Total own;
    Instant made_at;
  };

  static bool push(auto& ring, const auto& head) {
    const bool pushed = ring.push(head);
    ring.flush();
    return pushed;
  }

  PointCode point_code_;
  Ring<ForwardHead> outward_;
  HoldingRing<ForwardHead> inward_;
  Ring<Total> totals_;
  Ring<Remainder> remainders_;
  std::mutex order_mutex_;  // between the threads that give orders
  HoldingRing<order::Join, order::Inherit, order::HandOver, order::Lose, order::Settle> orders_;
  std::atomic<Run> open_run_ = 0;
  std::atomic<Run> left_run_ = 0;
  std::atomic<std::uint32_t> taken_up_ = 0;
  std::atomic<std::uint32_t> ended_ = 0;
  std::atomic<std::uint64_t> dropped_ = 0;
  std::atomic<Instant> owned_at_ = Instant{};
  alignas(64) Waker waker_;
  ForwardedMessage::Tried tried_;  // of the message at hand
  Instant polled_at_;
  Instant woke_at_;
};

}  // namespace mehari::cluster
