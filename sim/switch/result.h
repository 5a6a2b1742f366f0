// What the switch knows of a call when it is over.
#pragma once

#include <string_view>
#include <vector>

#include "sim/switch/script.h"

namespace mehari::sim {

// What the SCP said to InitialDP.
struct Answer {
  enum class Kind : std::uint8_t { none, proceed, connect, release, error };

  Kind kind = Kind::none;
  bool charged = false;
  Digits destination;
  tcap::Code error = 0;

  bool operator==(const Answer&) const = default;
};

// A rule that the SCP broke.
struct Objection {
  enum class Excuse : std::uint8_t {
    none,
    crossing,  // it was right until an event of which the SCP could not yet know
    mishap,    // the simulator had lost, repeated or held a message, or refused an operation
  };

  std::string_view text;  // static
  std::optional<cap::Operation> operation;
  Excuse excuse = Excuse::none;
};

enum class Ender : std::uint8_t {
  nobody,
  caller,
  called,
  both,
  busy,
  no_answer,
  route_failure,
  scp,
  expiry,  // of the last call period
  default_handling,
  gap,
  failure,    // in the switch, or of a short message
  delivered,  // a short message
};

// A TCAP message as the switch saw it.
struct Passage {
  enum class Fate : std::uint8_t { passed, lost, duplicated, delayed };

  Instant at;
  bool from_scp = false;
  bool assisting = false;  // on the dialogue of an SRF or an assisting switch
  Fate fate = Fate::passed;
  std::vector<std::uint8_t> bytes;
};

struct CallResult {
  enum class Status : std::uint8_t { done, lost, aborted, wrong, gapped };

  std::uint32_t tag = 0;  // as given to dial()
  Status status = Status::done;
  std::string_view fault;  // why it is not done; static text
  Answer answer;
  Instant due;                  // as given to dial()
  Duration latency{};           // from when the call was due until the first answer
  cap::Deciseconds reported{};  // by the charging reports, in all
  bool taken_on = false;        // the dialogue outlived the SCP's first answer
  bool disturbed = false;       // a message was lost or duplicated
  bool replayed = false;        // it went exactly as an earlier call, whose result this is
  std::uint8_t arrivals = 1;    // how often the first message reached the SCP: 0, 1 or 2

  // The switch's own truth, whatever it reported to the SCP. A call that outlives its dialogue is
  // played to its end.
  bool answered = false;
  Duration talk{};  // with any called party; or how long the PDP contexts were active
  Ender ended_by = Ender::nobody;
  std::uint8_t cause = 0;
  Digits destination;  // of the last attempt
  std::uint32_t attempts = 0;
  std::uint32_t announcements = 0;  // and prompts, that began to play
  std::uint32_t tones = 0;          // warnings, and PlayTone
  std::uint32_t tariff_switches = 0;
  std::uint64_t octets = 0;

  std::uint32_t objected = 0;
  std::uint32_t excused = 0;
  FixedVector<Objection, 8> objections;  // the first of both kinds
  std::vector<Passage> transcript;       // if the switch keeps them
};

using CallReference = std::array<std::uint8_t, 8>;

// `place` distinguishes live calls, and the time those that follow each other in it.
inline CallReference call_reference(std::uint32_t place, Instant start) {
  CallReference reference;
  Writer out(reference);
  out.u32(place);
  out.u32(static_cast<std::uint32_t>(start.time_since_epoch() / 1us));
  return reference;
}

// What a call did when it was dialled, got a message or was woken. Its messages are in its result.
struct Turn {
  Instant at;
  Instant wake;  // when it acts next, unless a message comes first
  bool by_timer = false;
  bool is_last = false;
  bool awaits_scp = false;
  bool read_date = false;
  bool self_contained = false;  // so far it has had one dialogue, and set no gap
  CallReference reference{};
};

class Observer {
 public:
  virtual ~Observer() = default;
  // It may move from `result`, and must not call the switch.
  virtual void on_result(CallResult& result) = 0;
  // Only for a call that is watched. It may clear the transcript, and must not call the switch.
  virtual void on_turn(CallResult& /*result*/, const Turn& /*turn*/) {}
};

}  // namespace mehari::sim
