// What is kept of a call once it is over.
#pragma once

#include <chrono>
#include <optional>

#include "base/clock.h"
#include "base/digits.h"
#include "base/fixed_vector.h"
#include "base/gsm_text.h"
#include "base/number_type.h"
#include "charging/charge.h"
#include "config/config.h"

namespace mehari::records {

#define MEHARI_OUTCOMES(X)                                                         \
  X(continued)    /* the switch got a Continue, and the node left the call */      \
  X(connected)    /* the switch was given a destination, and the node left */      \
  X(released)     /* the service refused the call */                               \
  X(completed)    /* answered, and then a party hung up */                         \
  X(max_duration) /* ended at the service's limit */                               \
  X(busy)                                                                          \
  X(no_answer)                                                                     \
  X(route_failure)                                                                 \
  X(abandoned)       /* the caller hung up before the answer */                    \
  X(unknown_service) /* no service has the key */                                  \
  X(failed)          /* an operation was refused, or a script erred */             \
  X(aborted)         /* the switch or the network aborted the dialogue */          \
  X(lost)            /* the switch went silent */                                  \
  X(shutdown)        /* the node stopped during the call */                        \
  X(shed)            /* overload, a gap or a drain gave it the default handling */ \
  X(delivered)       /* a short message reached its centre, or its handset */      \
  X(undelivered)                                                                   \
  X(no_credit) /* the OCS gave none, or the last was used up */                    \
  X(cut_off)   /* an operator released it */

#define MEHARI_OUTCOME_ID(name) name,
enum class Outcome : std::uint8_t { MEHARI_OUTCOMES(MEHARI_OUTCOME_ID) };

#define MEHARI_OUTCOME_NAME(name) #name,
inline constexpr auto outcome_names =
    std::to_array<std::string_view>({MEHARI_OUTCOMES(MEHARI_OUTCOME_NAME)});
constexpr std::string_view to_string(Outcome outcome) {
  return outcome_names[static_cast<std::size_t>(outcome)];
}

// Something went wrong between the node and the switch, or in a service.
constexpr bool is_failure(Outcome outcome) {
  using enum Outcome;
  return outcome == unknown_service || outcome == failed || outcome == aborted || outcome == lost;
}

enum class Kind : std::uint8_t { call, sms, data };

constexpr std::string_view to_string(Kind kind) {
  constexpr std::string_view names[] = {"call", "sms", "data"};
  return names[static_cast<std::size_t>(kind)];
}

// How much of its call a record is for, in a cluster.
enum class Part : std::uint8_t {
  whole,
  contested,   // another node may have served some of the call, and have time to add
  supplement,  // only that time
};

// The path that a toll-free call took through its plan.
struct PlanPath {
  // The times of the last attempt, as the switch reported them.
  std::optional<std::uint32_t> ring_seconds;
  std::optional<std::uint32_t> connected_tenths;
  std::uint16_t service = 0;  // places in Config::services, and among its plans
  std::uint16_t plan = 0;
  std::uint8_t attempts = 0;
  FixedBytes<22> steps;  // the first ones
};

// Plain data, so that a call core only copies it; a control thread turns it into text.
struct Record {
  // Of several sessions, the worst counts.
  void add_charge(charging::Charge another) {
    charge = std::max(charge.value_or(another), another);
  }

  std::uint64_t call_id = 0;  // unique over cores and restarts
  std::uint64_t origin = 0;   // in a cluster: the run of the node that began the call
  Instant started_at;
  Instant answered_at = never;
  Instant ended_at;
  std::chrono::milliseconds duration{};  // talk time
  std::optional<std::uint64_t> octets;   // of a data session that was charged by volume

  // Numbers are international where they can be made so, and empty where the call had none.
  Digits calling;
  Digits called;
  Digits destination;  // of a Connect
  Digits imsi;
  Digits subscriber;  // who pays, in a prepaid call

  std::optional<PlanPath> plan_path;
  std::uint32_t service_key = 0;
  std::optional<std::uint32_t> ocs_result;   // the last Result-Code
  std::optional<std::uint32_t> ocs_seconds;  // all that was reported to it
  std::optional<std::uint16_t> service;      // its place in Config::services
  std::optional<std::uint8_t> cause;         // Q.850, or that of SMS or GPRS
  std::optional<charging::Charge> charge;    // what became of the last report to the OCS
  std::uint16_t dial_country = 0;            // the country code in whose plan `called` was read
  NumberType called_type = NumberType::e164;
  Outcome outcome = Outcome::failed;
  Kind kind = Kind::call;
  config::GenerationId generation = 0;  // the configuration that `service` and `plan_path` refer to

  // The switch's final report is missing, so `duration` ends at the last sign of the call.
  bool duration_estimated = false;
  Part part = Part::whole;

  SenderName sender_name;  // of a short message, in place of `calling`
};

class RecordSink {
 public:
  virtual ~RecordSink() = default;

  // False if there is no room now. The call then keeps its slot and offers the record again.
  virtual bool offer(const Record& record) = 0;
};

}  // namespace mehari::records
