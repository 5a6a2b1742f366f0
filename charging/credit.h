// Credit control as a call core sees it (RFC 8506, TS 32.299): plain data.
#pragma once

#include <optional>

#include "base/clock.h"
#include "base/digits.h"
#include "base/fixed_vector.h"
#include "base/gsm_text.h"
#include "base/number_type.h"
#include "base/ticket.h"
#include "charging/charge.h"
#include "config/config.h"

namespace mehari::charging {

// Names a session. A follow-on call has one of its own, with the next serial.
using SessionKey = Ticket<std::uint8_t>;

// The first three are CC-Request-Type's. The last two are events, with that Requested-Action.
enum class RequestType : std::uint8_t { initial = 1, update, terminate, debit, refund };

enum class Medium : std::uint8_t { voice, sms, data };
enum class Role : std::uint8_t { originating, terminating, forwarded };

// 3GPP-Reporting-Reason.
enum class Reason : std::uint8_t {
  threshold = 0,
  final = 2,
  quota_exhausted = 3,
  validity_time = 4,
  forced_reauthorisation = 7,
};

struct Units {
  std::optional<std::uint32_t> seconds;
  std::optional<std::uint64_t> octets;
  std::optional<std::uint32_t> messages;

  bool operator==(const Units&) const = default;
};

// Where the subscriber is. Each part is empty if the switch has not given it.
struct UserLocation {
  FixedBytes<8> cell;     // as 3GPP-User-Location-Info has it: the type, then the CGI, SAI or RAI
  FixedBytes<3> network;  // the MCC and MNC, packed as in a CGI
};

// What is known of the call at its start. The first request of a session has all of it, and the
// others have only `location`.
struct Circumstances {
  Digits redirecting;
  Digits routing_number;  // what a ported number is connected to
  Digits switch_address;  // of the MSC or the SGSN
  Digits vlr_number;
  Digits location_number;
  Digits smsc_address;
  UserLocation location;
  FixedBytes<8> call_reference;
  FixedBytes<11> bearer_capability;
  std::optional<std::uint8_t> basic_service;
  bool is_bearer_service = false;  // `basic_service` is not a teleservice
  bool forwarding_pending = false;
  FixedVector<char, 100> access_point;  // with dots
};

using RefundInformation = FixedBytes<32>;

struct CreditRequest {
  SessionKey session;
  std::uint32_t number = 0;   // CC-Request-Number
  std::uint16_t service = 0;  // its place in Config::services
  config::GenerationId generation = 0;
  RequestType type = RequestType::initial;
  Medium medium = Medium::voice;
  Role role = Role::originating;
  Instant at;
  Instant answered_at = never;

  // International, and empty where the call has none.
  Digits subscriber;
  Digits imsi;
  Digits calling;
  Digits called;  // of `called_type`
  NumberType called_type = NumberType::e164;
  std::uint16_t dial_country = 0;  // where a local number means something; 0 if that is unknown
  SenderName sender_name;          // of a short message, in place of `calling`

  // Since the request before it. With `before_change`, `used` is what came after the tariff
  // changed.
  std::optional<Units> used;
  std::optional<Units> before_change;
  std::optional<Reason> reason;
  std::optional<std::uint8_t> cause;  // Q.850, in the last request of a call
  bool wants_advice = false;
  bool repeated = false;     // another node may have sent it
  RefundInformation refund;  // from the debit's answer
  std::optional<Circumstances> circumstances;
};

// From AoC-Information, in hundredths of the currency.
struct Tariff {
  std::uint32_t setup_cost = 0;
  std::uint32_t cost = 0;
  std::uint32_t each_seconds = 0;
};

struct CreditAnswer {
  enum class Kind : std::uint8_t {
    answer,
    unavailable,  // no OCS has answered in time
    reauthorise,  // the OCS's own request, so it has no `number`
    abort,        // the OCS's own request, so it has no `number`
  };
  enum class FinalAction : std::uint8_t { terminate, redirect, restrict_access };

  SessionKey session;
  std::uint32_t number = 0;
  Kind kind = Kind::answer;
  std::uint32_t result = 0;   // the outer Result-Code, unless that is success and the inner is not
  bool ends_session = false;  // the outer one is a failure, so the OCS expects no last request
  bool held_back = false;     // `unavailable` only since the request waits for its checkpoint
  // In the answer to a terminate, a debit or a refund, and in `unavailable` for one: of the
  // session.
  Charge charge = Charge::owed;
  Units granted;
  Units threshold;  // the next update is due when so much of the grant is left
  std::optional<Duration> validity;
  std::optional<Duration> tariff_change_in;  // from now
  std::optional<FinalAction> final_action;
  Digits redirect;                    // empty unless the address is a telephone number
  std::optional<std::uint32_t> cost;  // Cost-Information, in hundredths
  std::optional<Tariff> tariff;
  std::optional<Tariff> next_tariff;
  RefundInformation refund;
};

// Each request that is taken gets one CreditAnswer with its session and number: `answer`, or in
// time `unavailable`. Being unavailable does not end a request. It stays, in its session's order,
// until an OCS has answered it, so that what it reports is counted once. It stays across a restart
// too.
using CreditPort = RequestPort<CreditRequest>;

}  // namespace mehari::charging
