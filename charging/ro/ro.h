// Credit-Control requests and answers on Ro (RFC 8506, TS 32.299, TS 32.276).
#pragma once

#include <span>
#include <vector>

#include "charging/base_protocol.h"
#include "charging/credit.h"
#include "charging/ro/profile.h"

namespace mehari::charging {

// The AVPs of a CCR. Destination-Realm is among them only if it is configured. It
// allocates only when it is made, and reads the settings only then.
class RequestWriter {
 public:
  explicit RequestWriter(const config::Diameter& settings);

  // Valid until the next call. `slice` is the time to ask for where units are at command level.
  // The Session-Id begins with `session_host`, or else with the node's own.
  Bytes write(const CreditRequest& request, const Ro& ro, Duration slice, const Moment& time,
              std::string_view session_host = {});

 private:
  class Ccr;

  // More than the longest request with the most edits that the configuration allows.
  static constexpr std::size_t room = 32'768;

  std::string origin_host_;
  std::string origin_realm_;
  // Runs of AVPs that every request has, encoded once.
  std::vector<std::uint8_t> origin_to_application_;
  std::vector<std::uint8_t> destination_host_;
  std::vector<std::uint8_t> buffer_ = std::vector<std::uint8_t>(room);
  std::vector<std::uint8_t> spare_ = std::vector<std::uint8_t>(room);
};

// For a refund that was written before its debit's answer came.
std::vector<std::uint8_t> with_refund_information(Bytes avps, Bytes information);

struct ParsedAnswer {
  CreditAnswer credit;      // without its session and number
  std::uint32_t outer = 0;  // the result at command level; 0 if there is none
  std::uint32_t fault = 0;  // if it is malformed or has an unknown AVP with the M bit: that result
  std::string_view session_id;
  std::string_view origin_host;
  std::optional<bool> session_failover;              // CC-Session-Failover
  FixedVector<std::string_view, 16> redirect_hosts;  // the first so many, each a DiameterURI
  std::optional<Code> unknown_avp;  // the first with the M bit that is not understood
};

using ToleratedAvps = std::span<const config::AvpName>;

// `request` is the AVPs of the request that it answers, which name the service that was asked for.
// It allocates nothing.
ParsedAnswer parse_answer(Avps avps, Utc now, Bytes request = {}, ToleratedAvps tolerated = {});

// Whether an AVP from an OCS is acted on, safe to pass over, or tolerated by the configuration.
bool is_understood(Code code, ToleratedAvps tolerated);

}  // namespace mehari::charging
