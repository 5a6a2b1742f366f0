#include "cluster/core_port.h"

namespace mehari::cluster {
namespace {

constexpr std::size_t collect_burst = 4096;
constexpr std::size_t max_waiting_messages = 1'000'000;

}  // namespace

CorePort::CorePort(PointCode point_code, Waker waker, std::size_t room)
    : point_code_(point_code),
      outward_(8 * room),
      inward_(4 * room),
      totals_(4 * room),
      remainders_(room),
      orders_(room),
      waker_(std::move(waker)) {}

void CorePort::pass(const sccp::Route& route, Bytes message, std::optional<std::uint32_t> id,
                    Instant arrived_at) {
  waker_.note(false);
  figures.passed.add();
  if (!outward_.push(ForwardHead{route, id, arrived_at, tried_, polled_at_}, message))
    dropped_.fetch_add(1, std::memory_order_relaxed);
}

bool CorePort::holds_timers(Instant now) {
  return now < woke_at_ + long_pause && owned_at_.load(std::memory_order_relaxed) < woke_at_;
}

void CorePort::flush(Instant now) {
  outward_.flush();
  waker_.poll(now);
}

void CorePort::flush_orders() {
  const std::scoped_lock lock(order_mutex_);
  orders_.flush();
}

void CorePort::take_totals(std::vector<Total>& totals) {
  totals_.drain(SIZE_MAX, [&](const Total& total, Bytes) { totals.push_back(total); });
}

bool CorePort::forward(const ForwardedMessage& forwarded, bool is_last) {
  ForwardHead head{forwarded.route, forwarded.id, forwarded.arrived_at,
                   forwarded.tried, {},           is_last};
  head.route.path.local = point_code_;
  return inward_.push(head, forwarded.message, max_waiting_messages);
}

bool CorePort::take_passed(const std::function<void(ForwardedMessage, Instant)>& take) {
  return collect_burst == outward_.drain(collect_burst, [&](const ForwardHead& head,
                                                            Bytes message) {
    take({head.route, head.id, head.arrived_at, head.tried, {message.begin(), message.end()}},
         head.passed_at);
  });
}

}  // namespace mehari::cluster
