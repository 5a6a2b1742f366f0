// What a core had heard of the calls that another node has taken from it, until the cluster says
// how much of each the other has charged: cluster/totals.h.
#pragma once

#include <map>

#include "charging/client.h"
#include "node/custody/held_records.h"

namespace mehari::node {

class KeptRemainders {
 public:
  struct Setup {
    checkpoint::Log& log;
    const scf::Engine& engine;
    const Moment& time;
    charging::Client* credit;
    HeldRecords& records;
    std::pmr::memory_resource& memory;
  };
  explicit KeptRemainders(const Setup& setup)
      : setup_(setup), kept_(&setup.memory), unoffered_(&setup.memory) {}

  // Takes the call's credit sessions from the client too. `token` is random.
  void add(const records::Record& record, std::uint64_t token, Instant now);
  // False if it is unreadable.
  bool adopt(std::uint64_t call_id, Bytes entry);
  // Tells the cluster of those that are safely in the log.
  std::size_t offer_to(cluster::CorePort& cluster);
  // True if there was time to add.
  bool settle(const cluster::order::Settle& order, Instant now);
  // Puts some again that are due. True once it has looked at all, and then it begins anew.
  bool sweep();

  std::size_t size() const { return kept_.size(); }

 private:
  struct Kept {
    cluster::Total total;
    Instant made_at;
    std::pmr::vector<std::uint8_t> entry;
    checkpoint::Stamp stamp;
  };

  Kept* keep(std::uint64_t call_id, Bytes entry);

  Setup setup_;
  std::pmr::map<std::uint64_t, Kept> kept_;  // by call id
  std::pmr::deque<std::uint64_t> unoffered_;
  checkpoint::Commit added_at_ = 0;
  std::uint64_t next_to_sweep_ = 0;
};

}  // namespace mehari::node
