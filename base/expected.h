// Errors are values on the data plane. These names follow C++23's.
#pragma once

#include <tl/expected.hpp>

namespace mehari {

template <typename Value, typename Error>
using Expected = tl::expected<Value, Error>;

template <typename Error>
tl::unexpected<Error> failure(Error error) {
  return tl::unexpected<Error>(std::move(error));
}

}  // namespace mehari
