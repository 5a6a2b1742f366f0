// One run's checkpoints, in a stream of their own. All of this throws NatsFault.
//
// The first claim in a log decides who has its calls, and a batch behind a claim counts for
// nothing. That needs only the stream's order. A publish with an expected sequence number would not
// do: a replicated stream of NATS 2.9 may accept two that expect the same one.
#pragma once

#include "cluster/broker.h"
#include "cluster/formats.h"

namespace mehari::cluster {

// For so long a claimed log stays, so that a writer that was cut off can learn what it has lost.
inline constexpr Duration claimed_log_life = 24h;
// For so long a successor says whose calls it has taken up.
inline constexpr Duration takeover_notice_life = 5s;

std::string log_name(Run run);
std::optional<Run> run_of_log(std::string_view stream);

class LogWriter {
 public:
  enum class Fate : std::uint8_t {
    stored,
    stored_alone,  // NATS has lost some batches before it
    stored_then_claimed,
    void_behind_claim,
  };

  LogWriter(Broker& nats, Run run) : nats_(nats), name_(log_name(run)) {}

  // After a fault, call it again with the same batch.
  Fate append(Bytes batch);
  // Of the last batch that was stored.
  std::uint64_t sequence() const { return sequence_; }
  void purge_before(std::uint64_t sequence);

 private:
  bool has_last_batch();
  bool has_first_batch();
  std::optional<Fate> find_claim(Bytes batch, std::uint64_t before);

  Broker& nats_;
  std::string name_;
  bool made_ = false;
  bool in_doubt_ = false;  // whether the stream is still there
  bool has_gap_ = false;   // that the caller has yet to hear of
  std::uint64_t sequence_ = 0;
  std::uint64_t number_ = 0;  // of that batch
  Instant stored_at_ = nats_.now().instant;
  std::uint64_t first_ = 1;  // the earliest sequence number that a successor would need
  Instant first_seen_at_ = nats_.now().instant;
};

// The batches before the first claim, each once.
struct ClaimedLog {
  Run run = 0;
  BatchHead head;  // of the last
  std::vector<std::vector<std::uint8_t>> batches;
};

// Whether its writer means to claim the `own` log, or one whose writer does, and so on. Claims in
// a circle would leave the calls with nobody. Of those who note such an intent, the last sees this.
bool leads_back(Broker& nats, Run run, Run own);

// Claims the log, and those that its writer had claimed or meant to. What another has claimed first
// is left out, as is what leads back. Each log's entries replace those of the logs behind it.
std::vector<ClaimedLog> claim(Broker& nats, TakeoverIntent intent, Run own);

// Of a log that has been claimed: the head of the last batch that counts.
BatchHead head_at_claim(Broker& nats, Run run);

enum class LogState : std::uint8_t { open, just_claimed, claimed, gone, of_later_version };
// It deletes a log that was claimed long ago.
LogState look_at_log(Broker& nats, Run run);

}  // namespace mehari::cluster
