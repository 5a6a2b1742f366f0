// Between one value of the model and one value of a generated struct. The two types choose the way.
#pragma once

#include <array>

#include "cap/binding/packed.h"
#include "cap/binding/path.h"
#include "cap/codec.h"

namespace mehari::cap::binding {

// A struct of the model that is a SEQUENCE or a CHOICE has one: its rows (cap/binding/rows.h).
template <typename Model>
struct Binding;

struct Reading {
  bool fail(DecodeError::Kind kind, std::string_view field = {}) {
    error = {kind, field};
    return false;
  }

  Phase phase;
  DecodeError error;
};

// Holds the packed values that the generated struct points to, and the first error.
class Writing {
 public:
  explicit Writing(Phase of) : phase(of) {}

  [[gnu::cold]] void fail(EncodeError::Kind kind, std::string_view field) {
    if (!error) error = {kind, field};
  }

  Bytes pack(std::string_view name, const auto& write) {
    Writer out(MutableBytes(storage_).subspan(used_));
    write(out);
    if (!out.ok()) fail(EncodeError::Kind::out_of_range, name);
    used_ += out.size();
    return out.written();
  }

  const Phase phase;
  std::optional<EncodeError> error;

 private:
  std::array<std::uint8_t, 1024> storage_;
  std::size_t used_ = 0;
};

template <typename T, template <typename...> typename Template>
inline constexpr bool is_a = false;
template <template <typename...> typename Template, typename... Arguments>
inline constexpr bool is_a<Template<Arguments...>, Template> = true;

template <typename T>
concept Vector = requires { T::capacity(); };

using Kind = asn1::Schema::Kind;

template <typename Form>
inline constexpr Kind kind_of = asn1::schema_of<Form>.kind;

template <typename Form>
inline constexpr bool is_structure =
    kind_of<Form> == Kind::sequence || kind_of<Form> == Kind::choice;

template <typename Syntax, std::size_t fewest, std::size_t most>
FormOf<Syntax> item_form(asn1::ListOf<Syntax, fewest, most>);

template <typename Form>
using ItemOf = decltype(item_form(Form{}));

template <typename Form, typename Model>
concept IsPacked = kind_of<Form> == Kind::octets &&
                   (std::is_same_v<Model, Number> || requires { sizeof(Packed<Model>); });

// In place: copying a value just written, byte by byte, costs more than reading it.
template <typename Form, typename Model>
void unpack(Bytes bytes, std::optional<Model>& model) {
  constexpr std::string_view type = asn1::schema_of<Form>.type;
  if constexpr (std::is_same_v<Model, Number>) {
    if (!read_number<number_format(type)>(bytes, model.emplace())) model.reset();
  } else {
    new (&model) std::optional<Model>(Packed<Model>::read(bytes, type));
  }
}

template <typename Form, typename Model>
void pack(Writer& out, const Model& model) {
  constexpr std::string_view type = asn1::schema_of<Form>.type;
  if constexpr (std::is_same_v<Model, Number>) {
    constexpr NumberFormat format = number_format(type);
    write_number(out, format, model);
  } else {
    Packed<Model>::write(out, model, type);
  }
}

inline bool is_leg(Leg leg, Phase phase) {
  return leg == Leg::calling || leg == Leg::called ||
         (leg != Leg{} && has_call_party_handling(phase));
}

// The usual way. After a failed read the model's value means nothing.
struct Plain {
  using Fault = DecodeError::Kind;

  template <typename Form, typename Model>
  static bool read(const typename Form::Value& wire, Model& model, Reading& reading) {
    if constexpr (is_a<Model, std::optional>) {
      using Inner = typename Model::value_type;
      if constexpr (IsPacked<Form, Inner>) {
        unpack<Form>(wire, model);
        return model || reading.fail(Fault::unexpected_value);
      } else {
        return read<Form>(wire, model ? *model : model.emplace(Fresh<Inner>{}), reading);
      }
    } else if constexpr (kind_of<Form> == Kind::list) {
      return read_list<ItemOf<Form>>(wire, model, reading);
    } else if constexpr (IsPacked<Form, Model>) {
      std::optional<Model> value;
      unpack<Form>(wire, value);
      if (value) model = *value;
      return value || reading.fail(Fault::unexpected_value);
    } else if constexpr (is_structure<Form> && !std::is_same_v<Model, bool>) {
      return Binding<Model>::template read<Form>(wire, model, reading);
    } else {
      return read_simple<Form>(wire, model, reading);
    }
  }

  // `model` outlives `wire`.
  template <typename Form, typename Model>
  static void write(const Model& model, typename Form::Value& wire, Writing& writing,
                    std::string_view name) {
    if constexpr (is_a<Model, std::optional>) {
      if (!model) return writing.fail(EncodeError::Kind::missing_field, name);
      write<Form>(*model, wire, writing, name);
    } else if constexpr (kind_of<Form> == Kind::list) {
      write_list<ItemOf<Form>>(model, wire, writing, name);
    } else if constexpr (IsPacked<Form, Model>) {
      wire = writing.pack(name, [&](Writer& out) { pack<Form>(out, model); });
    } else if constexpr (is_structure<Form> && !std::is_same_v<Model, bool>) {
      Binding<Model>::template write<Form>(model, wire, writing);
    } else {
      write_simple<Form>(model, wire, writing, name);
    }
  }

