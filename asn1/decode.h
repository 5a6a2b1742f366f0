// Decodes any valid BER into a generated struct of views.
#pragma once

#include "asn1/decoder.h"
#include "asn1/syntax.h"
#include "base/inlining.h"

namespace mehari::asn1 {
namespace detail {

// For a form: read(decoder, element, value).
// For a syntax also:
//   matches(tag): whether an element with the tag is of this syntax;
//   peek(bytes, element): takes the first element only if it is of this syntax and in its usual
//   form, which needs no more than comparing bytes with constants.
template <typename FormOrSyntax>
struct Read;

MEHARI_INLINE inline bool fail(Decoder& decoder, FaultKind kind,
                               const std::uint8_t* position = nullptr) {
  decoder.fail(kind, position);
  return false;
}

// Out of line, so that a value within its bounds costs no look at the decoder.
[[gnu::cold, gnu::noinline]] inline bool tolerates(Decoder& decoder, FaultKind kind) {
  return !decoder.strict() || fail(decoder, kind);
}

MEHARI_INLINE inline bool check(Decoder& decoder, bool holds, FaultKind kind) {
  return holds || tolerates(decoder, kind);
}

template <typename Syntax>
[[gnu::noinline]] std::size_t read_unusual(Decoder& decoder, Bytes bytes,
                                           typename Syntax::Value& value) {
  const auto element = parse_element(bytes);
  if (!element) {
    decoder.fail(FaultKind::malformed, bytes.data());
  } else if (!Read<Syntax>::matches(element->tag)) {
    decoder.fail(FaultKind::mistyped);
  } else if (Read<Syntax>::read(decoder, *element, value)) {
    return element->whole.size();
  }
  return 0;
}

// The size of the first element, or 0 after a fault.
template <typename Syntax>
MEHARI_INLINE inline std::size_t read_first(Decoder& decoder, Bytes bytes,
                                            typename Syntax::Value& value) {
  std::size_t size = 0;
  if (Element element; Read<Syntax>::peek(bytes, element)) [[likely]] {
    if (Read<Syntax>::read(decoder, element, value)) size = element.whole.size();
  } else {
    size = read_unusual<Syntax>(decoder, bytes, value);
  }
  if (size == 0) decoder.within({}, bytes.data());
  return size;
}

template <typename Syntax>
MEHARI_INLINE inline bool read_only(Decoder& decoder, Bytes bytes, typename Syntax::Value& value) {
  const std::size_t size = read_first<Syntax>(decoder, bytes, value);
  return size != 0 && (size == bytes.size() || fail(decoder, FaultKind::mistyped, &bytes[size]));
}

template <>
struct Read<Boolean> {
  static bool read(Decoder& decoder, const Element& element, bool& value) {
    if (element.constructed || element.content.size() != 1) {
      return fail(decoder, FaultKind::mistyped);
    }
    value = element.content[0] != 0;
    return true;
  }
};

template <>
struct Read<Null> {
  static bool read(Decoder& decoder, const Element& element, Nothing&) {
    return (!element.constructed && element.content.empty()) || fail(decoder, FaultKind::mistyped);
  }
};

template <>
struct Read<ObjectIdentifier> {
  static bool read(Decoder& decoder, const Element& element, Bytes& value) {
    if (element.constructed) return fail(decoder, FaultKind::mistyped);
    value = element.content;
    return check(decoder, is_object_identifier(value), FaultKind::mistyped);
  }
};

template <std::int64_t lowest, std::int64_t highest>
struct Read<Integer<lowest, highest>> {
  MEHARI_INLINE static bool read(Decoder& decoder, const Element& element, std::int64_t& value) {
    const auto number = read_integer(element);
    if (!number) return fail(decoder, FaultKind::mistyped);
    value = *number;
    return check(decoder, value >= lowest && value <= highest, FaultKind::out_of_range);
  }
};

template <typename Enum>
struct Read<Enumerated<Enum>> {
  MEHARI_INLINE static bool read(Decoder& decoder, const Element& element, Enum& value) {
    const auto number = read_integer(element);
    if (!number) return fail(decoder, FaultKind::mistyped);
    value = static_cast<Enum>(*number);
    return !decoder.strict() || is_known(value) || fail(decoder, FaultKind::unknown_value);
  }
};

template <std::size_t shortest, std::size_t longest, typename Type>
struct Read<Octets<shortest, longest, Type>> {
  MEHARI_INLINE static bool read(Decoder& decoder, const Element& element, Bytes& value) {
    if (element.constructed) {
      const auto joined = join_segments(element.content, decoder.scratch());
      if (!joined) return fail(decoder, FaultKind::mistyped);
      value = *joined;
    } else {
      value = element.content;
    }
    return check(decoder, value.size() - shortest <= longest - shortest, FaultKind::out_of_range);
  }
};

template <std::size_t shortest, std::size_t longest>
struct Read<Text<shortest, longest>> {
  static bool read(Decoder& decoder, const Element& element, Bytes& value) {
    return Read<Octets<shortest, longest, void>>::read(decoder, element, value) &&
           check(decoder, is_text(value), FaultKind::mistyped);
  }
};

template <std::size_t shortest, std::size_t longest>
struct Read<Bits<shortest, longest>> {
  static bool read(Decoder& decoder, const Element& element, BitString& value) {
    const auto string = read_bits(element);
    if (!string) return fail(decoder, FaultKind::mistyped);
    value = *string;
    return check(decoder, value.size >= shortest && value.size <= longest, FaultKind::out_of_range);
  }
};

template <typename Syntax>
struct Read<Containing<Syntax>> {
  static bool read(Decoder& decoder, const Element& element, typename Syntax::Value& value) {
    const auto octets = read_octets(element, decoder.scratch());
    return octets ? read_only<Syntax>(decoder, *octets, value) : fail(decoder, FaultKind::mistyped);
  }
};

template <typename Syntax>
struct Read<Explicit<Syntax>> {
  MEHARI_INLINE static bool read(Decoder& decoder, const Element& element,
                                 typename Syntax::Value& value) {
    if (!element.constructed) return fail(decoder, FaultKind::mistyped);
    return read_only<Syntax>(decoder, element.content, value);
  }
};

template <typename Syntax, std::size_t fewest, std::size_t most>
struct Read<ListOf<Syntax, fewest, most>> {
  using Items = FixedVector<typename Syntax::Value, most>;

