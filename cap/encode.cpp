// From the model to the generated views. `to_wire` fills any phase's struct that has the members
// that it names; the module's own bounds are checked as the struct is encoded.
#include "asn1/encode.h"

#include <array>

#include "cap/arguments.h"
#include "cap/codec.h"

namespace mehari::cap {
namespace {

using Kind = EncodeError::Kind;
using OptionalBytes = asn1::Field<Bytes>;

// Holds the packed values that the views point to, and the first error.
class Packer {
 public:
  void require(bool holds, Kind kind, std::string_view field) {
    if (!holds && !error_) [[unlikely]] {
      error_ = {kind, field};
    }
  }

  Bytes pack(std::string_view name, const auto& write) {
    Writer out(MutableBytes(storage_).subspan(used_));
    write(out);
    require(out.ok(), Kind::out_of_range, name);
    used_ += out.size();
    return out.written();
  }

  Bytes number(NumberFormat format, const Number& number, std::string_view name) {
    return pack(name, [&](Writer& out) { write_number(out, format, number); });
  }

  void number(OptionalBytes& field, NumberFormat format, const std::optional<Number>& value,
              std::string_view name) {
    if (value) field = number(format, *value, name);
  }

  Bytes cause(Cause cause) {
    return pack("cause", [&](Writer& out) { write_cause(out, cause); });
  }

  // A leg's byte is the model's own.
  Bytes leg(const Leg& leg, std::string_view name) {
    require(leg == Leg::calling || leg == Leg::called, Kind::not_in_phase, name);
    return bytes_of(leg);
  }

  const std::optional<EncodeError>& error() const { return error_; }

