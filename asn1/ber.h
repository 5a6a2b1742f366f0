// The Basic Encoding Rules (X.690), one element at a time.
#pragma once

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

struct Element {
  Tag tag{};
  bool constructed = false;
  Bytes content;  // without end-of-contents octets
  Bytes whole;    // from the identifier to the end
};

// Takes the next element, with a length in any form. Nothing, and `in` fails, if it is malformed.
std::optional<Element> read_element(Reader& in);

// Nothing unless the element is primitive and holds 1 to 8 bytes.
std::optional<std::int64_t> read_integer(const Element& element);

// The bytes of an OCTET STRING. A constructed one is joined in `scratch`.
std::optional<Bytes> read_octets(const Element& element, Writer& scratch);

void write_primitive(Writer& out, Tag tag, Bytes content);
void write_integer(Writer& out, Tag tag, std::int64_t value);

// A constructed element holds what is written to `out` during this object's life, under a
// definite length in its shortest form.
class Constructed {
 public:
  Constructed(Writer& out, Tag tag);
  ~Constructed();
  Constructed(const Constructed&) = delete;
  Constructed& operator=(const Constructed&) = delete;

 private:
  Writer& out_;
  std::size_t content_start_;
};

}  // namespace mehari::asn1
