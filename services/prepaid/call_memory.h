#pragma once

#include "services/prepaid/prepaid.h"

namespace mehari::services {

// Times of talk count from the start of the session at hand.
struct PrepaidCall::Memory {
  enum class Step : std::uint8_t {
    unserved,     // the call is free, or was shed
    authorising,  // the switch waits to route it
    greeting,
    connected,
    dropping,  // the called party, so that the caller can have a treatment
    treating,
    redirecting,
    pricing,  // the last answer is awaited, to tell the caller the cost
    farewell,
    collecting,  // the number for a follow-on call
    done,
    greeting_revoked,  // as `greeting`, and the OCS has asked for reauthorisation meanwhile
  };
  using Millis = std::chrono::duration<std::uint32_t, std::milli>;

  // What has been used, with the tariff change if one was announced and has come.
  template <typename Handle>
  Usage usage(const Handle& call, std::chrono::milliseconds talk_time) const {
    Usage used{talk_time - earlier};
    const auto change = tariff_changes ? call.tariff_change(tariff_change_at) : std::nullopt;
    if (change) used.tariff_change = *change - earlier;
    return used;
  }

  // Part of a checkpoint: see scf/checkpoint_fields.h.
  void fields(auto& io) {
    io(account, valid_until, tariff_change_at, earlier, allowed, period_end, grace_end, destination,
       announcement, tariff, next_tariff, nature, step, then, outcome, cause, cut_off, last_units,
       tariff_changes);
  }

  Account account;
  Instant valid_until;
  Instant tariff_change_at;
  Millis earlier;      // the talk time of the call's earlier sessions
  Millis allowed;      // the credit ends here
  Millis period_end;   // and the switch's period here
  Millis grace_end;    // without an OCS; zero while there is one
  Digits destination;  // of a redirection
  std::optional<std::uint32_t> announcement;
  std::optional<diameter::Tariff> tariff;
  std::optional<diameter::Tariff> next_tariff;
  cap::Nature nature;  // of a follow-on call's number
  Step step;
  config::Treatment::Then then;
  scf::Outcome outcome;
  std::uint8_t cause;
  bool cut_off;  // the called party was dropped
  bool last_units;
  bool tariff_changes;
};

}  // namespace mehari::services
