#include "tests/fuzz/mutator.h"

#include "asn1/ber.h"

namespace mehari::fuzz {

void Mutator::edit(Buffer& bytes) {
  static constexpr std::uint8_t edges[] = {0, 1, 2, 3, 4, 0x1f, 0x7f, 0x80, 0x81, 0x84, 0xfe, 0xff};
  if (bytes.empty()) return bytes.push_back(any());
  const Bytes all = bytes;
  const std::size_t at = below(all.size());
  const std::size_t run = 1 + below(std::min<std::size_t>(all.size() - at, 16));
  const Bytes before = all.first(at), part = all.subspan(at, run), after = all.subspan(at + run);
  switch (below(12)) {
    case 0: bytes.resize(at + 1); break;
    case 1: bytes = run == all.size() ? Buffer(1, any()) : join({before, after}); break;
    case 2: bytes = join({before, part, part, after}); break;
    case 3: bytes = join({before, Buffer(below(8) == 0 ? 200 : run, any()), part, after}); break;
    case 4: std::memset(&bytes[at], below(2) == 0 ? 0 : 0xff, std::min<std::size_t>(run, 4)); break;
    case 5:
    case 6: bytes[at] += below(9) - 4; break;
    case 7:
    case 8: bytes[at] = edges[below(std::size(edges))]; break;
    case 9: bytes[at] = any(); break;
    default: bytes[at] ^= 1U << below(8);
  }
}

Buffer Mutator::damage_ber(Bytes sound) {
  std::optional<asn1::Element> chosen;
  std::size_t seen = 0;
  for (Reader in(sound); const auto element = asn1::read_element(in);) {
    if (below(++seen) == 0) chosen = element;
  }
  if (!chosen || below(16) == 0) return damage(sound);

  const Bytes whole = chosen->whole, content = chosen->content;
  const Bytes identifier = whole.first((whole[0] & 0x1f) == 0x1f ? 2 : 1);
  const Buffer changed = below(chosen->constructed ? 8 : 3) == 0
                             ? recode(identifier, content)
                             : ber(identifier, damage_ber(content));
  const Buffer result = join({Bytes(sound.data(), whole.data()), changed,
                              sound.subspan(whole.data() - sound.data() + whole.size())});
  return result.empty() || equal(result, sound) ? damage(sound) : result;
}

// Absent, twice, empty, with another tag or form of length, or nested up to beyond the limit.
Buffer Mutator::recode(Bytes identifier, Bytes content) {
  switch (below(7)) {
    case 0: return {};
    case 1: return join({ber(identifier, content), ber(identifier, content)});
    case 2: return ber(identifier, {});
    case 3: return ber(damage(identifier), content);
    case 4: return join({identifier, be<1>(0x84), be<4>(content.size()), content});
    case 5: return join({identifier, be<1>(0x80), content, be<2>(0)});
    default: break;
  }
  Buffer nested = ber(0x04, content);
  for (auto depth = below(asn1::max_nesting + 4); depth != 0; --depth) {
    nested = join({be<2>(0x2480), nested, be<2>(0)});
  }
  return ber(join({be<1>(identifier[0] | 0x20), identifier.subspan(1)}), nested);
}

}  // namespace mehari::fuzz
