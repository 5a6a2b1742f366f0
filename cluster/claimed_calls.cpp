#include "cluster/claimed_calls.h"

#include <spdlog/spdlog.h>

#include <ranges>
#include <unordered_set>

#include "cluster/version_1.h"
#include "scf/core/engine.h"

namespace mehari::cluster {
namespace {

using checkpoint::Contents;
using checkpoint::Entry;
using checkpoint::Inheritance;
using checkpoint::Source;

void apply_batches(ClaimedLog& log, Contents& contents) {
  std::vector<BatchHead> heads;
  heads.reserve(log.batches.size());
  for (const auto& batch : log.batches) heads.push_back(head_of(batch).value());
  while (!heads.empty() && !heads.back().is_whole()) heads.pop_back();
  std::vector<std::uint8_t> cut;
  for (std::size_t index = 0; index < heads.size(); ++index) {
    if (heads[index].number < heads.back().base) continue;
    const auto batch = std::make_shared<std::vector<std::uint8_t>>(std::move(log.batches[index]));
    const Bytes entries = entries_of(*batch);
    if (heads[index].is_cut || !cut.empty()) {
      cut.insert(cut.end(), entries.begin(), entries.end());
      if (!heads[index].is_cut) contents.apply(std::exchange(cut, {}));
    } else {
      contents.keep_alive(batch);
      if (!contents.apply(entries))
        spdlog::error("cluster: batch {} of {} is cut short", heads[index].number,
                      log_name(log.run));
    }
  }
}

template <typename FateOf>
void divide(Inheritance& inheritance, const Heir& heir, const FateOf& fate_of) {
  inheritance.divide(
      heir.ids.cores(),
      [&](Bytes state) { return scf::Engine::core_for(state, heir.ids, heir.references); },
      fate_of);
}

}  // namespace

Inheritance inherit(std::vector<ClaimedLog>& logs, const UnclaimedRuns& own, const Heir& heir,
                    const Moment& moment, std::vector<IdRange>& ranges) {
  Inheritance inheritance{.is_shared = true};
  Contents& contents = inheritance.contents;
  std::unordered_set<std::uint64_t> never_stored;  // call ids
  for (ClaimedLog& log : logs | std::views::reverse) {
    if (!log.batches.empty() && log.batches.front().front() != format_version) {
      contents.apply(version_1::entries_of(log.batches, heir.config, moment, ranges));
    } else {
      apply_batches(log, contents);
      std::ranges::copy(log.head.ranges, std::back_inserter(ranges));
    }
    const auto found = own.find(log.run);
    if (found == own.end()) {
      inheritance.has_rival = inheritance.has_rival || !log.head.resigned;
      continue;
    }
    // The node had begun to give this log up, and so is its own rival.
    inheritance.has_rival = inheritance.has_rival || found->second.has_remainders;
    // No request of a shared call has left unless the log has it, so there is no doubt of that.
    // But a damaged file may have only a part of a commit.
    if (found->second.doubt == checkpoint::Doubt::gap) inheritance.doubt = checkpoint::Doubt::gap;
    contents.apply(found->second.contents, [&](const Entry& entry, const Source& source) {
      if (entry.marks.shared_at > log.head.stored(source.core))
        never_stored.insert(entry.key.call_id);
      return entry.commit > log.head.stored(source.core);
    });
  }
  divide(inheritance, heir, [&](Contents::Group group) {
    auto fate = Inheritance::Fate::adopt;
    contents.visit(group, [&](const Entry& entry, const Source& source) {
      if (source.run == 0) return;
      fate = never_stored.contains(entry.key.call_id) ? Inheritance::Fate::own
                                                      : Inheritance::Fate::write;
    });
    return std::optional(fate);
  });
  return inheritance;
}

Inheritance inherit_what_is_left(const checkpoint::Unclaimed& own,
                                 const std::optional<BatchHead>& head, const Heir& heir) {
  Inheritance inheritance{.contents = own.contents, .doubt = own.doubt};
  divide(inheritance, heir, [&](Contents::Group group) {
    std::optional<Inheritance::Fate> fate;
    own.contents.visit(group, [&](const Entry& entry, const Source& source) {
      const checkpoint::Commit stored = head ? head->stored(source.core) : 0;
      if (head && entry.marks.shared_at > stored) {
        fate = Inheritance::Fate::write;
      } else if (entry.commit > stored && !entry.body.empty() &&
                 entry.key.kind != checkpoint::Kind::session) {
        fate = Inheritance::Fate::remainder;
      } else if (!head && !fate && !entry.body.empty()) {
        fate = Inheritance::Fate::dispute;
      }
    });
    return fate;
  });
  return inheritance;
}

}  // namespace mehari::cluster
