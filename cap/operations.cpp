#include "cap/operations.h"

#include <span>

namespace mehari::cap {
namespace {

template <typename Code>
struct Named {
  Code code;
  std::string_view name;
};

constexpr Named<Operation> operations[] = {
    {Operation::initial_dp, "initialDP"},
    {Operation::event_report_bcsm, "eventReportBCSM"},
    {Operation::apply_charging_report, "applyChargingReport"},
    {Operation::connect, "connect"},
    {Operation::continue_call, "continue"},
    {Operation::release_call, "releaseCall"},
    {Operation::request_report_bcsm_event, "requestReportBCSMEvent"},
    {Operation::apply_charging, "applyCharging"},
    {Operation::activity_test, "activityTest"},
};

constexpr Named<Error> errors[] = {
    {Error::canceled, "canceled"},
    {Error::cancel_failed, "cancelFailed"},
    {Error::etc_failed, "eTCFailed"},
    {Error::improper_caller_response, "improperCallerResponse"},
    {Error::missing_customer_record, "missingCustomerRecord"},
    {Error::missing_parameter, "missingParameter"},
    {Error::parameter_out_of_range, "parameterOutOfRange"},
    {Error::requested_info_error, "requestedInfoError"},
    {Error::system_failure, "systemFailure"},
    {Error::task_refused, "taskRefused"},
    {Error::unavailable_resource, "unavailableResource"},
    {Error::unexpected_component_sequence, "unexpectedComponentSequence"},
    {Error::unexpected_data_value, "unexpectedDataValue"},
    {Error::unexpected_parameter, "unexpectedParameter"},
    {Error::unknown_leg_id, "unknownLegID"},
};

constexpr Named<DetectionPoint> points[] = {
    {DetectionPoint::collected_info, "collectedInfo"},
    {DetectionPoint::analyzed_information, "analyzedInformation"},
    {DetectionPoint::route_select_failure, "routeSelectFailure"},
    {DetectionPoint::o_called_party_busy, "oCalledPartyBusy"},
    {DetectionPoint::o_no_answer, "oNoAnswer"},
    {DetectionPoint::o_answer, "oAnswer"},
    {DetectionPoint::o_mid_call, "oMidCall"},
    {DetectionPoint::o_disconnect, "oDisconnect"},
    {DetectionPoint::o_abandon, "oAbandon"},
    {DetectionPoint::term_attempt_authorized, "termAttemptAuthorized"},
    {DetectionPoint::t_busy, "tBusy"},
    {DetectionPoint::t_no_answer, "tNoAnswer"},
    {DetectionPoint::t_answer, "tAnswer"},
    {DetectionPoint::t_mid_call, "tMidCall"},
    {DetectionPoint::t_disconnect, "tDisconnect"},
    {DetectionPoint::t_abandon, "tAbandon"},
};

template <typename Code>
std::optional<Code> find_code(std::span<const Named<Code>> table, std::int64_t code) {
  for (const auto& row : table) {
    if (static_cast<std::int64_t>(row.code) == code) return row.code;
  }
  return std::nullopt;
}

template <typename Code>
std::string_view name_of(std::span<const Named<Code>> table, Code code) {
  for (const auto& row : table) {
    if (row.code == code) return row.name;
  }
  return "unknown";
}

}  // namespace

std::optional<Operation> find_operation(std::int64_t code) {
  return find_code<Operation>(operations, code);
}

std::optional<Error> find_error(std::int64_t code) { return find_code<Error>(errors, code); }

std::string_view to_string(Operation operation) {
  return name_of<Operation>(operations, operation);
}

std::string_view to_string(Error error) { return name_of<Error>(errors, error); }

std::string_view to_string(DetectionPoint point) { return name_of<DetectionPoint>(points, point); }

std::optional<Leg> default_leg(DetectionPoint point) {
  switch (point) {
    case DetectionPoint::o_abandon:
    case DetectionPoint::t_abandon: return Leg::calling;
    case DetectionPoint::route_select_failure:
    case DetectionPoint::o_called_party_busy:
    case DetectionPoint::o_no_answer:
    case DetectionPoint::o_answer:
    case DetectionPoint::t_busy:
    case DetectionPoint::t_no_answer:
    case DetectionPoint::t_answer: return Leg::called;
    default: return std::nullopt;
  }
}

}  // namespace mehari::cap
