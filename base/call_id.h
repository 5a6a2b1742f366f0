#pragma once

#include <fmt/core.h>

namespace mehari {

// Its two halves, as they stand in a Diameter Session-Id.
inline std::string call_id_text(std::uint64_t call_id) {
  return fmt::format("{};{}", call_id >> 32, call_id & UINT32_MAX);
}

}  // namespace mehari
