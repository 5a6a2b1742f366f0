#include "charging/ro/session_id.h"

#include <charconv>

namespace mehari::charging {

[[gnu::flatten]] void write_session_id(Builder& out, std::string_view host, SessionName name,
                                       bool refund) {
  constexpr std::size_t longest_number = 10;
  char numbers[3 * (1 + longest_number)];
  char* end = numbers;
  const auto field = [&end](std::uint32_t number) {
    *end++ = ';';
    end = std::to_chars(end, end + longest_number, number).ptr;
  };
  field(static_cast<std::uint32_t>(name.call_id >> 32));
  field(static_cast<std::uint32_t>(name.call_id));
  if (name.serial != 0) field(name.serial);
  out.joined(Code::session_id, host, std::string_view(numbers, end), refund ? refund_suffix : "");
}

std::optional<SessionName> parse_session_id(std::string_view text, std::string_view host) {
  if (!text.starts_with(host)) return std::nullopt;
  text.remove_prefix(host.size());
  const auto field = [&text](auto& number) {
    if (!text.starts_with(';')) return false;
    const auto [stop, fault] = std::from_chars(text.begin() + 1, text.end(), number);
    text = {stop, text.end()};
    return fault == std::errc{};
  };
  std::uint32_t high = 0;
  std::uint32_t low = 0;
  std::uint8_t serial = 0;
  if (!field(high) || !field(low) || (!text.empty() && !field(serial)) || !text.empty()) {
    return std::nullopt;
  }
  return SessionName{std::uint64_t{high} << 32 | low, serial};
}

}  // namespace mehari::charging
