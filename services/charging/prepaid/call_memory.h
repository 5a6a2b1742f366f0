#pragma once

#include "services/charging/prepaid/prepaid.h"
#include "services/charging/prepaid/quota.h"

namespace mehari::services {

// call_states.cpp has the transitions. The values are part of a checkpoint.
enum class PrepaidCall::State : std::uint8_t {
  unserved,     // the call is free, or was shed
  authorising,  // the switch waits to route it
  greeting,
  connected,
  dropping,  // the called party, so that the caller can have a treatment
  treating,
  redirecting,
  pricing,  // the last answer is awaited, to announce the cost to the caller
  farewell,
  collecting,  // the number for a follow-on call
  done,
  greeting_revoked,  // as `greeting`, and the OCS has asked for reauthorisation meanwhile
  probing,           // as `connected`, and an update waits for the switch to vouch for its time
  closing,           // the called party has gone, and the caller waits for the session to end
};

// Times of talk count from the start of the session at hand. checkpoint.cpp has its tags.
struct PrepaidCall::Memory {
  // What is to be paid for, with the tariff change if one was announced and has come.
  template <typename CallBase>
  Usage usage(const CallBase& call, std::chrono::milliseconds vouched) const {
    Usage used{std::max(vouched - earlier, 0ms)};
    if (quota.kind == Quota::Kind::free) used.time = std::min<Millis>(*used.time, quota.free_from);
    const auto change = tariff_changes ? call.tariff_change(tariff_change_at) : std::nullopt;
    if (change) used.tariff_change = *change - earlier;
    return used;
  }

  template <typename CallBase>
  [[nodiscard]] bool close_session(CallBase& call, std::chrono::milliseconds vouched,
                                   Duration rounding, std::optional<std::uint8_t> release_cause) {
    const Usage used = usage(call, vouched);
    return session.close(call, used, rounding, used.time > 0ms, release_cause);
  }

  // Whether the call's timer is the wait for the OCS.
  bool awaits_answer() const {
    return state == State::pricing || (session.awaits_credit() && state != State::closing);
  }

  CreditSession session;
  Quota quota;
  Instant tariff_change_at;
  Millis earlier;      // the talk time of the call's earlier sessions
  Millis period_end;   // of the switch's period
  Digits destination;  // of a redirection
  std::optional<std::uint32_t> announcement;
  std::optional<charging::Tariff> tariff;
  std::optional<charging::Tariff> next_tariff;
  State state;
  Treatment::Then then;
  records::Outcome outcome;
  charging::Reason reason;                    // of the update that waits in `probing`
  std::uint8_t cause;                         // of the treatment
  std::optional<std::uint8_t> release_cause;  // of the called party, in `closing`
  bool cut_off;                               // the called party was dropped
  bool tariff_changes;
  bool close_due;     // the session is to end, and its last report has not been taken
  bool has_farewell;  // in `closing`
};

}  // namespace mehari::services
