#include "cap/guess.h"

#include "asn1/ber.h"

namespace mehari::cap {
namespace {

// TS 29.078 6.1.1. Only an originating call has the last, and it then lacks the one before.
constexpr std::uint8_t service_key_identifier = 0x80;
constexpr std::uint8_t called_identifier = 0x82;
constexpr std::uint8_t called_bcd_identifier[] = {0x9f, 56};

}  // namespace

bool guess_initial_dp(Bytes argument, Guess& guess) {
  using namespace asn1::detail;
  std::size_t at =
      argument.size() > 1 && argument[1] > more_bit ? 2 + (argument[1] & ~more_bit) : 2;
  while (at + 3 <= argument.size()) {
    const std::uint8_t* const head = &argument[at];
    const std::size_t head_size = (head[0] & high_tag) == high_tag ? 3 : 2;
    const std::size_t size = head[head_size - 1];
    at += head_size + size;
    if (at > argument.size()) break;
    const Bytes content(head + head_size, size);
    if (head[0] == service_key_identifier) {
      guess.service_key = asn1::read_integer({.content = content}).value_or(0);
    } else if (head[0] == called_identifier) {
      return read_number<NumberFormat::called>(content, guess.called);
    } else if (equal({head, 2}, called_bcd_identifier)) {
      return read_number<NumberFormat::bcd>(content, guess.called);
    }
  }
  return false;
}

}  // namespace mehari::cap
