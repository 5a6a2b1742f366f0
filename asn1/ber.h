// The Basic Encoding Rules (X.690), one element at a time.
#pragma once

#include <bit>
#include <cstdint>
#include <optional>

#include "base/bytes.h"

namespace mehari::asn1 {

// Class and number, without the constructed bit: the number above the two class bits.
enum class Tag : std::uint32_t {};

constexpr Tag universal(std::uint32_t number) { return Tag{number << 2}; }
constexpr Tag application(std::uint32_t number) { return Tag{number << 2 | 1}; }
constexpr Tag context(std::uint32_t number) { return Tag{number << 2 | 2}; }

namespace tag {
inline constexpr Tag boolean = universal(1);
inline constexpr Tag integer = universal(2);
inline constexpr Tag bit_string = universal(3);
inline constexpr Tag octet_string = universal(4);
inline constexpr Tag null = universal(5);
inline constexpr Tag object_identifier = universal(6);
inline constexpr Tag external = universal(8);
inline constexpr Tag enumerated = universal(10);
inline constexpr Tag sequence = universal(16);
}  // namespace tag

// How deeply indefinite lengths, or the segments of a string, may nest.
inline constexpr int max_nesting = 16;

// Bit n of the string is bit n of the number.
struct BitString {
  std::uint64_t bits = 0;
  std::size_t size = 0;
};

struct Element {
  Tag tag{};
  bool constructed = false;
  Bytes content;  // without end-of-contents octets
  Bytes whole;    // from the identifier to the end
};

namespace detail {

inline constexpr std::uint8_t constructed_bit = 0x20;
inline constexpr std::uint8_t high_tag = 0x1f;
inline constexpr std::uint8_t more_bit = 0x80;

constexpr std::uint32_t number_of(Tag tag) { return static_cast<std::uint32_t>(tag) >> 2; }
constexpr Tag make_tag(std::uint8_t identifier, std::uint32_t number) {
  return Tag{number << 2 | identifier >> 6};
}

// The first octet of a length, if that is in the short form. Otherwise it is more than any input
// has.
constexpr std::size_t short_length(std::uint8_t octet) {
  return static_cast<std::size_t>(std::ptrdiff_t{static_cast<std::int8_t>(octet)});
}

// The rare forms, kept out of line.
std::optional<Element> parse_element(Bytes bytes);
std::optional<Bytes> join_segments(Bytes segments, Writer& scratch);
void write_high_tag(Writer& out, std::uint8_t identifier, std::uint32_t number);
void write_long_length(Writer& out, std::size_t length);
void widen_length(Writer& out, std::size_t content_start);

inline void write_identifier(Writer& out, Tag tag, std::uint8_t form) {
  const auto identifier = static_cast<std::uint8_t>(static_cast<std::uint32_t>(tag) << 6 | form);
  if (number_of(tag) < high_tag) [[likely]] {
    out.u8(identifier | number_of(tag));
  } else {
    write_high_tag(out, identifier, number_of(tag));
  }
}

}  // namespace detail

// Takes the next element, with a length in any form. Nothing, and `in` fails, if it is malformed.
[[gnu::always_inline]] inline std::optional<Element> read_element(Reader& in) {
  const Bytes rest = in.rest();
  if (rest.size() >= 2) [[likely]] {
    const std::uint8_t identifier = rest[0];
    const std::uint32_t number = identifier & detail::high_tag;
    const std::size_t length = detail::short_length(rest[1]);
    const Tag tag = detail::make_tag(identifier, number);
    if (number != detail::high_tag && tag != Tag{} && length <= rest.size() - 2) [[likely]] {
      return Element{tag, (identifier & detail::constructed_bit) != 0, rest.subspan(2, length),
                     in.take(2 + length)};
    }
  }
  const auto element = detail::parse_element(rest);
  if (!element) {
    in.fail();
    return std::nullopt;
  }
  in.skip(element->whole.size());
  return element;
}

// Nothing unless the element is primitive and holds 1 to 8 bytes.
inline std::optional<std::int64_t> read_integer(const Element& element) {
  const Bytes bytes = element.content;
  if (bytes.size() == 1 && !element.constructed) [[likely]] {
    return static_cast<std::int8_t>(bytes[0]);
  }
  if (element.constructed || bytes.empty() || bytes.size() > 8) return std::nullopt;
  std::uint64_t value = (bytes[0] & 0x80) != 0 ? ~std::uint64_t{0} : 0;
  for (const std::uint8_t byte : bytes) value = value << 8 | byte;
  return static_cast<std::int64_t>(value);
}

// The bytes of an OCTET STRING. A constructed one is joined in `scratch`.
inline std::optional<Bytes> read_octets(const Element& element, Writer& scratch) {
  if (!element.constructed) [[likely]] {
    return element.content;
  }
  return detail::join_segments(element.content, scratch);
}

// Whole or in segments. Bits after the 64th count in the size, and are not kept.
std::optional<BitString> read_bits(const Element& element);

[[gnu::always_inline]] inline void write_primitive(Writer& out, Tag tag, Bytes content) {
  detail::write_identifier(out, tag, 0);
  if (content.size() < detail::more_bit) [[likely]] {
    out.u8(static_cast<std::uint8_t>(content.size()));
  } else {
    detail::write_long_length(out, content.size());
  }
  out.put(content);
}

// How many bytes the shortest form of a length takes.
constexpr std::size_t length_size(std::size_t length) {
  return length < detail::more_bit ? 1 : 1 + (std::bit_width(length) + 7) / 8;
}

// How many bytes the shortest two's complement form of `value` takes.
constexpr std::size_t integer_size(std::int64_t value) {
  return std::bit_width(static_cast<std::uint64_t>(value < 0 ? ~value : value)) / 8 + 1;
}

[[gnu::always_inline]] inline void write_integer(Writer& out, Tag tag, std::int64_t value) {
  const std::size_t size = integer_size(value);
  detail::write_identifier(out, tag, 0);
  out.u8(static_cast<std::uint8_t>(size));
  for (std::size_t i = size; i-- > 0;) out.u8(static_cast<std::uint8_t>(value >> 8 * i));
}

// A constructed element holds what is written to `out` during this object's life, under a
// definite length in its shortest form.
class Constructed {
 public:
  Constructed(Writer& out, Tag tag) : out_(out) {
    detail::write_identifier(out, tag, detail::constructed_bit);
    out.u8(0);
    content_start_ = out.size();
  }
  ~Constructed() {
    if (!out_.ok()) return;
    const std::size_t length = out_.size() - content_start_;
    if (length < detail::more_bit) [[likely]] {
      out_.written()[content_start_ - 1] = static_cast<std::uint8_t>(length);
    } else {
      detail::widen_length(out_, content_start_);
    }
  }
  Constructed(const Constructed&) = delete;
  Constructed& operator=(const Constructed&) = delete;

 private:
  Writer& out_;
  std::size_t content_start_;
};

}  // namespace mehari::asn1
