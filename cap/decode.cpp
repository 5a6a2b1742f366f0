// From the generated views to the model. `from_wire` takes any phase's struct that has the
// members that it names.
#include "asn1/decode.h"

#include <array>

#include "cap/arguments.h"
#include "cap/codec.h"

namespace mehari::cap {
namespace {

using Kind = DecodeError::Kind;
using OptionalBytes = asn1::Field<Bytes>;

// Twice the largest message that SCCP reassembles.
constexpr std::size_t scratch_size = 8192;

// Keeps the first error, so that a conversion reads on and is checked once.
class Checks {
 public:
  void require(bool holds, Kind kind, std::string_view field) {
    if (!holds && !error_) [[unlikely]] {
      error_ = {kind, field};
    }
  }

  // For an optional field whose absence means something else than what the peer tried to say.
  template <typename T>
  bool present(const asn1::Field<T>& field, std::string_view name) {
    require(!field.unreadable(), Kind::mistyped, name);
    return static_cast<bool>(field);
  }

  std::int64_t in_range(std::int64_t value, std::int64_t low, std::int64_t high,
                        std::string_view name) {
    require(value >= low && value <= high, Kind::out_of_range, name);
    return value;
  }

  template <typename Model>
  Model known(auto value, std::string_view name) {
    require(asn1::is_known(value), Kind::unexpected_value, name);
    return static_cast<Model>(value);
  }

  template <typename T>
  T needed(const std::optional<T>& value, std::string_view name) {
    require(value.has_value(), Kind::unexpected_value, name);
    return value.value_or(T{});
  }

  // No extension is known, so none may be critical.
  void extensions(const auto& list) {
    if (!list) return;
    for (const auto& extension : *list) {
      using Criticality = std::decay_t<decltype(*extension.criticality)>;
      require(!extension.criticality || *extension.criticality != Criticality::abort,
              Kind::critical_extension, "extensions");
    }
  }

  const std::optional<DecodeError>& error() const { return error_; }