 private:
  std::array<std::uint8_t, 256> storage_;
  std::size_t used_ = 0;
  std::optional<EncodeError> error_;
};

template <typename Wire>
void set(Wire& wire, auto model) {
  wire = static_cast<Wire>(model);
}

void set_if(asn1::Field<asn1::Nothing>& flag, bool holds) {
  if (holds) flag.emplace();
}

void to_wire(const InitialDp& model, auto& wire, Packer& packer) {
  using enum NumberFormat;
  wire.serviceKey = model.service_key;
  if (model.point) set(wire.eventTypeBCSM.emplace(), *model.point);
  packer.number(wire.calledPartyNumber, called, model.called, "calledPartyNumber");
  packer.number(wire.calledPartyBCDNumber, bcd, model.called_bcd, "calledPartyBCDNumber");
  packer.number(wire.callingPartyNumber, calling, model.calling, "callingPartyNumber");
  packer.number(wire.originalCalledPartyID, redirecting, model.original_called,
                "originalCalledPartyID");
  packer.number(wire.redirectingPartyID, redirecting, model.redirecting, "redirectingPartyID");
  packer.number(wire.locationNumber, calling, model.location_number, "locationNumber");
  packer.number(wire.mscAddress, bcd, model.msc_address, "mscAddress");
  if (model.vlr_number) {
    packer.number(wire.locationInformation.emplace().vlr_number, bcd, model.vlr_number,
                  "vlr-number");
  }
  if (model.imsi) {
    wire.iMSI = packer.pack("iMSI", [&](Writer& out) { write_tbcd(out, *model.imsi); });
  }
  if (model.calling_category) wire.callingPartysCategory = bytes_of(*model.calling_category);
  if (!model.call_reference.empty()) wire.callReferenceNumber = Bytes(model.call_reference);
  set_if(wire.gsm_ForwardingPending, model.forwarding_pending);
}

void to_wire(const Connect& model, auto& wire, Packer& packer) {
  using enum NumberFormat;
  wire.destinationRoutingAddress.emplace_back() =
      packer.number(called, model.destination, "destinationRoutingAddress");
  packer.number(wire.originalCalledPartyID, redirecting, model.original_called,
                "originalCalledPartyID");
  packer.number(wire.redirectingPartyID, redirecting, model.redirecting, "redirectingPartyID");
  if (model.calling_category) wire.callingPartysCategory = bytes_of(*model.calling_category);
  set_if(wire.suppressionOfAnnouncement, model.suppress_announcements);
  set_if(wire.oCSIApplicable, model.o_csi_applicable);
}

void to_wire(const ReleaseCall& model, Bytes& wire, Packer& packer) {
  wire = packer.cause(model.cause);
}

void to_wire(const RequestReportBcsmEvent& model, auto& wire, Packer& packer) {
  for (const BcsmEvent& event : model.events) {
    auto& wire_event = wire.bcsmEvents.emplace_back();
    set(wire_event.eventTypeBCSM, event.point);
    set(wire_event.monitorMode, event.mode);
    if (event.leg) wire_event.legID.emplace().sendingSideID = packer.leg(*event.leg, "legID");
    if (event.no_answer_timer) {
      wire_event.dpSpecificCriteria.emplace().applicationTimer = event.no_answer_timer->count();
    }
  }
}

void write_specific_information(const EventReportBcsm& model, auto& wire, Packer& packer) {
  OptionalBytes* cause = nullptr;
  asn1::Field<asn1::Nothing>* forwarded = nullptr;
  switch (model.point) {
    using enum DetectionPoint;
    case route_select_failure:
      cause = &wire.routeSelectFailureSpecificInfo.emplace().failureCause;
      break;
    case o_called_party_busy: cause = &wire.oCalledPartyBusySpecificInfo.emplace().busyCause; break;
    case o_disconnect: cause = &wire.oDisconnectSpecificInfo.emplace().releaseCause; break;
    case t_disconnect: cause = &wire.tDisconnectSpecificInfo.emplace().releaseCause; break;
    case t_no_answer: forwarded = &wire.tNoAnswerSpecificInfo.emplace().callForwarded; break;
    case t_busy: {
      auto& busy = wire.tBusySpecificInfo.emplace();
      cause = &busy.busyCause;
      forwarded = &busy.callForwarded;
      break;
    }
    default: break;
  }
  packer.require(!model.cause || cause != nullptr, Kind::not_in_phase, "cause");
  packer.require(!model.call_forwarded || forwarded != nullptr, Kind::not_in_phase,
                 "callForwarded");
  if (model.cause && cause != nullptr) *cause = packer.cause(*model.cause);
  if (forwarded != nullptr) set_if(*forwarded, model.call_forwarded);
}

void to_wire(const EventReportBcsm& model, auto& wire, Packer& packer) {
  set(wire.eventTypeBCSM, model.point);
  if (model.cause || model.call_forwarded) {
    write_specific_information(model, wire.eventSpecificInformationBCSM.emplace(), packer);
  }
  if (model.leg) wire.legID.emplace().receivingSideID = packer.leg(*model.leg, "legID");
  auto& type = wire.miscCallInfo.emplace().messageType;
  using MessageType = std::decay_t<decltype(type)>;
  type = model.interrupted ? MessageType::request : MessageType::notification;
}

// Defaults that bear on money are spelt out, as switches do, so that no peer has to know them.
void to_wire(const ApplyCharging& model, cap2::value::ApplyChargingArg& wire, Packer& packer) {
  auto& charging = wire.aChBillingChargingCharacteristics.timeDurationCharging.emplace();
  charging.maxCallPeriodDuration = model.max_call_period.count();
  if (model.release_if_exceeded) {
    charging.releaseIfdurationExceeded.emplace().tone = model.warning_tone;
  } else {
    packer.require(!model.warning_tone, Kind::not_in_phase, "tone");
  }
  if (model.tariff_switch_in) charging.tariffSwitchInterval = model.tariff_switch_in->count();
  wire.partyToCharge.emplace().sendingSideID = packer.leg(model.party, "partyToCharge");
}

void to_wire(const ApplyChargingReport& model, auto& wire, Packer& packer) {
  auto& result = wire.timeDurationChargingResult.emplace();
  result.partyToCharge.receivingSideID = packer.leg(model.party, "partyToCharge");
  result.callActive = model.call_active;
  if (model.tariff_switched) {
    auto& switched = result.timeInformation.timeIfTariffSwitch.emplace();
    switched.timeSinceTariffSwitch = model.elapsed.count();
    if (model.tariff_switch_interval) {
      switched.tariffSwitchInterval = model.tariff_switch_interval->count();
    }
  } else {
    result.timeInformation.timeIfNoTariffSwitch = model.elapsed.count();
    packer.require(!model.tariff_switch_interval, Kind::not_in_phase, "tariffSwitchInterval");
  }
}

EncodeError error_of(const asn1::EncodeFault& fault) {
  switch (fault.kind) {
    case asn1::EncodeFault::Kind::no_room: return {Kind::no_room};
    case asn1::EncodeFault::Kind::out_of_range: return {Kind::out_of_range, fault.field};
    default: return {Kind::not_in_phase, fault.field};
  }
}

template <typename Syntax, typename Argument>
Expected<void, EncodeError> encode_as(const Argument& model, Writer& out) {
  Packer packer;
  typename Syntax::Value wire;
  to_wire(model, wire, packer);
  if (packer.error()) return failure(*packer.error());
  const auto encoded = asn1::encode<Syntax>(wire, out);
  if (!encoded) return failure(error_of(encoded.error()));
  return {};
}

}  // namespace

template <typename Argument>
Expected<void, EncodeError> encode(Phase phase, const Argument& argument, Writer& out) {
  if (phase != Phase::cap2) return failure(EncodeError{Kind::unsupported_phase});
  return encode_as<typename SyntaxOf<Argument>::Cap2>(argument, out);
}

#define MEHARI_INSTANTIATE(Argument, Type) \
  template Expected<void, EncodeError> encode<Argument>(Phase, const Argument&, Writer&);
MEHARI_CAP_ARGUMENTS(MEHARI_INSTANTIATE)

}  // namespace mehari::cap
