// What a call, a short message and a GPRS session have in common: dialogues, two clocks, the
// script's cues, and the judging of the SCP.
#pragma once

#include <unordered_map>

#include "cap/codec.h"
#include "sim/switch/gaps.h"
#include "sim/switch/line.h"
#include "sim/switch/settings.h"
#include "tcap/endpoint.h"

namespace mehari::sim {

class Session;

// What the sessions of a switch share.
struct Exchange {
  struct Owner {
    Session* session = nullptr;
    Channel channel = Channel::main;
  };

  Exchange(const Settings& given, sccp::Network& network, tcap::User& user, Instant start);

  Settings settings;
  Instant started;
  Instant now;
  Line line;
  tcap::IdPlan ids;
  tcap::Endpoint tcap;
  std::vector<Owner> owners;  // by slot
  Gaps gaps;
  std::unordered_map<std::uint32_t, Session*> references;  // of GPRS sessions
  std::uint32_t last_reference = 0;
  std::size_t dialogues_opened = 0;
  std::mt19937_64 seeds;
};

// What an operation takes for granted. If that was so until an event that the SCP may not yet have
// heard of, the operation crossed the event.
enum class Premise : std::uint8_t {
  none,     // it is wrong in every state
  history,  // only a lost or repeated message can explain it
  control,
  waiting,
  running,
  resource,
  unanswered,
  party,
};

// Why the switch does not carry an operation out. With no text, it does.
struct Breach {
  std::string_view text;
  std::optional<cap::Error> error;
  Premise premise = Premise::none;

  explicit operator bool() const { return !text.empty(); }
};

constexpr Breach out_of_turn(std::string_view text, Premise premise) {
  return {text, cap::Error::unexpected_component_sequence, premise};
}
constexpr Breach bad_value(std::string_view text) {
  return {text, cap::Error::unexpected_data_value};
}

inline constexpr Breach not_waiting =
    out_of_turn("the switch is not waiting for instructions", Premise::waiting);
inline constexpr Breach no_control =
    out_of_turn("there is no control relationship", Premise::control);
inline constexpr Breach not_for_this_dialogue{"the dialogue's context has no such operation"};

// What Switch::dial(), watch() and redial() make of a session.
enum class Role : std::uint8_t { plain, watched, redialled };

class Session {
 public:
  Session(Exchange& exchange, const CallPlan& plan, std::uint32_t seat, std::uint32_t tag,
          Instant due);
  virtual ~Session() = default;
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  // Before begin().
  void set_role(Role role);
  Role role() const { return role_; }
  // False if the first message could not be sent.
  virtual bool begin() = 0;
  // Takes over a dialogue that the SCP has begun.
  virtual void adopt(Slot slot, cap::Context context);
  virtual void on_user_information(Bytes /*externals*/) {}
  void on_component(Channel channel, const tcap::Component& component, tcap::Code answered);
  void on_local_reject();
  // The message at hand has this reason for an abort, or none.
  void note_abort_reason(std::optional<cap::AbortReason> reason) { scp_reason_ = reason; }
  void on_delimiter(Channel channel);
  void on_close(Channel channel, const tcap::Closure& closure);

  // Does all that is due. Returns when there is more; if there never will be, it is over().
  Instant run();
  bool over() const { return !slots_[0] && !slots_[1] && (!plan_.played_out || ended()); }
  // After run(), which gave `wake`.
  Turn end_turn(Instant wake, bool by_timer);
  // Aborts the dialogues, and counts as lost.
  void interrupt();

  const Script& script() const { return script_; }
  std::uint32_t seat() const { return seat_; }
  Tap& tap() { return tap_; }
  CallResult& result() { return result_; }

  // The rest is for the session's own kind, and its parts.
  const CallPlan& plan() const { return plan_; }
  Duration clock() const { return clock_; }
  bool open(Channel channel, cap::Context context);
  bool is_open(Channel channel) const { return slots_[index_of(channel)].has_value(); }
  // Whether the SCP has answered the dialogue's BEGIN, or sent it.
  bool is_confirmed(Channel channel) const;
  bool has_queued() const { return exchange_.tcap.builder().has_queued(); }
  bool send(Channel channel, Bytes user_information = {});
  void end(Channel channel, Bytes user_information = {});
  void end_prearranged(Channel channel);
  void abort(Channel channel);
  // Whether the message at hand is an END.
  bool is_ending(Channel channel) const {
    return exchange_.tcap.dialogue(slot_of(channel)).peer_id.empty();
  }
  // Ends the main dialogue, or sends the last reports and lets the SCP end it.
  void conclude();
  bool concluded() const { return closing_by_ != never; }

  template <typename Argument>
  void invoke(const Argument& argument, Channel channel = Channel::main,
              std::optional<tcap::InvokeId> linked = {}) {
    if (!is_open(channel)) return;
    std::array<std::uint8_t, 512> buffer;
    Writer out(buffer);
    if (!cap::encode(phase_, argument, out)) return fail_to_encode(Argument::operation);
    invoke(channel, Argument::operation, out.written(), linked);
  }
  template <typename Result>
  void return_result(const tcap::Component& invoke, const Result& result) {
    std::array<std::uint8_t, 128> buffer;
    Writer out(buffer);
    if (cap::encode(phase_, result, out))
      exchange_.tcap.builder().return_result(invoke, out.written());
  }
  Breach acknowledge(const tcap::Component& invoke, const Breach& breach = {});
  void return_error(const tcap::Component& invoke, cap::Error error,
                    const cap::CancelFailure& failure = {});

