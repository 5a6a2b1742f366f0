#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"

namespace mehari {

std::string to_hex(Bytes bytes);

// Pairs of hex digits in either case, with any white space between pairs.
std::optional<std::vector<std::uint8_t>> from_hex(std::string_view text);

}  // namespace mehari
