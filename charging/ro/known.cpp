// The AVPs that an OCS may send with the M bit: at command level, and in the groups of an answer
// whose members are checked.
#include "charging/ro/ro.h"

namespace mehari::charging {
namespace {

constexpr std::pair<std::uint32_t, std::uint32_t> ietf_blocks[] = {
    {257, 299},  // RFC 6733
    {411, 461},  // RFC 8506, from RFC 4006
    {621, 627},  // RFC 7683: overload reports
    {648, 652},  // RFC 8581 and RFC 8583: peer reports and load
    {653, 669},  // RFC 8506
};

constexpr Code understood_singly[] = {
    // RFC 6733
    Code::user_name, Code::session_class, Code::session_timeout,
    diameter::make_code(33, 0),  // Proxy-State
    diameter::make_code(44, 0),  // Acct-Session-Id
    Code::acct_multi_session_id, Code::event_timestamp,
    diameter::make_code(85, 0),  // Acct-Interim-Interval
    // RFC 7944
    diameter::make_code(301, 0),  // DRMP
    // RFC 8506 8.34 and 8.68, in the final unit indications
    Code::filter_id, diameter::make_code(509, 0),  // Filter-Rule
    // TS 32.299 6.4.3, at command level
    Code::low_balance_indication, Code::remaining_balance,
    diameter::make_code(628, diameter::vendor_3gpp),  // Supported-Features
    Code::service_information, Code::aoc_information, Code::account_expiration,
    // TS 32.299 7.1.9, in Multiple-Services-Credit-Control
    Code::time_quota_threshold, Code::volume_quota_threshold, Code::unit_quota_threshold,
    Code::quota_holding_time, Code::quota_consumption_time, Code::reporting_reason, Code::trigger,
    Code::ps_furnish_charging_information, Code::refund_information,
    Code::af_correlation_information, Code::envelope, Code::envelope_reporting,
    Code::time_quota_mechanism, Code::service_specific_info, Code::qos_information,
    Code::announcement_information, Code::rat_type,
    diameter::make_code(3926, diameter::vendor_3gpp),  // Related-Trigger
};

// A bit for each code of the IETF and of 3GPP. The build fails if one above has no place here.
class CodeSet {
 public:
  constexpr void add(Code code) { words_.at(place_of(code) / 64) |= bit_of(code); }
  bool has(Code code) const {
    const std::size_t place = place_of(code);
    return place < 2 * per_vendor && (words_[place / 64] & bit_of(code)) != 0;
  }

 private:
  static constexpr std::size_t per_vendor = 4096;

  static constexpr std::size_t place_of(Code code) {
    if (number_of(code) >= per_vendor) return SIZE_MAX;
    if (vendor_of(code) == 0) return number_of(code);
    return vendor_of(code) == diameter::vendor_3gpp ? per_vendor + number_of(code) : SIZE_MAX;
  }
  static constexpr std::uint64_t bit_of(Code code) {
    return std::uint64_t{1} << number_of(code) % 64;
  }

  std::array<std::uint64_t, 2 * per_vendor / 64> words_{};
};

constexpr CodeSet understood = [] {
  CodeSet codes;
  for (const auto& [first, last] : ietf_blocks) {
    for (std::uint32_t number = first; number <= last; ++number) {
      codes.add(diameter::make_code(number, 0));
    }
  }
  for (const Code code : understood_singly) codes.add(code);
  return codes;
}();

}  // namespace

bool is_understood(Code code, ToleratedAvps tolerated) {
  return understood.has(code) ||
         std::ranges::count(tolerated, config::AvpName{number_of(code), vendor_of(code)}) != 0;
}

}  // namespace mehari::charging
