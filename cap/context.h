// Application contexts: what a dialogue's first message says that it will speak.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "base/bytes.h"

namespace mehari::cap {

enum class Phase : std::uint8_t { cap1, cap2, cap3, cap4 };

// Who opens the dialogue, and for what.
enum class Interface : std::uint8_t {
  ssf_to_scf,
  assist,
  srf_to_scf,
  scf_to_ssf,
  sms,
  gprs_ssf_to_scf,
  scf_to_gprs_ssf,
};

struct Context {
  Phase phase = Phase::cap2;
  Interface interface = Interface::ssf_to_scf;

  bool operator==(const Context&) const = default;
};

inline constexpr Context cap2_ssf_to_scf{Phase::cap2, Interface::ssf_to_scf};

// An `oid` is the content of an OBJECT IDENTIFIER, without its tag and length.
std::optional<Context> find_context(Bytes oid);

// Empty if the phase has no such interface. The bytes are static.
Bytes oid_of(Context context);

// Whether the codec has the context's operations.
constexpr bool is_served(Context context) { return context == cap2_ssf_to_scf; }

std::string_view to_string(Phase phase);

}  // namespace mehari::cap