  // Makes a T without first clearing all its bytes, as T() would.
  template <typename T>
  struct Fresh {
    operator T() const {
      if constexpr (std::is_aggregate_v<T>) {
        T value;
        return value;
      } else {
        return T{};
      }
    }
  };

 private:
  template <typename Item, typename Model>
  static bool read_list(const auto& items, Model& model, Reading& reading) {
    if (items.empty()) return reading.fail(Fault::out_of_range);
    if constexpr (is_a<Model, EnumSet>) {
      for (const auto item : items) {
        if (asn1::is_known(item)) model.add(static_cast<typename Model::value_type>(item));
      }
      return true;
    } else if constexpr (Vector<Model>) {
      static_assert(Model::capacity() >= std::decay_t<decltype(items)>::capacity());
      for (const auto& item : items) {
        if (!read<Item>(item, model.emplace_back(), reading)) return false;
      }
      return true;
    } else {
      return read<Item>(items[0], model, reading);
    }
  }

  template <typename Item, typename Model>
  static void write_list(const Model& model, auto& items, Writing& writing, std::string_view name) {
    if constexpr (is_a<Model, EnumSet>) {
      for (auto bits = model.bits(); bits != 0; bits &= bits - 1) {
        if (!items.push_back(static_cast<typename Item::Value>(std::countr_zero(bits)))) {
          writing.fail(EncodeError::Kind::not_in_phase, name);
        }
      }
    } else if constexpr (Vector<Model>) {
      static_assert(Model::capacity() <= std::decay_t<decltype(items)>::capacity());
      for (const auto& item : model) write<Item>(item, items.emplace_back(), writing, name);
    } else {
      write<Item>(model, items.emplace_back(), writing, name);
    }
  }

  template <typename Form, typename Model>
  static bool read_simple(const typename Form::Value& wire, Model& model, Reading& reading) {
    constexpr asn1::Schema schema = asn1::schema_of<Form>;
    if constexpr (schema.kind == Kind::null || is_structure<Form>) {
      model = true;
    } else if constexpr (schema.kind == Kind::boolean) {
      model = wire;
    } else if constexpr (schema.kind == Kind::integer) {
      model = static_cast<Model>(wire);
      constexpr std::int64_t low = schema.low;
      constexpr std::int64_t high = schema.high;
      if (wire < low || wire > high || number_of(model) != wire)
        return reading.fail(Fault::out_of_range);
    } else if constexpr (schema.kind == Kind::enumerated) {
      if (!asn1::is_known(wire)) return reading.fail(Fault::unexpected_value);
      model = static_cast<Model>(wire);
    } else if constexpr (schema.kind == Kind::bits && is_a<Model, EnumSet>) {
      model = Model::from_bits(wire.bits);
    } else if constexpr (schema.kind == Kind::bits) {
      model = static_cast<Model>(wire.bits);
    } else if constexpr (Vector<Model>) {
      const auto* first = reinterpret_cast<const typename Model::value_type*>(wire.data());
      if (!model.assign({first, wire.size()})) return reading.fail(Fault::out_of_range);
    } else {
      static_assert(sizeof(Model) == 1);
      if (wire.size() != 1) return reading.fail(Fault::unexpected_value);
      model = static_cast<Model>(wire[0]);
      if constexpr (std::is_same_v<Model, Leg>) {
        if (!is_leg(model, reading.phase)) return reading.fail(Fault::unexpected_value);
      }
    }
    return true;
  }

  template <typename Form, typename Model>
  static void write_simple(const Model& model, typename Form::Value& wire, Writing& writing,
                           std::string_view name) {
    constexpr Kind kind = kind_of<Form>;
    if constexpr (kind == Kind::null || is_structure<Form>) {
      // Its presence says it all.
    } else if constexpr (kind == Kind::boolean || kind == Kind::enumerated) {
      wire = static_cast<typename Form::Value>(model);
    } else if constexpr (kind == Kind::integer) {
      wire = number_of(model);
    } else if constexpr (kind == Kind::bits) {
      constexpr std::size_t shortest = asn1::schema_of<Form>.low;
      const auto bits = static_cast<std::uint64_t>(number_of(model));
      wire = {bits, std::max<std::size_t>(shortest, std::bit_width(bits))};
    } else if constexpr (Vector<Model>) {
      wire = {reinterpret_cast<const std::uint8_t*>(model.data()), model.size()};
    } else {
      if constexpr (std::is_same_v<Model, Leg>) {
        if (!is_leg(model, writing.phase)) writing.fail(EncodeError::Kind::not_in_phase, name);
      }
      wire = bytes_of(model);
    }
  }

  template <typename Model>
  static std::int64_t number_of(const Model& model) {
    if constexpr (is_a<Model, std::chrono::duration>) {
      return model.count();
    } else if constexpr (is_a<Model, EnumSet>) {
      return static_cast<std::int64_t>(model.bits());
    } else {
      return model;
    }
  }
};

}  // namespace mehari::cap::binding