  MEHARI_INLINE static bool read(Decoder& decoder, const Element& element, Items& items) {
    if (!element.constructed) return fail(decoder, FaultKind::mistyped);
    return read_items(decoder, element.content, items);
  }

  static bool read_items(Decoder& decoder, Bytes rest, Items& items) {
    while (!rest.empty()) {
      const bool full = items.full();
      if (full) fail(decoder, FaultKind::out_of_range, rest.data());
      std::size_t size = full ? 0 : read_first<Syntax>(decoder, rest, items.emplace_back());
      if (size == 0) [[unlikely]] {
        if (!stands_alone<typename Syntax::Value> || decoder.strict()) return false;
        Reader in(rest);
        const auto skipped = read_element(in);
        if (!skipped) return false;
        if (!full) items.pop_back();
        size = skipped->whole.size();
      }
      rest = rest.subspan(size);
    }
    return check(decoder, items.size() >= fewest, FaultKind::out_of_range);
  }
};

template <typename M, typename Struct>
MEHARI_INLINE inline bool read_member(Decoder& decoder, const Element& element, Struct& parent) {
  bool ok = false;
  if constexpr (M::optional) {
    ok = Read<typename M::Syntax>::read(decoder, element, M::of(parent).emplace());
  } else {
    ok = Read<typename M::Syntax>::read(decoder, element, M::of(parent));
  }
  if (!ok) decoder.within(M::name, element.whole.data());
  return ok;
}

template <typename Struct, typename Members = typename Struct::Members>
class SequenceReader;

// One pass takes the members that come in the module's order and in their usual form. Whatever
// stops that pass goes to a loop that takes any order and form, and skips what it does not know.
template <typename Struct, typename... Members>
class SequenceReader<Struct, TypeList<Members...>> {
  static_assert(sizeof...(Members) <= 64);

 public:
  static bool read(Decoder& decoder, Bytes rest, Struct& value) {
    std::uint64_t seen = 0;
    if (!(take_usual<Members>(decoder, rest, value, seen) && ...)) return false;
    if (rest.empty() && (seen & required) == required) [[likely]] {
      return true;
    }
    return read_rest(decoder, rest, value, seen);
  }

 private:
  template <typename M>
  static constexpr std::uint64_t bit = [] {
    std::uint64_t mask = 1;
    for (const bool found : {std::is_same_v<M, Members>...}) {
      if (found) break;
      mask <<= 1;
    }
    return mask;
  }();
  static constexpr std::uint64_t required = ((Members::optional ? 0 : bit<Members>) | ... | 0);