  // TS 29.078 14.1.1.2: what follows a refused operation in its message is not carried out.
  void discard_rest() { discarding_ = true; }

  // Decodes the argument, and gives it to `handler`, followed by `more`.
  template <typename Part, typename Argument, typename... More>
  Breach apply(const tcap::Component& invoke, Part& part,
               Breach (Part::*handler)(const Argument&, More...),
               std::type_identity_t<More>... more) {
    const auto argument = cap::decode<Argument>(phase_, invoke.parameter);
    if (!argument) return undecodable(invoke, argument.error());
    return (part.*handler)(*argument, more...);
  }

  void object(const Breach& breach, std::optional<cap::Operation> operation = {});
  void object_to_silence(std::string_view text);
  void instructed(Answer::Kind kind, const Digits& destination = {});
  void note(Mark mark) {
    if (!cues_.empty()) count_cue(mark);
  }
  void set_end(Ender ender, unsigned cause);
  void set_end(Ender ender, cap::CauseValue cause) { set_end(ender, static_cast<unsigned>(cause)); }

  Instant now() const { return exchange_.now; }
  Duration tssf() const { return script_.tssf.value_or(exchange_.settings.timeout); }
  cap::DateAndTime date_and_time() const;
  CallReference reference() const {
    return call_reference(exchange_.settings.ids.first + seat_, started_);
  }
  Digits imsi_of(const Digits& subscriber) const;
  cap::Number own_number() const;
  cap::Number serving_number() const {
    return script_.vlr.empty() ? own_number() : cap::Number{script_.vlr};
  }
  // What the party of the next attempt does.
  Behaviour next_behaviour();

 protected:
  struct Standing {
    EnumSet<Premise> premises;
    std::size_t parties = 0;
    std::uint32_t owed = 0;  // results
  };

  // The SCP's side.
  virtual Breach obey(Channel channel, cap::Operation operation, const tcap::Component& invoke) = 0;
  virtual void on_reply(Channel channel, const tcap::Component& reply, cap::Operation answered);
  // The script has refused the operation, and the state may have to bear that out.
  virtual void on_refusal(Channel /*channel*/, cap::Operation /*operation*/, cap::Error /*error*/) {
  }
  virtual void on_message_end() {}
  virtual void on_closed(Channel channel, bool orderly) = 0;
  virtual bool awaits_scp() const = 0;
  virtual Instant deadline() const = 0;
  virtual void on_deadline() = 0;
  // Sends what is queued, and ends the dialogue if nothing keeps it.
  virtual void flush() = 0;
  // Gives the SCP up, and goes on by the default handling.
  virtual void fall_back() = 0;

  // The parties' side, on the call's own clock.
  virtual Duration next_step() const = 0;
  virtual void step() = 0;
  virtual void happen(const Happening& happening) = 0;
  virtual Standing standing() const = 0;
  virtual bool ended() const = 0;
  // Whether the SCP can still hear of it.
  virtual bool attached() const { return is_open(Channel::main); }
  // Whether the script's cues must wait.
  virtual bool blocked() const { return false; }

  Exchange& exchange_;
  const CallPlan& plan_;
  const Script& script_;
  const cap::Phase phase_;
  Duration clock_{};  // the call's own time, from its start
  CallResult result_;
  Role role_ = Role::plain;
  bool self_contained_ = true;
  cap::AbortReason abort_reason_ = cap::AbortReason::no_reason_given;  // for the next abort

 private:
  struct Pending {
    const Happening* happening = nullptr;
    std::uint32_t seen = 0;
    Duration due = forever;
  };

  static std::size_t index_of(Channel channel) { return static_cast<std::size_t>(channel); }
  Slot slot_of(Channel channel) const { return *slots_[index_of(channel)]; }
  template <typename Action>
  bool through_tap(Channel channel, const Action& action);
  void release(Channel channel);
  void invoke(Channel channel, cap::Operation operation, Bytes argument,
              std::optional<tcap::InvokeId> linked);
  void fail_to_encode(cap::Operation operation);
  Breach undecodable(const tcap::Component& invoke, const cap::DecodeError& error);
  void take_invoke(Channel channel, const tcap::Component& invoke);
  void hear();
  void record(const Objection& objection, CallResult::Status status);
  Objection::Excuse excuse_for(Premise premise, std::optional<cap::Operation> operation) const;
  void plan_random_hang_up();
  void count_cue(Mark mark);
  Pending* next_cue();
  void play(Pending* cue);

  std::uint32_t seat_;
  Instant started_;
  Instant closing_by_ = never;
  std::array<std::optional<Slot>, 2> slots_;
  std::array<cap::Context, 2> contexts_;
  bool heard_ = false;
  mutable bool read_date_ = false;  // in this turn
  bool gap_came_last_ = false;
  Dice dice_;
  Tap tap_;

  // Of the SCP's message, whose parts TCAP gives one at a time.
  bool discarding_ = false;
  bool has_fault_ = false;  // an error or a reject
  std::optional<cap::AbortReason> scp_reason_;

  // For distinguishing a crossing from a fault.
  Instant answerable_until_{};  // the SCP may still be answering our last message
  Instant lapsed_until_{};
  EnumSet<Premise> lapsed_;
  bool lapsed_while_owed_ = false;
  Objection::Excuse message_excuse_ = Objection::Excuse::none;

  std::unique_ptr<Happening> random_hang_up_;
  FixedVector<Pending, Script::max_happenings + 1> cues_;
};

}  // namespace mehari::sim
