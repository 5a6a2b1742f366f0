// What nodes write for each other. Each message begins with a byte for its version. The head of a
// batch and the totals are in the form of base/archive.h, and the posts, which every release must
// read, in that of positional.h.
#pragma once

#include <utility>

#include "base/clock.h"
#include "checkpoint/entry.h"
#include "cluster/status.h"
#include "sccp/unitdata.h"

namespace mehari::cluster {

inline constexpr std::uint8_t format_version = 2;  // of a log's batches, and of totals
inline constexpr std::uint8_t post_version = 1;    // of heartbeats and passed messages

using checkpoint::Run;

// Another run's log that a node means to claim, or has claimed and not yet copied into its own.
// Whoever takes that node's log goes on with the claim, under the same token.
struct TakeoverIntent {
  Run run = 0;
  std::uint64_t token = 0;
};

// A batch is its head, and then entries of checkpoint/entry.h. The log holds what its last whole
// batch and those from that one's `base` on have.
struct BatchHead {
  std::uint64_t number = 0;  // from 1; a repeat has the same
  bool resigned = false;     // its writer will not look at the log again
  std::vector<TakeoverIntent> intents;
  std::uint64_t base = 0;
  bool is_cut = false;     // it ends within a commit, which the next batch goes on with
  bool after_gap = false;  // some commits before it are missing, and have yet to be made up for
  std::vector<checkpoint::Commit> commits;  // each core's last, as of the last whole batch
  std::vector<IdRange> ranges;              // of its calls' transaction ids

  bool is_whole() const { return !is_cut && !after_gap; }
  // What a core has written up to this one is in the log.
  checkpoint::Commit stored(unsigned core) const {
    return std::max(checkpoint::inherited, core < commits.size() ? commits[core] : 0);
  }
};

std::vector<std::uint8_t> make_batch(const BatchHead& head, Bytes entries);
// Nothing if it is malformed, or of a later version.
std::optional<BatchHead> head_of(Bytes batch);
// Of a batch of this version that has a head.
Bytes entries_of(Bytes batch);

// How much of a call has been recorded and charged, as far as one node knows.
struct Total {
  std::uint64_t call_id = 0;
  std::uint64_t token = 0;  // of a remainder; 0 from the node that had the call at its end
  std::chrono::milliseconds duration{};
  std::uint32_t seconds = 0;  // for the OCS
  bool is_exact = false;      // it is from the switch's final report
};

std::vector<std::uint8_t> encode(const std::vector<Total>& totals);
std::optional<std::vector<Total>> decode_totals(Bytes bytes);

struct Heartbeat {
  enum class Stance : std::uint8_t { serving, draining, resigned, without_log };

  Run run = 0;
  std::uint64_t origin = 0;  // of the process, which outlasts its runs
  std::string node;
  Stance stance = Stance::serving;
  IdRange ids;
  std::vector<IdRange> adoptions;  // it has some calls with ids in these
  std::uint64_t live_calls = 0;
  std::vector<Run> taken_over;  // whose calls it has lately taken up
  bool is_extra = false;        // it reports a change between two regular ones
  bool has_link = true;         // that is active
};

// A TCAP message in search of its dialogue.
struct ForwardedMessage {
  using Tried = FixedVector<std::uint64_t, 8>;

  sccp::Route route;
  std::optional<std::uint32_t> id;  // none for a new call, which goes to one node only
  Instant arrived_at;               // at its first node; `never` if it has waited through a pause
  Tried tried;                      // the origins of nodes that do not have it
  std::vector<std::uint8_t> message;
};

std::vector<std::uint8_t> encode(const Heartbeat& heartbeat);
std::optional<Heartbeat> decode_heartbeat(Bytes bytes);
// Adds it to a message of several.
void append(std::vector<std::uint8_t>& bytes, const ForwardedMessage& forwarded, Instant now);
std::optional<std::vector<ForwardedMessage>> decode_forwarded(Bytes bytes, Instant now);

}  // namespace mehari::cluster
