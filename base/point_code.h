#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace mehari {

enum class PointCode : std::uint32_t {};

// Whose SS7 a network speaks. A point code has 14 bits in ITU's and 24 in ANSI's.
enum class Variant : std::uint8_t { itu, ansi };

// The plain integer, or with dashes: ITU's zone-area-point (3-8-3 bits) or ANSI's
// network-cluster-member (8-8-8).
std::optional<PointCode> parse_point_code(std::string_view text, Variant variant = Variant::itu);

std::string to_string(PointCode code, Variant variant = Variant::itu);

}  // namespace mehari
