// What a call, a short message and a data session have in common, as a service sees them.
#pragma once

#include "scf/api/call_part.h"
#include "scf/core/dialling.h"

namespace mehari::scf {

// Lives for one message or one timer. What a service asks for in that time leaves in one message.
class CallBase : public CallPart {
 public:
  Utc utc() const { return core_.moment().utc; }
  unsigned core() const { return core_.index; }
  std::uint32_t service_key() const { return state_.record.service_key; }
  // As a dial plan has read them, and empty where the call has none.
  const Digits& calling() const { return state_.record.calling; }
  const Digits& called() const { return state_.record.called; }
  // The called number with its type. After a translation, it is the new number.
  numbers::Reading meant() const;
  // Reads a further number in the plan in which the called number was read.
  numbers::Reading read_dialled(const cap::Number& number) const;
  // A subscriber's own number, as a calling or a redirecting one, with its country code.
  Digits international(const std::optional<cap::Number>& number) const;
  // Whether the called number is E.164, or was dialled in the home country's plan.
  bool is_meaningful_at_home(const numbers::Reading& number) const;
  void set_called(const numbers::Reading& number);

  const Record& record() const { return state_.record; }
  void set_subscriber(const Digits& number) { state_.record.subscriber = number; }
  void set_ocs_result(std::uint32_t result) { state_.record.ocs_result = result; }

  // Sends the request to the OCS, with the call's id, service and IMSI, and the time. on_reply()
  // follows, if the call lasts. False if it was not taken.
  bool request_credit(charging::CreditRequest& request);

  // on_reply() follows if the call lasts, or on_wake() at the deadline. False if it was not taken.
  bool request_http(HttpRequest request);

  // The InitialDP's argument as it came. It is valid only while a service is being started,
  // and is empty if it is not known.
  Bytes opening() const { return opening_; }
  // Makes the call that of the service at this place in Config::services, with its memory cleared.
  // The caller then starts the service that this gives. Null, and failed, if it cannot take the
  // call.
  const Service* hand_over(std::uint16_t service, Bytes opening);
  // For the record.
  PlanPath& plan_path() {
    return state_.record.plan_path ? *state_.record.plan_path : state_.record.plan_path.emplace();
  }

  // What the service keeps about this call. It starts as zeros.
  template <typename T>
    requires(std::is_trivially_copyable_v<T> && sizeof(T) <= sizeof(CallState::memory) &&
             alignof(T) <= 8)
  T& memory() {
    return *std::launder(reinterpret_cast<T*>(state_.memory.data()));
  }

  template <typename T>
  const T& memory() const {
    return const_cast<CallBase*>(this)->memory<T>();
  }

  // Asks for on_wake() after so long, in place of any earlier request. A switch that waits for
  // instructions meanwhile is kept waiting, with ResetTimer.
  void wait(Duration time) { state_.wake_at = core_.clock.timer_start(now()) + time; }
  // For Service::resume(): what the call waits for could not come while no node had it.
  void wait_anew(Duration time) {
    if (state_.inheritance.blind_until == never) wait(time);
  }
  void stop_waiting() { state_.wake_at = never; }

 protected:
  CallBase(CoreContext& core, Slot slot) : CallPart(core, slot) {}

  // An argument that cannot be used is declined.
  template <typename Argument>
  Expected<Argument, cap::DecodeError> read(const tcap::Component& invoke);
  // Answers with the error, or with a reject where there is none, and so ends the dialogue.
  void decline(const tcap::Component& invoke, std::optional<cap::Error> error);
  void out_of_sequence(const tcap::Component& invoke);

  void begin(Kind kind);
  // Also reads the called number and chooses the service. Null, and declined, if there is none.
  template <typename Request>
  const KeyedService* begin(const tcap::Component& invoke, Kind kind, config::CallCase call_case,
                            const Request& request, const std::optional<cap::Number>& called) {
    begin(kind);
    state_.record.service_key = request.service_key;
    return choose(invoke, call_case, called, whereabouts_of(request, *generation().config));
  }
  // The caller has dialled more digits, and this is the whole number.
  void note_collected(const cap::Number& called);
  // A call that is not admitted gets its default handling, in place of its service.
  enum class Admission : std::uint8_t { admitted, overloaded, restricted };
  Admission admit(const KeyedService& service, const Digits& dialled);
  const KeyedService& keyed_service() const {
    return (*generation().services)[*state_.record.service];
  }
  const Service& service() const { return *keyed_service().service; }
  // Whether the service's default handling, which the call is now getting, is to go on.
  bool goes_on_by_default(Outcome reason);

  // Gives each pending event to `visitor`, unless the dialogue has failed.
  template <typename Visitor>
  void dispatch_pending(const Visitor& visitor);
  void note_wake();

  // These three keep a switch that waits for instructions from giving up.
  void keep_waiting(bool waiting, bool with_srf = false);
  bool refresh_due() const { return state_.refresh_at <= now(); }
  // The time to give in ResetTimer, which is then taken as sent.
  cap::Seconds refresh(bool with_srf = false, cap::Seconds expected_wait = {});

 private:
  // Counts the call if so.
  bool cannot_be_stored(const Service& service);
  // `ticket` is that in the request.
  bool ask(const auto& request, auto& ticket);
  const KeyedService* choose(const tcap::Component& invoke, config::CallCase call_case,
                             const std::optional<cap::Number>& called, const Whereabouts& where);

  Bytes opening_;
};

// A call of any kind once it is over. Its record is complete, and not yet stored.
class Ended final : public CallBase {
 public:
  Ended(CoreContext& core, Slot slot) : CallBase(core, slot) {}

  void set_outcome(Outcome outcome) { state_.record.outcome = outcome; }
  // See Call::tariff_change().
  std::optional<std::chrono::milliseconds> tariff_change(Instant announced) const;
};

template <typename Argument>
Expected<Argument, cap::DecodeError> CallBase::read(const tcap::Component& invoke) {
  auto argument = cap::decode<Argument>(phase(), invoke.parameter);
  if (!argument) [[unlikely]] {
    core_.counters.add(Counter::drop_bad_argument);
    decline(invoke, cap::error_for(argument.error()));
  }
  return argument;
}

template <typename Visitor>
void CallBase::dispatch_pending(const Visitor& visitor) {
  // The list may grow meanwhile.
  for (std::size_t i = 0; i < core_.pending.size() && !state_.fault && !state_.is_broken(); ++i) {
    std::visit(visitor, core_.pending[i]);
  }
  core_.pending.clear();
}

// The standard's answer to an operation that cannot be carried out (TS 29.078 14.1.2.2.1).
void queue_refusal(tcap::Endpoint& tcap, const tcap::Component& invoke,
                   std::optional<cap::Error> error);
Failure failure_of(cap::Operation operation, const tcap::Component& answer);

}  // namespace mehari::scf
