// The oracle of both simulations. It holds what the switch knows of each call against the records'
// files and the OCS's ledger, and asks the nodes only which charges they have listed.
#pragma once

#include <deque>
#include <unordered_set>

#include "charging/charge_list.h"
#include "sim/ocs/ledger.h"
#include "sim/scenario/verdict.h"
#include "tcap/message.h"

namespace mehari::test {

inline constexpr std::uint32_t prepaid_key = 30;
inline constexpr std::uint32_t postpaid_key = 31;

// Stands for a TCAP message, whose transaction ids set it apart from those of other calls.
using Fingerprint = std::uint64_t;
Fingerprint fingerprint_of(Bytes message);

// Seconds on the virtual clock.
std::string clock_text(Instant time);

class Audit {
 public:
  struct Terms {
    bool is_cluster = false;
    bool detects_repeats = true;
    bool has_power_cuts = false;  // then only charges that are too high count
  };
  struct Complaint {
    std::string text;  // with all that is known of the call
    Instant from;
    Instant until;
  };
  // Counts of calls, which show that the checks had something to bite on.
  struct Tally {
    std::uint64_t written = 0;
    std::uint64_t exact = 0;
    std::uint64_t estimated = 0;
    std::uint64_t listed = 0;
    std::uint64_t supplements = 0;
  };

  explicit Audit(const Terms& terms) : terms_(terms) {}

  // The call has a subscriber of its own.
  const sim::Scenario& add_call(const sim::Script& script);
  void note_verdict(const sim::Verdict& verdict);
  // A core has sent it, or has taken it for a dialogue of its own, and a disk has that commit.
  void note_written(Fingerprint message) { written_.insert(message); }
  // From one node to another.
  void note_passed(Fingerprint message) { passed_.insert(message); }
  void note_debit(const sim::OcsCharge& charge, Instant now);
  void note_listed(const charging::ListedCharge& charge);
  // Takes the closed files away, as a collector does.
  void collect_records(const std::filesystem::path& directory);

  std::vector<Complaint> judge(Tally& tally) const;

 private:
  struct Message {
    Instant at;
    Fingerprint fingerprint = 0;
    bool from_node = false;
    bool waits_at_disconnect = false;
    bool is_final = false;
    std::optional<Duration> reported;
    tcap::MessageType type{};
    FixedVector<cap::Operation, 6> operations;
  };
  struct Record {
    std::string id;
    std::string node;
    std::string outcome;
    Duration duration;
    std::uint64_t seconds = 0;
    std::uint64_t octets = 0;
    bool is_estimated = false;
    bool is_supplement = false;
  };
  struct Debit {
    Instant at;
    std::uint64_t session = 0;  // a hash of its id
    std::uint32_t number = 0;
    sim::OcsRequestType type{};
    sim::Usage usage;
  };
  struct Call {
    const sim::Script& script() const { return *scenario.calls[0].plan.script; }

    sim::Scenario scenario;
    Duration talk{};
    std::uint64_t octets = 0;
    bool is_delivered = false;
    std::vector<Message> messages;
    std::vector<Record> records;
    std::vector<Debit> debits;
    std::vector<charging::ListedCharge> listed;
  };
  struct Sums;

  Call& call_of(std::string_view subscriber);
  Sums sum_up(const Call& call) const;
  static bool has_open_session(const Call& call);
  // Each is empty if all is well.
  static std::string_view excess_in(const Call& call, const Sums& sums);
  std::string_view records_fault_in(const Call& call, const Sums& sums) const;
  std::string_view debit_fault_in(const Call& call, const Sums& sums) const;
  Complaint complain(std::string_view fault, const Call& call) const;

  Terms terms_;
  std::deque<Call> calls_;
  std::unordered_set<Fingerprint> written_;
  std::unordered_set<Fingerprint> passed_;
};

}  // namespace mehari::test
