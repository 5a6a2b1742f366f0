#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace mehari {

enum class PointCode : std::uint32_t {};

// An ITU point code, as zone-area-point (3-8-3 bits) or as the plain integer.
std::optional<PointCode> parse_point_code(std::string_view text);

std::string to_string(PointCode code);

}  // namespace mehari
