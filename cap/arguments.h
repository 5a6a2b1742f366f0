// The ASN.1 type that carries each operation's argument, phase by phase.
#pragma once

#include "cap/cap2_syntax.h"
#include "cap/operations.h"

namespace mehari::cap {

// X(the model's struct, its ASN.1 type)
#define MEHARI_CAP_ARGUMENTS(X)                        \
  X(InitialDp, InitialDPArg)                           \
  X(Connect, ConnectArg)                               \
  X(ReleaseCall, ReleaseCallArg)                       \
  X(RequestReportBcsmEvent, RequestReportBCSMEventArg) \
  X(EventReportBcsm, EventReportBCSMArg)               \
  X(ApplyCharging, ApplyChargingArg)                   \
  X(ApplyChargingReport, ApplyChargingReportArg)

template <typename Argument>
struct SyntaxOf;

#define MEHARI_CAP_SYNTAX_OF(Argument, Type) \
  template <>                                \
  struct SyntaxOf<Argument> {                \
    using Cap2 = cap2::syntax::Type;         \
  };
MEHARI_CAP_ARGUMENTS(MEHARI_CAP_SYNTAX_OF)

}  // namespace mehari::cap
