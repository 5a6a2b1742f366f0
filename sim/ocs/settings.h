// What the lab OCS sells, to whom, and how badly it behaves. By default it is no kinder than
// SigScale OCS and CGRateS are.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"
#include "base/ip_address.h"

namespace mehari::sim {

using Money = std::int64_t;  // hundredths of the currency

inline constexpr Money highest_price = 1'000'000;
inline constexpr Money highest_balance = 1'000'000'000'000;

// A session's running total is priced by the second and the octet, and then rounded up.
struct OcsRates {
  Money setup = 0;  // with a call's first second
  Money minute = 60;
  Money message = 10;
  Money megabyte = 100;  // 1,000,000 octets
  Money data_minute = 0;
};

struct OcsPrice {
  std::string prefix;  // of the called number; the longest counts
  OcsRates rates;
  std::optional<OcsRates> later;  // from the tariff change on
  std::string network;  // a prefix of the MCC and MNC where the subscriber is; it counts first
  std::optional<bool> incoming;  // absent: either direction
};

struct OcsAccount {
  Money balance = 0;
  std::optional<std::uint32_t> result;  // for every request for units
  std::string redirect;                 // when the credit is spent; empty: the settings' own
};

enum class OcsFault : std::uint8_t {
  drop_request,
  drop_answer,   // the request has been charged
  busy,          // 3004
  close,         // the request has been charged, and the connection closes in place of the answer
  out_of_space,  // 4002, with nothing debited
  unable_to_comply,  // 5012, with nothing debited
  stall,  // the OCS does nothing for `stall_time`, and then takes this request with the rest
};

struct OcsSettings {
  std::string origin_host = "ocs.example.net";
  std::string origin_realm = "example.net";
  Duration watchdog = 30s;       // zero: it only answers the peer's
  std::uint32_t currency = 999;  // ISO 4217: none

  std::map<std::string, OcsAccount> accounts;      // by E.164 number or IMSI
  std::optional<Money> default_balance = 100'000;  // absent: an unknown subscriber gets 5030
  std::vector<OcsPrice> prices = {OcsPrice{}};     // a number with no price gets 5031
  std::optional<Utc> tariff_change;

  std::chrono::seconds grant = 60s;
  std::uint64_t grant_octets = 1'000'000;
  std::optional<std::chrono::seconds> grant_data_time;  // absent: data is granted by volume alone
  std::optional<std::chrono::seconds> validity;
  std::string redirect;        // empty: the final action is to terminate
  bool inner_results = false;  // 2001 outside a refusal in Multiple-Services-Credit-Control

  bool quick = false;  // see quick.h; of the rest, only the origin and `grant` then count

  std::size_t max_sessions = 1'000'000;  // so many open, and so many closed ones remembered

  Duration delay = 0s;
  Duration jitter = 0s;               // up to so much more
  std::map<OcsFault, double> faults;  // the share of credit requests that meet each, 0 to 1
  std::uint64_t seed = 1;
  Duration stall_time = 9s;

  std::chrono::seconds increment = 60s;  // a call's time is priced in whole ones
  std::uint32_t threshold_seconds = 0;   // Time-Quota-Threshold; zero: none
  std::uint32_t threshold_octets = 0;    // Volume-Quota-Threshold; zero: none
  // For an update or a terminate of a session that is not open. Absent: it is debited all the same.
  std::optional<std::uint32_t> unknown_session_result;
  std::vector<IpAddress> peers;  // the Host-IP-Addresses that are admitted; empty: any

  // `ocs_habits` says what each of these does.
  bool detects_repeats = false;
  bool final_units = false;
  bool refunds = false;
  bool session_failover = false;
  bool remembers_rating = false;
  bool optional_ims_information = false;
  bool units_in_terminate = false;
  bool whole_grants = false;
  bool zero_grants = false;
  bool keeps_plus = false;
  bool needs_user_session_id = false;
};

// Each is a key of the file's [ocs], and with hyphens a flag.
struct OcsHabit {
  const char* key;
  bool OcsSettings::*setting;
  const char* meaning;
};

inline constexpr OcsHabit ocs_habits[] = {
    // Kindnesses that a real OCS may lack.
    {"detects_repeats", &OcsSettings::detects_repeats, "Debit a repeated request only once"},
    {"final_units", &OcsSettings::final_units, "Send Final-Unit-Indication with the last grant"},
    {"refunds", &OcsSettings::refunds, "Obey REFUND_ACCOUNT"},
    {"session_failover", &OcsSettings::session_failover, "Send CC-Session-Failover: supported"},
    {"remembers_rating", &OcsSettings::remembers_rating, "Rate a session by its first request"},
    {"optional_ims_information", &OcsSettings::optional_ims_information,
     "Rate a call that has no IMS-Information"},
    {"units_in_terminate", &OcsSettings::units_in_terminate,
     "Take a terminate that asks for units"},
    // Habits that exclude a default one.
    {"whole_grants", &OcsSettings::whole_grants, "Grant all of a grant or nothing"},
    {"zero_grants", &OcsSettings::zero_grants, "End credit with a grant of 0, not 4012"},
    {"keeps_plus", &OcsSettings::keeps_plus, "Match prefixes with the + of tel:+"},
    {"needs_user_session_id", &OcsSettings::needs_user_session_id,
     "Answer 5012 to a request with no User-Session-Id"},
};

// Each is a key of the file's [faults], and with hyphens a flag.
struct OcsFaultName {
  const char* key;
  OcsFault fault;
  const char* fate;  // of the requests that meet it
};

inline constexpr OcsFaultName ocs_faults[] = {
    {"drop_request", OcsFault::drop_request, "are ignored"},
    {"drop_answer", OcsFault::drop_answer, "are charged and not answered"},
    {"busy", OcsFault::busy, "get 3004"},
    {"close", OcsFault::close, "are charged and close the connection"},
    {"out_of_space", OcsFault::out_of_space, "get 4002"},
    {"unable_to_comply", OcsFault::unable_to_comply, "get 5012"},
    {"stall", OcsFault::stall, "stall the OCS"},
};

}  // namespace mehari::sim