 private:
  std::optional<DecodeError> error_;
};

// Built in place: copying a number just written, byte by byte, costs more than reading it.
void read(std::optional<Number>& number, NumberFormat format, const OptionalBytes& field) {
  if (field) new (&number) std::optional<Number>(read_number(format, *field));
}

void read(std::optional<std::uint8_t>& octet, const OptionalBytes& field) {
  if (field && field->size() == 1) octet = field->front();
}

std::optional<Leg> leg_of(const OptionalBytes& side) {
  if (!side || side->size() != 1) return std::nullopt;
  const auto leg = static_cast<Leg>(side->front());
  if (leg != Leg::calling && leg != Leg::called) return std::nullopt;
  return leg;
}

void from_wire(const auto& wire, InitialDp& model, Checks& checks) {
  model.service_key = checks.in_range(wire.serviceKey, 0, INT32_MAX, "serviceKey");
  if (wire.eventTypeBCSM && asn1::is_known(*wire.eventTypeBCSM)) {
    model.point = static_cast<DetectionPoint>(*wire.eventTypeBCSM);
  }
  read(model.called, NumberFormat::called, wire.calledPartyNumber);
  read(model.called_bcd, NumberFormat::bcd, wire.calledPartyBCDNumber);
  read(model.calling, NumberFormat::calling, wire.callingPartyNumber);
  read(model.original_called, NumberFormat::redirecting, wire.originalCalledPartyID);
  read(model.redirecting, NumberFormat::redirecting, wire.redirectingPartyID);
  read(model.location_number, NumberFormat::calling, wire.locationNumber);
  read(model.msc_address, NumberFormat::bcd, wire.mscAddress);
  if (wire.locationInformation) {
    read(model.vlr_number, NumberFormat::bcd, wire.locationInformation->vlr_number);
  }
  if (wire.iMSI) model.imsi = read_tbcd(*wire.iMSI);
  read(model.calling_category, wire.callingPartysCategory);
  if (wire.callReferenceNumber) model.call_reference.assign(*wire.callReferenceNumber);
  model.forwarding_pending = static_cast<bool>(wire.gsm_ForwardingPending);
  checks.extensions(wire.extensions);
}

void from_wire(const auto& wire, Connect& model, Checks& checks) {
  const auto& address = wire.destinationRoutingAddress;
  model.destination =
      checks.needed(address.empty() ? std::nullopt : read_number(NumberFormat::called, address[0]),
                    "destinationRoutingAddress");
  read(model.original_called, NumberFormat::redirecting, wire.originalCalledPartyID);
  read(model.redirecting, NumberFormat::redirecting, wire.redirectingPartyID);
  read(model.calling_category, wire.callingPartysCategory);
  model.suppress_announcements = static_cast<bool>(wire.suppressionOfAnnouncement);
  model.o_csi_applicable = static_cast<bool>(wire.oCSIApplicable);
  checks.extensions(wire.extensions);
}

// The call is to end whether or not its cause can be read.
void from_wire(Bytes wire, ReleaseCall& model, Checks&) {
  model.cause = read_cause(wire).value_or(Cause{});
}

void from_wire(const auto& wire, BcsmEvent& model, Checks& checks) {
  model.point = checks.known<DetectionPoint>(wire.eventTypeBCSM, "eventTypeBCSM");
  model.mode = checks.known<MonitorMode>(wire.monitorMode, "monitorMode");
  if (checks.present(wire.legID, "legID")) {
    const auto& sending = wire.legID->sendingSideID;
    model.leg = checks.needed(leg_of(sending ? sending : wire.legID->receivingSideID), "legID");
  }
  if (checks.present(wire.dpSpecificCriteria, "dpSpecificCriteria")) {
    if (const auto& timer = wire.dpSpecificCriteria->applicationTimer) {
      model.no_answer_timer.emplace(checks.in_range(*timer, 0, 2047, "applicationTimer"));
    }
  }
}

void from_wire(const auto& wire, RequestReportBcsmEvent& model, Checks& checks) {
  checks.require(!wire.bcsmEvents.empty(), Kind::out_of_range, "bcsmEvents");
  for (const auto& wire_event : wire.bcsmEvents) {
    BcsmEvent event;
    from_wire(wire_event, event, checks);
    checks.require(model.events.push_back(event), Kind::out_of_range, "bcsmEvents");
  }
  checks.extensions(wire.extensions);
}

void read_specific_information(const auto& wire, EventReportBcsm& model) {
  const auto take = [&](const OptionalBytes& cause) {
    if (cause) model.cause = read_cause(*cause);
  };
  if (wire.routeSelectFailureSpecificInfo) take(wire.routeSelectFailureSpecificInfo->failureCause);
  if (wire.oCalledPartyBusySpecificInfo) take(wire.oCalledPartyBusySpecificInfo->busyCause);
  if (wire.oDisconnectSpecificInfo) take(wire.oDisconnectSpecificInfo->releaseCause);
  if (wire.tDisconnectSpecificInfo) take(wire.tDisconnectSpecificInfo->releaseCause);
  if (wire.tBusySpecificInfo) take(wire.tBusySpecificInfo->busyCause);
  model.call_forwarded = (wire.tBusySpecificInfo && wire.tBusySpecificInfo->callForwarded) ||
                         (wire.tNoAnswerSpecificInfo && wire.tNoAnswerSpecificInfo->callForwarded);
}

void from_wire(const auto& wire, EventReportBcsm& model, Checks& checks) {
  model.point = checks.known<DetectionPoint>(wire.eventTypeBCSM, "eventTypeBCSM");
  if (wire.legID) model.leg = leg_of(wire.legID->receivingSideID);
  if (wire.eventSpecificInformationBCSM) {
    read_specific_information(*wire.eventSpecificInformationBCSM, model);
  }
  if (checks.present(wire.miscCallInfo, "miscCallInfo")) {
    model.interrupted = checks.known<int>(wire.miscCallInfo->messageType, "messageType") == 0;
  }
  checks.extensions(wire.extensions);
}

void from_wire(const cap2::value::ApplyChargingArg& wire, ApplyCharging& model, Checks& checks) {
  const auto& charging = *wire.aChBillingChargingCharacteristics.timeDurationCharging;
  model.max_call_period = Deciseconds(
      checks.in_range(charging.maxCallPeriodDuration, 1, 864000, "maxCallPeriodDuration"));
  if (const auto& release = charging.releaseIfdurationExceeded;
      checks.present(release, "releaseIfdurationExceeded")) {
    model.release_if_exceeded = true;
    model.warning_tone = release->tone && *release->tone;
    checks.extensions(release->extensions);
  }
  if (checks.present(charging.tariffSwitchInterval, "tariffSwitchInterval")) {
    model.tariff_switch_in.emplace(
        checks.in_range(*charging.tariffSwitchInterval, 1, 86400, "tariffSwitchInterval"));
  }
  if (checks.present(wire.partyToCharge, "partyToCharge")) {
    model.party = checks.needed(leg_of(wire.partyToCharge->sendingSideID), "partyToCharge");
  }
  checks.extensions(wire.extensions);
}

void from_wire(const auto& wire, ApplyChargingReport& model, Checks& checks) {
  // The module stops at 24 hours, but a switch that counts on past them still reports a charge.
  const auto time = [&](std::int64_t value, std::string_view name) {
    return Deciseconds(checks.in_range(value, 0, INT32_MAX, name));
  };
  const auto& result = *wire.timeDurationChargingResult;
  model.party = checks.needed(leg_of(result.partyToCharge.receivingSideID), "partyToCharge");
  if (checks.present(result.callActive, "callActive")) model.call_active = *result.callActive;
  if (const auto& switched = result.timeInformation.timeIfTariffSwitch) {
    model.tariff_switched = true;
    model.elapsed = time(switched->timeSinceTariffSwitch, "timeSinceTariffSwitch");
    if (checks.present(switched->tariffSwitchInterval, "tariffSwitchInterval")) {
      model.tariff_switch_interval = time(*switched->tariffSwitchInterval, "tariffSwitchInterval");
    }
  } else {
    model.elapsed = time(*result.timeInformation.timeIfNoTariffSwitch, "timeIfNoTariffSwitch");
  }
}

Kind kind_of(const asn1::Fault& fault) {
  switch (fault.kind) {
    case asn1::FaultKind::missing: return Kind::missing_field;
    case asn1::FaultKind::out_of_range: return Kind::out_of_range;
    default: return Kind::mistyped;
  }
}

template <typename Syntax, typename Argument>
void decode_as(Bytes bytes, Argument& model, Checks& checks) {
  std::array<std::uint8_t, scratch_size> scratch;
  asn1::Decoder decoder(bytes, scratch);
  typename Syntax::Value wire;
  if (asn1::decode<Syntax>(decoder, wire)) [[likely]] {
    from_wire(wire, model, checks);
  } else {
    checks.require(false, kind_of(decoder.fault()), decoder.fault().field());
  }
}

}  // namespace

template <typename Argument>
Expected<Argument, DecodeError> decode(Phase phase, Bytes argument) {
  Expected<Argument, DecodeError> result(tl::in_place);
  Checks checks;
  checks.require(phase == Phase::cap2, Kind::unsupported_phase, {});
  checks.require(!argument.empty(), Kind::missing_field, {});
  if (!checks.error()) decode_as<typename SyntaxOf<Argument>::Cap2>(argument, *result, checks);
  if (checks.error()) result = failure(*checks.error());
  return result;
}

#define MEHARI_INSTANTIATE(Argument, Type) \
  template Expected<Argument, DecodeError> decode<Argument>(Phase, Bytes);
MEHARI_CAP_ARGUMENTS(MEHARI_INSTANTIATE)

}  // namespace mehari::cap
