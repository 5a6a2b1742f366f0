// A decoded value as a flat list, so that codecs can be compared field by field.
#pragma once

#include <string>
#include <vector>

#include "asn1/decode.h"
#include "asn1/generator/reference.h"
#include "base/hex.h"

namespace mehari::test {

// In wire order: a member's path, and its number or hex; nothing for a NULL or a structure.
using Fields = std::vector<std::pair<std::string, std::string>>;

// Whether the bytes are elements with definite lengths, all the way down.
bool is_definite(Bytes bytes);

// What asn1c reads, provided that it would write the same bytes for it, wrapped BER included.
std::optional<Fields> reference_fields(const asn1::reference::Module& module,
                                       asn1::reference::Type& type, Bytes bytes);

// Walks a value of the production codec.
class FieldLister {
 public:
  template <typename Syntax>
  static Fields list(const typename Syntax::Value& value) {
    FieldLister lister;
    lister.add(Syntax{}, "", value);
    return std::move(lister.fields_);
  }

 private:
  using Path = const std::string&;

  void add(asn1::Form<Bytes>, Path path, Bytes value) { fields_.emplace_back(path, to_hex(value)); }
  void add(asn1::Any, Path path, Bytes value) { fields_.emplace_back(path, to_hex(value)); }
  void add(asn1::Null, Path path, asn1::Nothing) { fields_.emplace_back(path, ""); }

  template <typename Form, typename Number>
    requires std::is_scalar_v<Number> && std::derived_from<Form, asn1::Form<Number>>
  void add(Form, Path path, Number value) {
    fields_.emplace_back(path, std::to_string(static_cast<std::int64_t>(value)));
  }

  template <asn1::Tag tag, typename Content>
  void add(asn1::Tagged<tag, Content>, Path path, const typename Content::Value& value) {
    add(Content{}, path, value);
  }
  template <typename Syntax>
  void add(asn1::Explicit<Syntax>, Path path, const typename Syntax::Value& value) {
    add(Syntax{}, path, value);
  }
  template <typename Syntax>
  void add(asn1::Containing<Syntax>, Path path, const typename Syntax::Value& value) {
    add(Syntax{}, path, value);
  }
  template <typename Syntax, std::size_t fewest, std::size_t most>
  void add(asn1::ListOf<Syntax, fewest, most>, Path path, const auto& items) {
    for (const auto& item : items) add(Syntax{}, path, item);
  }
  template <typename Struct>
  void add(asn1::Sequence<Struct>, Path path, const Struct& value) {
    add_members(typename Struct::Members{}, path, value);
  }
  template <typename Struct>
  void add(asn1::Choice<Struct>, Path path, const Struct& value) {
    add_members(typename Struct::Members{}, path, value);
  }

  template <typename... Members>
  void add_members(asn1::TypeList<Members...>, Path path, [[maybe_unused]] const auto& parent) {
    fields_.emplace_back(path, "");
    (add_member<Members>(path + "." + std::string(Members::name), Members::of(parent)), ...);
  }

  template <typename Member>
  void add_member(Path path, const auto& value) {
    if constexpr (!Member::optional) {
      add(typename Member::Syntax{}, path, value);
    } else if (value) {
      add(typename Member::Syntax{}, path, *value);
    }
  }

  Fields fields_;
};

// Nothing if the production codec refuses the bytes.
template <typename Syntax>
std::optional<Fields> decoded_fields(Bytes bytes, asn1::Strictness strictness) {
  std::vector<std::uint8_t> scratch(2 * bytes.size());
  asn1::Decoder decoder(bytes, scratch, strictness);
  typename Syntax::Value value;
  if (!asn1::decode<Syntax>(decoder, value)) return std::nullopt;
  return FieldLister::list<Syntax>(value);
}

}  // namespace mehari::test
