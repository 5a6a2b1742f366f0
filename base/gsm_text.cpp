#include "base/gsm_text.h"

namespace mehari {
namespace {

void append_utf8(Writer& out, char16_t code) {
  const auto put = [&out](int byte) { out.u8(static_cast<std::uint8_t>(byte)); };
  if (code >= 0x800) put(0xe0 | code >> 12);
  if (code >= 0x80) put((code >= 0x800 ? 0x80 : 0xc0) | (code >> 6 & 0x3f));
  put(code >= 0x80 ? 0x80 | (code & 0x3f) : code);
}

}  // namespace

std::string gsm_text(Bytes packed) {
  std::string text(max_gsm_text(packed.size()), '\0');
  Writer out({reinterpret_cast<std::uint8_t*>(text.data()), text.size()});
  write_gsm_text(out, packed);
  text.resize(out.size());
  return text;
}

// TS 23.038 6.1.2.1 and 6.2.1
void write_gsm_text(Writer& out, Bytes packed) {
  static constexpr std::u16string_view alphabet =
      u"@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
      u"¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà";
  static_assert(alphabet.size() == 128);
  static constexpr std::string_view extended_codes = "\x0a\x14\x28\x29\x2f\x3c\x3d\x3e\x40\x65";
  static constexpr std::u16string_view extended = u"\f^{}\\[~]|€";
  constexpr unsigned escape = 0x1b;

  bool escaped = false;
  for (std::size_t bit = 0; bit + 7 <= 8 * packed.size(); bit += 7) {
    const unsigned high = bit / 8 + 1 < packed.size() ? packed[bit / 8 + 1] : 0;
    const unsigned code = (high << 8 | packed[bit / 8]) >> bit % 8 & 0x7f;
    // Seven spare bits at the end are padding: zeros, or a carriage return.
    if (bit + 7 == 8 * packed.size() && (code == 0 || code == '\r')) break;
    const std::size_t place = escaped ? extended_codes.find(static_cast<char>(code)) : SIZE_MAX;
    escaped = !escaped && code == escape;
    if (!escaped) append_utf8(out, place < extended.size() ? extended[place] : alphabet[code]);
  }
}

}  // namespace mehari
