// Encodes a generated struct with definite lengths in their shortest form.
#pragma once

#include <cstring>

#include "asn1/encode_fault.h"
#include "asn1/syntax.h"
#include "base/expected.h"

namespace mehari::asn1 {
namespace detail {

// Two passes. size(value, name, verdict) checks the module's bounds and measures. Then
// write(end, value) fills the room from its end, so that each length is known before its header
// is written and nothing is checked or moved; it returns where it began.
template <typename FormOrSyntax>
struct Write;

struct Verdict {
  void require(bool holds, EncodeFault::Kind kind, std::string_view name) {
    if (!holds && !fault) [[unlikely]] {
      fault = {kind, name};
    }
  }

  std::optional<EncodeFault> fault;
};

inline std::uint8_t* prepend(std::uint8_t* end, Bytes bytes) {
  MeasuredWriter({end - bytes.size(), end}).put(bytes);
  return end - bytes.size();
}

inline std::size_t number_size(std::int64_t value) {
  return value >= 0 && value < 0x80 ? 1 : integer_size(value);
}

inline std::uint8_t* prepend_number(std::uint8_t* end, std::int64_t value) {
  for (std::size_t left = number_size(value); left > 0; --left, value >>= 8) {
    *--end = static_cast<std::uint8_t>(value);
  }
  return end;
}

inline std::uint8_t* prepend_length(std::uint8_t* end, std::size_t length) {
  if (length >= more_bit) [[unlikely]] {
    std::size_t count = 0;
    for (; length > 0; length >>= 8, ++count) *--end = static_cast<std::uint8_t>(length);
    length = more_bit | count;
  }
  *--end = static_cast<std::uint8_t>(length);
  return end;
}

template <>
struct Write<Boolean> {
  static std::size_t size(bool, std::string_view, Verdict&) { return 1; }
  static std::uint8_t* write(std::uint8_t* end, bool value) {
    return prepend_number(end, value ? -1 : 0);
  }
};

template <>
struct Write<Null> {
  static std::size_t size(Nothing, std::string_view, Verdict&) { return 0; }
  static std::uint8_t* write(std::uint8_t* end, Nothing) { return end; }
};

template <>
struct Write<ObjectIdentifier> {
  static std::size_t size(Bytes value, std::string_view name, Verdict& verdict) {
    verdict.require(is_object_identifier(value), EncodeFault::Kind::mistyped, name);
    return value.size();
  }
  static std::uint8_t* write(std::uint8_t* end, Bytes value) { return prepend(end, value); }
};

template <std::int64_t lowest, std::int64_t highest>
struct Write<Integer<lowest, highest>> {
  static std::size_t size(std::int64_t value, std::string_view name, Verdict& verdict) {
    verdict.require(value >= lowest && value <= highest, EncodeFault::Kind::out_of_range, name);
    return number_size(value);
  }
  static std::uint8_t* write(std::uint8_t* end, std::int64_t value) {
    return prepend_number(end, value);
  }
};

template <typename Enum>
struct Write<Enumerated<Enum>> {
  static constexpr bool one_byte = std::ranges::all_of(
      enumerators(Enum{}), [](const Enumerator& known) { return integer_size(known.value) == 1; });

  static std::size_t size(Enum value, std::string_view name, Verdict& verdict) {
    verdict.require(is_known(value), EncodeFault::Kind::unknown_value, name);
    return one_byte ? 1 : number_size(static_cast<std::int64_t>(value));
  }
  static std::uint8_t* write(std::uint8_t* end, Enum value) {
    if constexpr (!one_byte) return prepend_number(end, static_cast<std::int64_t>(value));
    *--end = static_cast<std::uint8_t>(value);
    return end;
  }
};

// A fixed size is spelt out so that the compiler can fold it into the lengths around it.
template <std::size_t shortest, std::size_t longest, typename Type>
struct Write<Octets<shortest, longest, Type>> {
  static std::size_t size(Bytes value, std::string_view name, Verdict& verdict) {
    verdict.require(value.size() - shortest <= longest - shortest, EncodeFault::Kind::out_of_range,
                    name);
    return shortest == longest ? longest : value.size();
  }
  static std::uint8_t* write(std::uint8_t* end, Bytes value) {
    return prepend(end, shortest == longest ? value.first(longest) : value);
  }
};

template <std::size_t shortest, std::size_t longest>
struct Write<Text<shortest, longest>> : Write<Octets<shortest, longest, void>> {
  static std::size_t size(Bytes value, std::string_view name, Verdict& verdict) {
    verdict.require(is_text(value), EncodeFault::Kind::mistyped, name);
    return Write<Octets<shortest, longest, void>>::size(value, name, verdict);
  }
};

template <std::size_t shortest, std::size_t longest>
struct Write<Bits<shortest, longest>> {
  static_assert(longest <= 64);

