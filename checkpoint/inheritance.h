// Calls that a node is to take up: those of its own last start, or of another node.
#pragma once

#include "checkpoint/contents.h"

namespace mehari::checkpoint {

// A control thread makes it, and keeps it until each core has ended it.
struct Inheritance {
  enum class Fate : std::uint8_t {
    adopt,      // the log that it came from stays until a sweep has copied it
    write,      // it is newer than what a successor would find, and must be put at once
    own,        // no successor would find it, so it is put at once and is shared anew
    remainder,  // another node has the call, and may not know all that this says of it
    dispute,    // only its credit sessions are left, and another node may have settled them
  };
  struct Share {
    Contents::Group group;
    Fate fate;
  };

  // Gives each group to a core: `core_for(state)` says where a call must go, and `fate_of(group)`
  // gives nothing for one that is left out.
  template <typename CoreFor, typename FateOf>
  void divide(unsigned cores, const CoreFor& core_for, const FateOf& fate_of) {
    shares.resize(cores);
    for (Contents::Group group = 0; group < contents.groups(); ++group) {
      const std::optional<Fate> fate = fate_of(group);
      if (!fate || (fate == Fate::adopt && contents.is_erased(group))) continue;
      std::optional<unsigned> core;
      std::uint64_t call_id = 0;
      contents.visit(group, [&](const Entry& entry, const Source& /*source*/) {
        call_id = entry.key.call_id;
        if (entry.key.kind != Kind::call || entry.body.empty()) return;
        core = core_for(entry.body);
        if (fate != Fate::remainder) ++calls;
      });
      shares[core.value_or(call_id % cores)].push_back({group, *fate});
    }
  }

  std::uint32_t number = 1;  // the first is what the node's own disk had
  Contents contents;
  Doubt doubt = Doubt::none;
  bool is_shared = false;                  // its entries go to the cluster's log
  bool has_rival = false;                  // their last node may still be serving them
  std::vector<std::vector<Share>> shares;  // of each core
  std::size_t calls = 0;
};

}  // namespace mehari::checkpoint
