// A look at an InitialDP before it is decoded, only so that what it needs can be fetched from
// memory.
#pragma once

#include "cap/number.h"

namespace mehari::cap {

struct Guess {
  std::int64_t service_key = 0;
  Number called;
};

// Quick, and right for the usual forms. Otherwise it is false, or `guess` has no meaning.
bool guess_initial_dp(Bytes argument, Guess& guess);

}  // namespace mehari::cap