  static std::size_t size(BitString value, std::string_view name, Verdict& verdict) {
    verdict.require(
        value.size >= shortest && value.size <= longest && std::bit_width(value.bits) <= value.size,
        EncodeFault::Kind::out_of_range, name);
    return 1 + (value.size + 7) / 8;
  }
  static std::uint8_t* write(std::uint8_t* end, BitString value) {
    const std::size_t octets = (value.size + 7) / 8;
    std::uint8_t* start = end - octets;
    std::fill(start, end, 0);
    for (std::size_t i = 0; i < value.size; ++i) {
      start[i / 8] |= (value.bits >> i & 1) << (7 - i % 8);
    }
    *--start = static_cast<std::uint8_t>(8 * octets - value.size);
    return start;
  }
};

template <typename Syntax>
struct Write<Containing<Syntax>> : Write<Syntax> {};

template <typename Syntax>
struct Write<Explicit<Syntax>> : Write<Syntax> {};

template <typename Syntax, std::size_t fewest, std::size_t most>
struct Write<ListOf<Syntax, fewest, most>> {
  using Items = FixedVector<typename Syntax::Value, most>;

  static std::size_t size(const Items& items, std::string_view name, Verdict& verdict) {
    verdict.require(items.size() >= fewest, EncodeFault::Kind::out_of_range, name);
    std::size_t total = 0;
    for (const auto& item : items) total += Write<Syntax>::size(item, name, verdict);
    return total;
  }
  static std::uint8_t* write(std::uint8_t* end, const Items& items) {
    for (std::size_t i = items.size(); i-- > 0;) end = Write<Syntax>::write(end, items[i]);
    return end;
  }
};

template <typename Struct, typename Members = typename Struct::Members>
struct MembersWriter;

template <typename Struct>
struct MembersWriter<Struct, TypeList<>> {
  static constexpr int count(const Struct&) { return 0; }
  static std::size_t size(const Struct&, std::string_view, Verdict&) { return 0; }
  static std::uint8_t* write(std::uint8_t* end, const Struct&) { return end; }
};

template <typename Struct, typename M, typename... Later>
struct MembersWriter<Struct, TypeList<M, Later...>> {
  using Rest = MembersWriter<Struct, TypeList<Later...>>;

  static bool present(const Struct& parent) {
    if constexpr (M::optional) return static_cast<bool>(M::of(parent));
    return true;
  }
  static const auto& value(const Struct& parent) {
    if constexpr (M::optional) {
      return *M::of(parent);
    } else {
      return M::of(parent);
    }
  }

  static int count(const Struct& parent) { return (present(parent) ? 1 : 0) + Rest::count(parent); }

  static std::size_t size(const Struct& parent, std::string_view name, Verdict& verdict) {
    const std::size_t own =
        present(parent) ? Write<typename M::Syntax>::size(value(parent), M::name, verdict) : 0;
    return own + Rest::size(parent, name, verdict);
  }
  static std::uint8_t* write(std::uint8_t* end, const Struct& parent) {
    end = Rest::write(end, parent);
    return present(parent) ? Write<typename M::Syntax>::write(end, value(parent)) : end;
  }
};

template <typename Struct>
struct Write<Sequence<Struct>> : MembersWriter<Struct> {};

template <typename Struct>
struct Write<Choice<Struct>> : MembersWriter<Struct> {
  static std::size_t size(const Struct& value, std::string_view name, Verdict& verdict) {
    verdict.require(MembersWriter<Struct>::count(value) == 1, EncodeFault::Kind::mistyped, name);
    return MembersWriter<Struct>::size(value, name, verdict);
  }
};

template <Tag tag, typename Content>
struct Write<Tagged<tag, Content>> {
  using Id = Identifier<tag, Content::constructed>;
  using Value = typename Content::Value;

  static std::size_t size(const Value& value, std::string_view name, Verdict& verdict) {
    const std::size_t length = Write<Content>::size(value, name, verdict);
    return Id::size + length_size(length) + length;
  }
  static std::uint8_t* write(std::uint8_t* end, const Value& value) {
    std::uint8_t* start = Write<Content>::write(end, value);
    start = prepend_length(start, end - start);
    if constexpr (Id::size == 2) *--start = Id::number;
    *--start = Id::first;
    return start;
  }
};

template <>
struct Write<Any> {
  static std::size_t size(Bytes value, std::string_view name, Verdict& verdict) {
    const auto element = parse_element(value);
    verdict.require(element && element->whole.size() == value.size(), EncodeFault::Kind::mistyped,
                    name);
    return value.size();
  }
  static std::uint8_t* write(std::uint8_t* end, Bytes value) { return prepend(end, value); }
};

}  // namespace detail

// Appends one whole element, or after a fault nothing.
template <typename Syntax>
[[gnu::flatten]] Expected<void, EncodeFault> encode(const typename Syntax::Value& value,
                                                    Writer& out) {
  detail::Verdict verdict;
  const std::size_t size = detail::Write<Syntax>::size(value, {}, verdict);
  if (verdict.fault) return failure(*verdict.fault);
  const MutableBytes room = out.reserve(size);
  if (room.empty()) return failure(EncodeFault{EncodeFault::Kind::no_room});
  detail::Write<Syntax>::write(room.data() + size, value);
  return {};
}

}  // namespace mehari::asn1
