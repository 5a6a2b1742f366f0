// The codec of SCCP management messages (Q.713 5), which are the data of a message to subsystem 1.
#pragma once

#include <optional>

#include "base/bytes.h"
#include "base/point_code.h"

namespace mehari::sccp {

struct ManagementMessage {
  enum class Type : std::uint8_t { ssa = 1, ssp = 2, sst = 3 };

  static constexpr std::size_t max_size = 6;

  // Nothing if it is cut short. The type may be any.
  static std::optional<ManagementMessage> parse(Bytes bytes, Variant variant);
  Bytes write(std::span<std::uint8_t, max_size> buffer, Variant variant) const;

  Type type{};
  std::uint8_t ssn = 0;
  PointCode point_code{};
  std::uint8_t multiplicity = 0;
};

}  // namespace mehari::sccp
