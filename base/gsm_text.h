// Text in the GSM 7-bit default alphabet.
#pragma once

#include <array>
#include <string>

#include "base/bytes.h"

namespace mehari {

// Packed characters, in UTF-8. They may be control characters.
std::string gsm_text(Bytes packed);
void write_gsm_text(Writer& out, Bytes packed);

// No septet gives more than two bytes, but for the euro sign, whose three come from two.
constexpr std::size_t max_gsm_text(std::size_t packed_size) { return packed_size * 8 / 7 * 2; }

// The sender of a short message, where that is up to 11 characters and no number
// (TS 23.040 9.1.2.5). It stays packed, so that a call core only copies it.
struct SenderName {
  bool empty() const { return size == 0; }
  Bytes packed() const { return {octets.data(), size}; }
  std::string text() const { return gsm_text(packed()); }

  bool operator==(const SenderName&) const = default;

  static constexpr std::size_t limit = 10;

  std::array<std::uint8_t, limit> octets{};
  std::uint8_t size = 0;
};

}  // namespace mehari
