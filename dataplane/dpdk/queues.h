#pragma once

#include "base/clock.h"
#include "dataplane/counters.h"
#include "dataplane/dpdk/gate.h"
#include "dataplane/wire.h"

struct rte_mbuf;
struct rte_mempool;

namespace mehari::dataplane {

// What the cores of one port have in common.
struct PortShare {
  alignas(64) std::atomic<bool> link_up = false;
  alignas(64) std::atomic_flag transmitting;  // where they share one queue
};

// One core's receive queue and transmit queue of a DPDK port. Where the device has too few for
// every core, the first core receives everything, and all take turns to transmit.
class Queues final : public Wire {
 public:
  // Frames that the device cannot take yet wait for the next flush; beyond this they are dropped.
  static constexpr std::uint16_t max_backlog = 1024;

  struct Setup {
    std::uint16_t port = 0;
    std::uint16_t core = 0;  // its place among the I/O cores
    bool shares_queue = false;
    PortShare* share = nullptr;
    rte_mempool* pool = nullptr;
    MacAddress mac{};
    bool verifies_crc32c = false;
    bool makes_crc32c = false;
  };

  explicit Queues(const Setup& setup)
      : setup_(setup),
        queue_(setup.shares_queue ? 0 : setup.core),
        link_up_(setup.share->link_up) {}
  ~Queues() override;

  Gate& gate() { return gate_; }
  CounterView counters() const { return counters_.view(); }

  MacAddress mac() const override { return setup_.mac; }
  bool offloads_crc32c() const override { return setup_.makes_crc32c; }
  bool link_up() const override { return link_up_; }
  std::span<const Frame> receive() override;
  MutableBytes append(std::size_t size, Crc32cOffload offload) override;
  void flush() override;

 private:
  void follow_link();
  void transmit();

  Gate gate_;
  Setup setup_;
  std::uint16_t queue_;
  bool link_up_;
  port::Counters counters_;
  std::array<rte_mbuf*, burst_size> received_{};
  std::array<Frame, burst_size> frames_{};
  std::array<rte_mbuf*, max_backlog> backlog_{};
  std::uint16_t received_count_ = 0;
  std::uint16_t backlog_count_ = 0;
  Instant stalled_since_ = never;
};

}  // namespace mehari::dataplane
