// How and why a call was forwarded: ISUP's redirection information (Q.763 3.45).
#pragma once

#include <cstdint>
#include <optional>

#include "base/bytes.h"

namespace mehari::cap {

enum class Redirecting : std::uint8_t {
  none = 0,
  rerouted = 1,
  rerouted_all_restricted = 2,
  diverted = 3,
  diverted_all_restricted = 4,
  rerouted_number_restricted = 5,
  diverted_number_restricted = 6,
};

// Any value up to 15 may arrive.
enum class RedirectionReason : std::uint8_t {
  unknown = 0,
  user_busy = 1,
  no_reply = 2,
  unconditional = 3,
  deflection_during_alerting = 4,
  deflection_immediate = 5,
  not_reachable = 6,
};

struct RedirectionInformation {
  Redirecting indicator = Redirecting::diverted;
  RedirectionReason original_reason = RedirectionReason::unknown;
  RedirectionReason reason = RedirectionReason::unknown;
  std::uint8_t counter = 1;  // up to 7
  bool national_bit = false;

  bool operator==(const RedirectionInformation&) const = default;
};

// Nothing unless there are two bytes.
std::optional<RedirectionInformation> read_redirection_information(Bytes bytes);

// Fails `out` if a member does not fit its bits.
void write_redirection_information(Writer& out, RedirectionInformation information);

}  // namespace mehari::cap
