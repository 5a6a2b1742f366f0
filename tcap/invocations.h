// The operations that one side of a dialogue has invoked (Q.774 3.2.1.1.3).
#pragma once

#include "base/clock.h"
#include "base/fixed_vector.h"
#include "tcap/component.h"

namespace mehari::tcap {

// Q.771 2.3.1.3, classes 1 to 4: what the peer reports.
enum class OperationClass : std::uint8_t { result_or_error = 1, error_only, result_only, nothing };

constexpr bool has_result(OperationClass reports) {
  return reports == OperationClass::result_or_error || reports == OperationClass::result_only;
}

struct Operation {
  Code code = 0;
  OperationClass reports = OperationClass::nothing;
  Duration timeout = 10s;
  bool has_linked = false;  // the peer may invoke operations that are linked to this one
};

// Plain data. Only an operation that owes a result needs a running timer: the others are found
// to have expired when something refers to them.
class Invocations {
 public:
  static constexpr std::size_t limit = 8;

  void clear() {
    open_.clear();
    last_id_ = 0;
  }

  // Past the limit, the oldest that owes no result is forgotten. Nothing if all owe one.
  std::optional<InvokeId> open(const Operation& operation, Instant now);
  void close(InvokeId id);

  // Checks a well-formed component against what was invoked, and ends what it answers. A result,
  // error or reject of an open invocation gives that operation's code in `answered`.
  struct Match {
    std::optional<Problem> problem;
    Code answered = foreign_code;
  };
  Match match(const Component& component, Instant now);

  // After a checkpoint, whose writer may have gone on to use some more ids.
  void skip_ids() { last_id_ = static_cast<InvokeId>((last_id_ + 32) % INT8_MAX); }

  void postpone(Duration time) {
    for (Entry& entry : open_) entry.deadline += time;
  }
  // Forgets those to which nothing can refer any more.
  void forget_expired(Instant now);

  Instant next_timeout() const;
  // Ends one invocation whose result is overdue, and gives its operation.
  std::optional<Code> take_overdue(Instant now);

 private:
  friend inline void fields(auto& io, Invocations& invocations);  // for a checkpoint

  struct Entry {
    Instant deadline;
    Code code = 0;
    InvokeId id = 0;
    OperationClass reports = OperationClass::nothing;
    bool has_linked = false;

    bool owes_result() const { return has_result(reports); }
    bool may_fail() const {
      return reports == OperationClass::result_or_error || reports == OperationClass::error_only;
    }
  };

  Entry* find(InvokeId id);
  Entry* find_live(InvokeId id, Instant now);

  FixedVector<Entry, limit> open_;
  InvokeId last_id_ = 0;
};

}  // namespace mehari::tcap
