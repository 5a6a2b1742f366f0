#include "base/hex.h"

#include <fmt/format.h>

#include <cctype>
#include <charconv>

namespace mehari {

std::string to_hex(Bytes bytes) { return fmt::format("{:02x}", fmt::join(bytes, "")); }

std::optional<std::vector<std::uint8_t>> from_hex(std::string_view text) {
  std::vector<std::uint8_t> bytes;
  while (!text.empty()) {
    if (std::isspace(static_cast<unsigned char>(text.front())) != 0) {
      text.remove_prefix(1);
      continue;
    }
    if (text.size() < 2) return std::nullopt;
    const char* end = text.data() + 2;
    if (std::from_chars(text.data(), end, bytes.emplace_back(), 16).ptr != end) return std::nullopt;
    text.remove_prefix(2);
  }
  return bytes;
}

}  // namespace mehari
