// The stream of totals, by which two nodes that have both served a call charge each second once.
//
// The node that ends a call which it has claimed appends what it has recorded and charged. A node
// that has a remainder of the call waits for that, appends its own total, and charges as much as
// that exceeds those before it. So the stream's order decides. All of this throws NatsFault.
#pragma once

#include <functional>
#include <unordered_map>

#include "cluster/broker.h"
#include "cluster/formats.h"

namespace mehari::cluster {

// After a fault, some may have been appended. A repeat does no harm.
void append_totals(Broker& nats, std::span<const Total> totals);

class Remainders {
 public:
  // Longer than any call lasts.
  static constexpr Duration longest_wait = 26h;

  // `earlier` has the most that others have charged. It is nothing if no node has said in time.
  using Settle = std::function<void(unsigned core, const Total& own, std::optional<Total> earlier)>;

  void add(unsigned core, const Total& own, Instant made_at);
  bool empty() const { return waiting_.empty(); }
  // Reads a part of the stream, and calls `settle` for each remainder that this decides. True if
  // there is more to do at once.
  bool review(Broker& nats, const Settle& settle);

 private:
  struct Waiting {
    unsigned core = 0;
    Total own;
    Instant made_at;
    Total earlier;
    bool has_ended = false;  // on the node that had the call
  };

  void take(const Total& total, const Settle& settle);

  // By call id. A call that comes back to the node may leave one on each of two cores.
  std::unordered_multimap<std::uint64_t, Waiting> waiting_;
  std::uint64_t next_ = 0;  // in the stream
  std::int64_t created_ = 0;
};

}  // namespace mehari::cluster