  template <typename M>
  MEHARI_INLINE static bool take(Decoder& decoder, const Element& element, Struct& value,
                                 std::uint64_t& seen) {
    seen |= bit<M>;
    if (read_member<M>(decoder, element, value)) return true;
    if constexpr (M::optional) M::of(value).set_unreadable();
    return M::optional && !decoder.strict();
  }

  template <typename M>
  MEHARI_INLINE static bool take_usual(Decoder& decoder, Bytes& rest, Struct& value,
                                       std::uint64_t& seen) {
    Element element;
    if (!Read<typename M::Syntax>::peek(rest, element)) return true;
    rest = rest.subspan(element.whole.size());
    return take<M>(decoder, element, value, seen);
  }

  template <typename M>
  static bool awaits(Tag tag, std::uint64_t seen) {
    return (seen & bit<M>) == 0 && Read<typename M::Syntax>::matches(tag);
  }

  template <typename M>
  static bool has(Decoder& decoder, std::uint64_t seen) {
    if (M::optional || (seen & bit<M>) != 0) return true;
    decoder.fail(FaultKind::missing);
    decoder.within(M::name, nullptr);
    return false;
  }

  [[gnu::noinline]] static bool read_rest(Decoder& decoder, Bytes rest,
                                          [[maybe_unused]] Struct& value,
                                          [[maybe_unused]] std::uint64_t seen) {
    for (Reader in(rest); !in.empty();) {
      const std::uint8_t* const position = in.rest().data();
      const auto element = read_element(in);
      if (!element) return fail(decoder, FaultKind::malformed, position);
      bool ok = true;
      static_cast<void>(((awaits<Members>(element->tag, seen) &&
                          (ok = take<Members>(decoder, *element, value, seen), true)) ||
                         ...));
      if (!ok) return false;
    }
    return (has<Members>(decoder, seen) && ...);
  }
};

template <typename Struct>
struct Read<Sequence<Struct>> {
  MEHARI_INLINE static bool read(Decoder& decoder, const Element& element, Struct& value) {
    if (!element.constructed) return fail(decoder, FaultKind::mistyped);
    return SequenceReader<Struct>::read(decoder, element.content, value);
  }
};

template <Tag tag, typename Content>
struct Read<Tagged<tag, Content>> : Read<Content> {
  static constexpr bool matches(Tag other) { return other == tag; }

  MEHARI_INLINE static bool peek(Bytes bytes, Element& element) {
    using Id = Identifier<tag, Content::constructed>;
    if (bytes.size() <= Id::size || bytes[0] != Id::first) return false;
    if (Id::size == 2 && bytes[1] != Id::number) return false;
    const std::size_t length = short_length(bytes[Id::size]);
    if (length > bytes.size() - Id::size - 1) [[unlikely]] {
      return false;
    }
    const std::size_t size = Id::size + 1 + length;
    element = {tag, Content::constructed, {bytes.data() + Id::size + 1, length}, bytes.first(size)};
    return true;
  }
};

template <typename Struct, typename Members = typename Struct::Members>
struct ChoiceReader;

template <typename Struct, typename... Members>
struct ChoiceReader<Struct, TypeList<Members...>> {
  static constexpr bool matches(Tag tag) {
    return (Read<typename Members::Syntax>::matches(tag) || ...);
  }

  MEHARI_INLINE static bool peek(Bytes bytes, Element& element) {
    return (Read<typename Members::Syntax>::peek(bytes, element) || ...);
  }

  MEHARI_INLINE static bool read(Decoder& decoder, const Element& element, Struct& value) {
    return ((Read<typename Members::Syntax>::matches(element.tag) &&
             read_member<Members>(decoder, element, value)) ||
            ...);
  }
};

template <typename Struct>
struct Read<Choice<Struct>> : ChoiceReader<Struct> {};

template <>
struct Read<Any> {
  static constexpr bool matches(Tag) { return true; }
  static bool peek(Bytes, Element&) { return false; }
  static bool read(Decoder&, const Element& element, Bytes& value) {
    value = element.whole;
    return true;
  }
};

}  // namespace detail

// Reads the decoder's input, which is one whole element, into a newly constructed `value`. Members
// that the module does not have are skipped, and so are repeats. On false, see decoder.fault().
template <typename Syntax>
bool decode(Decoder& decoder, typename Syntax::Value& value) {
  return detail::read_only<Syntax>(decoder, decoder.input(), value);
}

}  // namespace mehari::asn1
