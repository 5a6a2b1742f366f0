// Operations as services see them: one model for every phase, in plain data with no views.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

#include "base/digits.h"
#include "base/fixed_vector.h"
#include "cap/cause.h"
#include "cap/number.h"

namespace mehari::cap {

// Local operation codes. Continue and ActivityTest have no argument.
enum class Operation : std::uint8_t {
  initial_dp = 0,
  connect = 20,
  release_call = 22,
  request_report_bcsm_event = 23,
  event_report_bcsm = 24,
  continue_call = 31,
  apply_charging = 35,
  apply_charging_report = 36,
  activity_test = 55,
};

// Local error codes.
enum class Error : std::uint8_t {
  canceled = 0,
  cancel_failed = 1,
  etc_failed = 3,
  improper_caller_response = 4,
  missing_customer_record = 6,
  missing_parameter = 7,
  parameter_out_of_range = 8,
  requested_info_error = 10,
  system_failure = 11,
  task_refused = 12,
  unavailable_resource = 13,
  unexpected_component_sequence = 14,
  unexpected_data_value = 15,
  unexpected_parameter = 16,
  unknown_leg_id = 17,
};

// EventTypeBCSM.
enum class DetectionPoint : std::uint8_t {
  collected_info = 2,
  analyzed_information = 3,
  route_select_failure = 4,
  o_called_party_busy = 5,
  o_no_answer = 6,
  o_answer = 7,
  o_mid_call = 8,
  o_disconnect = 9,
  o_abandon = 10,
  term_attempt_authorized = 12,
  t_busy = 13,
  t_no_answer = 14,
  t_answer = 15,
  t_mid_call = 16,
  t_disconnect = 17,
  t_abandon = 18,
};

enum class MonitorMode : std::uint8_t { interrupted = 0, notify_and_continue = 1, transparent = 2 };

enum class Leg : std::uint8_t { calling = 1, called = 2 };

// Nothing for a code that is not listed above.
std::optional<Operation> find_operation(std::int64_t code);
std::optional<Error> find_error(std::int64_t code);

// The ASN.1 names, such as "initialDP"; "unknown" for a value that is not listed above.
std::string_view to_string(Operation operation);
std::string_view to_string(Error error);
std::string_view to_string(DetectionPoint point);

// The unit of charging on the wire.
using Deciseconds = std::chrono::duration<std::int64_t, std::deci>;

// A field that is absent, or that cannot be read, is empty here.
struct InitialDp {
  static constexpr Operation operation = Operation::initial_dp;

  std::uint32_t service_key = 0;
  std::optional<DetectionPoint> point;
  std::optional<Number> called;      // of a terminating or forwarded call
  std::optional<Number> called_bcd;  // as dialled, in an originating call
  std::optional<Number> calling;
  std::optional<Number> original_called;
  std::optional<Number> redirecting;
  std::optional<Number> location_number;
  std::optional<Number> vlr_number;
  std::optional<Number> msc_address;
  std::optional<Digits> imsi;
  std::optional<std::uint8_t> calling_category;  // Q.763 3.11
  FixedBytes<8> call_reference;
  bool forwarding_pending = false;

  // The party that the call is for, whichever field names it.
  const std::optional<Number>& called_party() const { return called_bcd ? called_bcd : called; }

  bool operator==(const InitialDp&) const = default;
};

struct Connect {
  static constexpr Operation operation = Operation::connect;

  Number destination;
  std::optional<Number> original_called;
  std::optional<Number> redirecting;
  std::optional<std::uint8_t> calling_category;
  bool suppress_announcements = false;
  bool o_csi_applicable = false;

  bool operator==(const Connect&) const = default;
};

struct ReleaseCall {
  static constexpr Operation operation = Operation::release_call;

  Cause cause;

  bool operator==(const ReleaseCall&) const = default;
};

struct BcsmEvent {
  DetectionPoint point{};
  MonitorMode mode{};
  std::optional<Leg> leg;
  std::optional<std::chrono::duration<std::int32_t>> no_answer_timer;

  bool operator==(const BcsmEvent&) const = default;
};

struct RequestReportBcsmEvent {
  static constexpr Operation operation = Operation::request_report_bcsm_event;

  FixedVector<BcsmEvent, 30> events;

  bool operator==(const RequestReportBcsmEvent&) const = default;
};

struct EventReportBcsm {
  static constexpr Operation operation = Operation::event_report_bcsm;

  DetectionPoint point{};
  std::optional<Leg> leg;
  std::optional<Cause> cause;   // of a route failure, a busy party or a disconnect
  bool interrupted = true;      // the switch waits for instructions; false in a notification
  bool call_forwarded = false;  // with t_busy and t_no_answer

  bool operator==(const EventReportBcsm&) const = default;
};

// The leg that an event is about when the message names none (EN 301 668-1 9.25.1). Nothing for
// a disconnect, which either party can cause.
std::optional<Leg> default_leg(DetectionPoint point);

struct ApplyCharging {
  static constexpr Operation operation = Operation::apply_charging;

  Deciseconds max_call_period{};  // 0.1 s to 24 h
  bool release_if_exceeded = false;
  bool warning_tone = false;  // in phase 2, only with release_if_exceeded
  std::optional<std::chrono::seconds> tariff_switch_in;
  Leg party = Leg::calling;

  bool operator==(const ApplyCharging&) const = default;
};

struct ApplyChargingReport {
  static constexpr Operation operation = Operation::apply_charging_report;

  // Since the answer or, once `tariff_switched`, since the last tariff switch; never since the
  // last report.
  Deciseconds elapsed{};
  bool call_active = true;
  Leg party = Leg::calling;
  bool tariff_switched = false;

  // Only when the tariff switched in this period: how long the tariff before it applied.
  std::optional<Deciseconds> tariff_switch_interval;

  bool operator==(const ApplyChargingReport&) const = default;
};

}  // namespace mehari::cap
