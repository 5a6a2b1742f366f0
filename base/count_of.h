#pragma once

#include <fmt/core.h>

namespace mehari {

// As "1 port" or "2 ports".
inline std::string count_of(std::size_t count, std::string_view thing) {
  return fmt::format("{} {}{}", count, thing, count == 1 ? "" : "s");
}

}  // namespace mehari
