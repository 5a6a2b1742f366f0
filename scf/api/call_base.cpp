#include "scf/api/call_base.h"

#include "scf/api/service.h"
#include "scf/core/selection.h"

namespace mehari::scf {
namespace {

// No report can tell of a longer call.
constexpr Duration longest_call = 25h;

// What ResetTimer gives at least, and how long before that runs out it is sent again.
constexpr cap::Seconds least_reset = 30s;
constexpr cap::Seconds reset_margin = 5s;
// With an SRF connected, a switch waits for a minute or more.
constexpr cap::Seconds wait_with_srf = 60s;

// It starts a call in place of a service that must not have it.
class Shedding final : public Service {
 public:
  void on_initial_dp(Call& call, const cap::InitialDp& /*request*/) const override {
    call.apply_default(Outcome::shed);
  }
  void on_message(ShortMessage& message, const cap::InitialDpSms& /*request*/) const override {
    message.apply_default(Outcome::shed);
  }
  void on_session(Session& session, const cap::InitialDpGprs& /*request*/) const override {
    session.apply_default(Outcome::shed);
  }
};
const Shedding shedding;

}  // namespace

void queue_refusal(tcap::Endpoint& tcap, const tcap::Component& invoke,
                   std::optional<cap::Error> error) {
  if (error && cap::info_of(static_cast<cap::Operation>(invoke.code)).errors.has(*error)) {
    tcap.builder().return_error(invoke, static_cast<tcap::Code>(*error));
  } else if (error != cap::Error::unexpected_component_sequence) {
    tcap.builder().reject(invoke, tcap::Problem::mistyped_argument);
  }
}

Failure failure_of(cap::Operation operation, const tcap::Component& answer) {
  const cap::ErrorInfo* error =
      answer.type == tcap::ComponentType::error ? cap::find_error(answer.code) : nullptr;
  return {operation, error != nullptr ? std::optional(error->code) : std::nullopt};
}

void CallBase::decline(const tcap::Component& invoke, std::optional<cap::Error> error) {
  state_.fault = true;
  queue_refusal(core_.tcap, invoke, error);
}

void CallBase::out_of_sequence(const tcap::Component& invoke) {
  core_.counters.add(Counter::drop_out_of_sequence);
  decline(invoke, cap::Error::unexpected_component_sequence);
}

void CallBase::begin(Kind kind) {
  core_.counters.add(Counter::calls);
  state_.state = State::serving;
  state_.expires_at = now() + longest_call;
  core_.calls.identify(state_.record);
  state_.record.kind = kind;
  state_.record.outcome = Outcome::continued;
}

const KeyedService* CallBase::choose(const tcap::Component& invoke, config::CallCase call_case,
                                     const std::optional<cap::Number>& called,
                                     const Whereabouts& where) {
  using enum config::CallCase;
  const config::Config& config = *generation().config;
  // A forwarded-to number comes from the HLR, and a short message's is read by the home centre.
  const auto plan = call_case == originating || call_case == trunk
                        ? numbers::DialPlan::at_switch(config, where.switch_number)
                        : numbers::DialPlan::home(config);
  state_.record.dial_country = plan.country_code();
  if (called) {
    const numbers::NumberForm form = form_of(called->nature);
    const bool is_served =
        call_case == terminating || call_case == visited || call_case == sms_terminating;
    set_called(is_served ? plan.read_subscriber(form, called->digits)
                         : plan.read(form, called->digits));
  }
  opening_ = invoke.parameter;
  state_.record.service = choose_service(generation(), state_.record, call_case,
                                         core_.tcap.dialogue(slot_).route, where);
  if (state_.record.service) return &keyed_service();
  core_.counters.add(Counter::unknown_service);
  decline(invoke, cap::Error::missing_customer_record);
  return nullptr;
}

const Service* CallBase::hand_over(std::uint16_t service, Bytes opening) {
  const auto taker = first_to_serve(*generation().services, service, state_.record.kind);
  if (!taker || ++state_.hand_overs > config::max_hand_overs) {
    core_.counters.add(Counter::services_failed);
    fail();
    return nullptr;
  }
  state_.record.service = taker;
  state_.memory = {};
  opening_ = opening;
  stop_waiting();
  return cannot_be_stored(this->service()) ? &shedding : &this->service();
}

bool CallBase::cannot_be_stored(const Service& service) {
  if (!core_.restrictions.unable_to_store() || state_.emergency || !service.is_resumable()) {
    return false;
  }
  core_.counters.add(Counter::calls_unstorable);
  return true;
}

CallBase::Admission CallBase::admit(const KeyedService& service, const Digits& dialled) {
  Restrictions& restrictions = core_.restrictions;
  state_.emergency = is_emergency(generation().config->overload, dialled, called());
  if (restrictions.any() && !state_.emergency) [[unlikely]] {
    const ManualGap* gap = restrictions.gap_for(state_.record, now());
    if (restrictions.draining() || (gap != nullptr && !gap->lets_pass(now()))) {
      core_.counters.add(restrictions.draining() ? Counter::calls_drained : Counter::calls_gapped);
      return Admission::restricted;
    }
    if (cannot_be_stored(*service.service)) return Admission::restricted;
  }
  if (core_.overload.admit(service.service->is_cheap(), core_.tcap.in_use(), now()) ||
      state_.emergency) {
    return Admission::admitted;
  }
  core_.counters.add(Counter::calls_shed);
  return Admission::overloaded;
}

bool CallBase::goes_on_by_default(Outcome reason) {
  if (reason != Outcome::shed) core_.counters.add(Counter::services_failed);
  stop_waiting();
  return keyed_service().default_handling == config::DefaultHandling::proceed;
}

Digits CallBase::international(const std::optional<cap::Number>& number) const {
  if (!number) return {};
  return numbers::DialPlan::home(*generation().config)
      .read_subscriber(form_of(number->nature), number->digits)
      .digits;
}

numbers::Reading CallBase::meant() const {
  const Circuit* circuit = std::get_if<Circuit>(&state_.model);
  if (circuit != nullptr && circuit->translation) return read_dialled(*circuit->translation);
  return {called(), state_.record.called_type, state_.came_routed};
}

numbers::Reading CallBase::read_dialled(const cap::Number& number) const {
  return numbers::DialPlan::of_country(*generation().config, state_.record.dial_country)
      .read(form_of(number.nature), number.digits);
}

bool CallBase::is_meaningful_at_home(const numbers::Reading& number) const {
  return number.type == NumberType::e164 ||
         state_.record.dial_country ==
             config::country_code_of(generation().config->node.country_code);
}

void CallBase::set_called(const numbers::Reading& number) {
  state_.record.called = number.digits;
  state_.record.called_type = number.type;
  state_.came_routed = number.routed;
}

void CallBase::note_collected(const cap::Number& called) {
  set_called(read_dialled(called));
  // A service that takes the call over must not go by the InitialDP's first digits.
  std::get<Circuit>(state_.model).translation = called;
}

bool CallBase::ask(const auto& request, auto& ticket) {
  ticket.call_id = state_.record.call_id;
  ticket.reference = core_.calls.address_of(slot_);
  return core_.outside.offer(request);
}

bool CallBase::request_credit(charging::CreditRequest& request) {
  request.service = *state_.record.service;
  request.generation = state_.record.generation;
  request.imsi = state_.record.imsi;
  request.at = now();
  request.repeated = state_.inheritance.repeats_request;
  if (!ask(request, request.session)) {
    core_.counters.add(Counter::credit_waits);
    return false;
  }
  state_.end_is_kept = false;
  if (request.type >= charging::RequestType::terminate) {
    // A refund takes the place of its debit.
    if (request.type == charging::RequestType::refund) {
      state_.record.charge.reset();
    } else if (state_.last_request) {
      state_.record.add_charge(charging::Charge::owed);
    }
    state_.last_request = {request.number, request.session.serial};
  }
  for (const auto& units : {request.used, request.before_change}) {
    if (units && units->seconds)
      state_.record.ocs_seconds = state_.record.ocs_seconds.value_or(0) + *units->seconds;
  }
  return true;
}

bool CallBase::request_http(HttpRequest request) {
  if (!ask(request, request.ticket)) return false;
  wait(request.timeout);
  return true;
}

std::optional<std::chrono::milliseconds> Ended::tariff_change(Instant announced) const {
  const Circuit* circuit = std::get_if<Circuit>(&state_.model);
  return circuit != nullptr ? circuit->meter.tariff_change(announced, now()) : std::nullopt;
}

void CallBase::note_wake() {
  if (state_.wake_at > now()) return;
  state_.wake_at = never;
  note(Wake{});
}

void CallBase::keep_waiting(bool waiting, bool with_srf) {
  if (!waiting) return instructed();
  const bool spent = !has(feature::reset_timer) ||
                     (state_.timer_was_reset && !with_srf && !has(feature::repeated_reset_timer));
  if (state_.refresh_at != never || spent) return;
  state_.refresh_at = now() + (with_srf ? wait_with_srf - 2 * reset_margin
                                        : generation().config->calls.reset_timer_after);
}

cap::Seconds CallBase::refresh(bool with_srf, cap::Seconds expected_wait) {
  if (state_.wake_at != never) {
    expected_wait =
        std::max(expected_wait, std::chrono::ceil<cap::Seconds>(state_.wake_at - now()));
  }
  const cap::Seconds timeout =
      std::max(with_srf ? wait_with_srf : least_reset, expected_wait + 2 * reset_margin);
  const bool repeatable = with_srf || has(feature::repeated_reset_timer);
  state_.refresh_at = repeatable ? now() + timeout - reset_margin : never;
  state_.timer_was_reset = true;
  core_.counters.add(Counter::timers_reset);
  return timeout;
}

}  // namespace mehari::scf
