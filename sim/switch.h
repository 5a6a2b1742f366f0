// A simulated switch: the gsmSSF's side of CAP, for many calls at once.
#pragma once

#include <vector>

#include "cap/operations.h"
#include "tcap/endpoint.h"

namespace mehari::sim {

// What the called party does.
enum class Ending : std::uint8_t { answer, busy, no_answer, abandon };

struct CallPlan {
  std::uint32_t service_key = 0;
  Digits calling;
  Digits called;
  bool terminating = false;
  Ending ending = Ending::answer;
  cap::Deciseconds ring = 2s;
  cap::Deciseconds talk = 30s;
};

// What the SCP said to InitialDP.
struct Answer {
  enum class Kind : std::uint8_t { none, proceed, connect, release, error };

  Kind kind = Kind::none;
  bool charged = false;
  Digits destination;
  tcap::Code error = 0;

  bool operator==(const Answer&) const = default;
};

struct CallResult {
  enum class Status : std::uint8_t { done, lost, aborted, wrong };

  std::uint32_t tag = 0;  // as given to dial()
  Status status = Status::done;
  std::string_view fault;  // why it is not done; static text
  Answer answer;
  Duration latency{};  // from when the call was due until the first answer
  cap::Deciseconds reported{};
};

class Observer {
 public:
  virtual ~Observer() = default;
  virtual void on_result(const CallResult& result) = 0;
};

class Switch final : private tcap::User {
 public:
  struct Settings {
    sccp::Route route;
    Digits address;  // the switch's own number
    std::uint32_t capacity = 1;
    Duration timeout = 5s;   // Tssf
    bool real_time = false;  // otherwise ringing and talking take no time, and are only reported
    std::uint32_t seed = 0;
  };

  Switch(const Settings& settings, sccp::Network& network, Observer& observer, Instant now);

  // `plan` outlives the call. False if the switch is full or the network did not take it.
  bool dial(const CallPlan& plan, std::uint32_t tag, Instant due);

  // Aborts a batch of the live calls, which count as lost.
  void abort_calls();

  sccp::User& input() { return tcap_; }
  void tick(Instant now) { tcap_.tick(now); }
  std::uint32_t live_calls() const { return tcap_.in_use(); }

 private:
  enum class State : std::uint8_t { waiting, ringing, talking, awaiting_grant, clearing };

  struct Call {
    const CallPlan* plan = nullptr;
    CallResult result;
    Instant due;
    State state = State::waiting;
    std::uint64_t armed = 0;  // a bit for each detection point and leg
    std::uint64_t interrupting = 0;
    std::optional<cap::ApplyCharging> grant;
    bool heard = false;
    bool released = false;  // by the SCP
    bool timing = false;    // the timer stands for ringing or talking, not for the SCP
  };

  tcap::Acceptance on_begin(Slot slot, Bytes context) override;
  void on_component(Slot slot, const tcap::Component& component, tcap::Code answered) override;
  void on_local_reject(Slot slot, tcap::Problem problem, tcap::Code answered) override;
  void on_delimiter(Slot slot) override;
  void on_close(Slot slot, const tcap::Closure& closure) override;
  void on_invoke_timeout(Slot /*slot*/, tcap::Code /*operation*/) override {}
  void on_timer(Slot slot) override;

  // The fault in the operation; empty if there is none.
  std::string_view obey(Call& call, const tcap::Component& invoke);
  static std::string_view instruct(Call& call, Answer::Kind kind);

  void run(Slot slot);
  void stop_ringing(Slot slot);
  void end_period(Slot slot);
  void clear(Slot slot, cap::DetectionPoint point, cap::Leg leg, cap::CauseValue cause);
  bool report_event(Slot slot, cap::DetectionPoint point, cap::Leg leg,
                    std::optional<cap::Cause> cause);
  void report_time(Slot slot, bool active);
  void wait_for_scp(Slot slot, State state);
  template <typename Argument>
  void invoke(Slot slot, const Argument& argument);
  void finish(Slot slot, CallResult::Status status, std::string_view fault = {});

  Settings settings_;
  Observer& observer_;
  tcap::Endpoint tcap_;
  std::vector<Call> calls_;
  Slot next_to_abort_ = 0;
};

}  // namespace mehari::sim
