// Plain data as a Protocol Buffers message, which another process or another release can read.
//
// A function `fields(io, value)` gives each stored member of a struct its tag, for both directions.
// A tag keeps its meaning for ever, wherever its member moves, and is never used again. A member
// that is zero, empty or `never` is left out, and a missing one is read as that, whatever its
// initialiser says. Unknown tags are skipped. Signed numbers and durations are in zigzag form, and
// an instant counts from the archive's `base`.
//
// A struct is quickest as one member, `io(tag, value)`. Its `fields` may be run twice to read it.
#pragma once

#include <immintrin.h>
#include <protozero/pbf_reader.hpp>
#include <protozero/varint.hpp>

#include <array>
#include <bit>
#include <cassert>
#include <optional>
#include <stdexcept>

#include "base/clock.h"
#include "base/digits.h"
#include "base/inlining.h"

namespace mehari {
namespace archive {

using Tag = protozero::pbf_tag_type;  // from 1 to 63

template <typename T>
concept Optional = std::same_as<T, std::optional<typename T::value_type>>;
template <typename T>
concept Span = std::same_as<T, std::chrono::duration<typename T::rep, typename T::period>>;
template <typename T>
concept Set = requires(T set) { T::from_bits(set.bits()); };
template <typename T>
concept List = requires(T list) { list.clear(), list.begin(); };
template <typename T>
concept Octets =
    List<T> && std::integral<typename T::value_type> && sizeof(typename T::value_type) == 1;

template <typename T>
concept Repeated = List<T> && !Octets<T>;
template <typename T>
concept Number = std::is_scalar_v<T> || Span<T> || Set<T> || std::same_as<T, Instant>;

inline constexpr auto by_fields = [](auto& io, auto& value) MEHARI_FLATTEN { fields(io, value); };

using WireType = protozero::pbf_wire_type;

template <typename T>
constexpr WireType wire_type_of() {
  if constexpr (Optional<T> || Repeated<T>) {
    return wire_type_of<typename T::value_type>();
  } else {
    return Number<T> ? WireType::varint : WireType::length_delimited;
  }
}

// A field's first one or two bytes, as the processor loads and stores them.
struct Key {
  static_assert(std::endian::native == std::endian::little);

  Key(Tag tag, WireType type)
      : bytes(static_cast<std::uint16_t>((tag & 15) << 3 | static_cast<unsigned>(type) |
                                         (tag < 16 ? 0 : 0x80 | tag >> 4 << 8))) {}

  std::uint8_t size() const { return bytes < 0x80 ? 1 : 2; }

  std::uint16_t bytes;
};

// Writes fields. Its address is given to nothing that is not inlined, so it stays in registers.
// It stores whole words, and so may change the room behind what it has written.
class Encoder {
 public:
  Encoder(std::uint8_t* at, std::uint8_t* end, Instant base)
      : at_(at), near_end_(address(end) - slack), base_(base) {}

  template <typename T, typename Fields = decltype(by_fields)>
  MEHARI_INLINE Encoder& operator()(Tag tag, const T& value, Fields list = {}) {
    put<false>(tag, value, list);
    return *this;
  }

  // Begins a message inside this one, with `width` bytes for its length. Gives its start.
  MEHARI_INLINE std::uint8_t* open(Tag tag, std::size_t width) {
    const Key key(tag, WireType::length_delimited);
    if (is_near_end() && end() - at_ < static_cast<int>(key.size() + width)) overflow();
    store(key);
    return at_ += width;
  }
  MEHARI_INLINE void close(std::uint8_t* start, std::size_t width) {
    const auto size = static_cast<std::size_t>(at_ - start);
    if (width == 1 && size < 0x80) [[likely]] {
      start[-1] = static_cast<std::uint8_t>(size);
    } else if (width == 2 && size >= 0x80 && size < 0x4000) {
      start[-2] = static_cast<std::uint8_t>(size | 0x80);
      start[-1] = static_cast<std::uint8_t>(size >> 7);
    } else {
      at_ = put_with_length(start - width, end(), {start, size});
    }
  }

  std::uint8_t* position() const { return at_; }

  [[noreturn, gnu::noinline]] static void overflow() {
    throw std::length_error("the archive does not fit its buffer");
  }

 private:
  static constexpr std::size_t short_octets = 32;
  static constexpr std::size_t slack = 3 + short_octets;  // the most that is stored unmeasured

  static std::uintptr_t address(const std::uint8_t* at) {
    return reinterpret_cast<std::uintptr_t>(at);
  }
  bool is_near_end() const {
    return static_cast<std::intptr_t>(address(at_)) > static_cast<std::intptr_t>(near_end_);
  }
  std::uint8_t* end() const { return reinterpret_cast<std::uint8_t*>(near_end_ + slack); }

  template <bool even_if_zero, typename T>
  MEHARI_FLATTEN void put(Tag tag, const T& value, const auto& list) {
    if constexpr (std::is_unsigned_v<T>) {
      if (even_if_zero || value != 0) number(Key(tag, WireType::varint), value);
    } else if constexpr (std::is_signed_v<T>) {
      if (even_if_zero || value != 0) put<true>(tag, protozero::encode_zigzag64(value), list);
    } else if constexpr (std::is_enum_v<T>) {
      put<even_if_zero>(tag, static_cast<std::underlying_type_t<T>>(value), list);
    } else if constexpr (Span<T>) {
      put<even_if_zero>(tag, value.count(), list);
    } else if constexpr (Set<T>) {
      put<even_if_zero>(tag, value.bits(), list);
    } else if constexpr (std::same_as<T, Instant>) {
      if (value != never) put<true>(tag, value - base_, list);
    } else if constexpr (Optional<T>) {
      if (value) put<true>(tag, *value, list);
    } else if constexpr (std::same_as<T, Digits>) {
      if (even_if_zero || !value.empty()) octets<Digits::limit>(tag, value.text());
    } else if constexpr (Octets<T>) {
      if (even_if_zero || !value.empty()) octets<fixed_capacity<T>()>(tag, value);
    } else if constexpr (List<T>) {
      for (const auto& item : value) put<true>(tag, item, list);
    } else {
      // A wrong guess costs a move. Most of a struct is zero, or smaller when it is stored.
      constexpr std::size_t width = sizeof(T) < 1024 ? 1 : 2;
      std::uint8_t* const start = open(tag, width);
      list(*this, const_cast<T&>(value));
      close(start, width);
    }
  }

  template <typename T>
  static constexpr std::size_t fixed_capacity() {
    if constexpr (requires(T list) { list.full(); }) return T::capacity();
    return SIZE_MAX;
  }

  MEHARI_INLINE void store(Key key) {
    key.size() == 1 ? store_word(at_, static_cast<std::uint8_t>(key.bytes))
                    : store_word(at_, key.bytes);
    at_ += key.size();
  }

  template <typename Unsigned>
  MEHARI_INLINE void number(Key key, Unsigned value) {
    const std::uint64_t wide = value;
    if (is_near_end()) [[unlikely]] {
      at_ = put_number(at_, end(), key, wide);
      return;
    }
    store(key);
    if (wide < 0x80) [[likely]] {
      *at_++ = static_cast<std::uint8_t>(wide);
    } else if constexpr (sizeof value == 1) {
      *at_++ = value;
      *at_++ = 1;
    } else {
      long_varint(wide);
    }
  }

  // With no loop, whose end would be mispredicted. Each lane takes the two bytes that hold its
  // seven bits, and moves those to its top and then to its bottom.
  MEHARI_INLINE void long_varint(std::uint64_t value) {
    static constexpr std::uint64_t continued[] = {0,
                                                  0x80,
                                                  0x8080,
                                                  0x80'8080,
                                                  0x8080'8080,
                                                  0x80'8080'8080,
                                                  0x8080'8080'8080,
                                                  0x80'8080'8080'8080,
                                                  0x8080'8080'8080'8080,
                                                  0x8080'8080'8080'8080};
    __m128i lanes = _mm_cvtsi64_si128(static_cast<std::int64_t>(value));
    lanes = _mm_shuffle_epi8(lanes, _mm_setr_epi8(0, 1, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7));
    lanes =
        _mm_srli_epi16(_mm_mullo_epi16(lanes, _mm_setr_epi16(512, 4, 8, 16, 32, 64, 128, 256)), 9);
    const std::size_t last = (63 ^ static_cast<unsigned>(__builtin_clzll(value))) * 37 >> 8;  // / 7
    const std::uint64_t word = _mm_cvtsi128_si64(_mm_packus_epi16(lanes, lanes)) | continued[last];
    std::memcpy(at_, &word, sizeof word);
    if (last >= 8) [[unlikely]] {
      at_[8] = static_cast<std::uint8_t>(value >> 56);
      at_[9] = 1;
    }
    at_ += last + 1;
  }

  // If `capacity` is small, so many bytes are copied whatever the size.
  template <std::size_t capacity>
  MEHARI_INLINE void octets(Tag tag, const auto& value) {
    const Key key(tag, WireType::length_delimited);
    const Bytes bytes(reinterpret_cast<const std::uint8_t*>(value.data()), value.size());
    if constexpr (capacity <= short_octets) {
      if (!is_near_end()) [[likely]] {
        store(key);
        *at_ = static_cast<std::uint8_t>(bytes.size());
        std::memcpy(at_ + 1, bytes.data(), capacity);
        at_ += 1 + bytes.size();
        return;
      }
    }
    if (end() - at_ < key.size()) overflow();
    store(key);
    at_ = put_with_length(at_, end(), bytes);
  }

  static std::size_t varint_size(std::uint64_t value) {
    return (static_cast<std::size_t>(std::bit_width(value | 1)) + 6) / 7;
  }

  // These two change no byte beyond their own, and give their end.
  [[gnu::noinline]] static std::uint8_t* put_number(std::uint8_t* at, const std::uint8_t* end,
                                                    Key key, std::uint64_t value) {
    if (static_cast<std::size_t>(end - at) < key.size() + varint_size(value)) overflow();
    std::memcpy(at, &key.bytes, key.size());
    at += key.size();
    return at + protozero::add_varint_to_buffer(reinterpret_cast<char*>(at), value);
  }
  [[gnu::noinline]] static std::uint8_t* put_with_length(std::uint8_t* at, const std::uint8_t* end,
                                                         Bytes bytes) {
    const std::size_t width = varint_size(bytes.size());
    if (static_cast<std::size_t>(end - at) < width + bytes.size()) overflow();
    if (!bytes.empty()) std::memmove(at + width, bytes.data(), bytes.size());
    protozero::add_varint_to_buffer(reinterpret_cast<char*>(at), bytes.size());
    return at + width + bytes.size();
  }

  std::uint8_t* at_;
  std::uintptr_t near_end_;
  Instant base_;
};

// False if the number does not fit.
template <typename T>
bool from_number(std::uint64_t number, T& value) {
  if constexpr (std::is_unsigned_v<T>) {
    value = static_cast<T>(number);
    return number <= std::numeric_limits<T>::max();
  } else if constexpr (std::is_signed_v<T>) {
    value = static_cast<T>(protozero::decode_zigzag64(number));
    return number <= std::numeric_limits<std::make_unsigned_t<T>>::max();
  } else if constexpr (std::is_enum_v<T>) {
    std::underlying_type_t<T> underlying{};
    const bool fits = from_number(number, underlying);
    value = static_cast<T>(underlying);
    return fits;
  } else if constexpr (Span<T>) {
    typename T::rep count{};
    const bool fits = from_number(number, count);
    value = T(count);
    return fits;
  } else {
    value = T::from_bits(number);
    return true;
  }
}

// Gives a member the value that `field` has come to. False if that does not fit.
template <typename T>
bool load(auto& field, T& value, const auto& list) {
  if constexpr (std::same_as<T, Instant>) {
    constexpr Duration farthest = 24h * 365 * 50;
    const Duration offset(protozero::decode_zigzag64(field.number()));
    value = field.base() + std::clamp(offset, -farthest, farthest);
    return true;
  } else if constexpr (Number<T>) {
    return from_number(field.number(), value);
  } else if constexpr (Optional<T>) {
    return load(field, *(value = typename T::value_type{}), list);
  } else if constexpr (std::same_as<T, Digits>) {
    const Bytes text = field.octets();
    const auto digits = Digits::parse({reinterpret_cast<const char*>(text.data()), text.size()});
    value = digits.value_or(Digits{});
    return digits.has_value();
  } else if constexpr (Octets<T>) {
    const Bytes bytes = field.octets();
    if constexpr (requires { value.full(); }) {
      return value.assign(bytes);
    } else {
      value.assign(bytes.begin(), bytes.end());
      return true;
    }
  } else if constexpr (List<T>) {
    if constexpr (requires { value.full(); }) {
      if (value.full()) return false;
    }
    return load(field, value.emplace_back(), list);
  } else {
    return field.message(value, list);
  }
}

// Gives members the values of missing fields.
struct Eraser {
  template <typename T, typename Fields = decltype(by_fields)>
  Eraser& operator()(Tag /*tag*/, T& value, Fields list = {}) {
    if constexpr (std::same_as<T, Instant>) {
      value = never;
    } else if constexpr (Number<T> || std::same_as<T, Digits>) {
      value = T{};
    } else if constexpr (Optional<T>) {
      value.reset();
    } else if constexpr (List<T>) {
      value.clear();
    } else {
      list(*this, value);
    }
    return *this;
  }
};

// No two members may have one tag.
class AskedTags {
 public:
  void add(Tag tag) {
    assert(tag < 64 && (tags_ >> tag & 1) == 0);
    tags_ |= std::uint64_t{1} << tag;
  }

 private:
  std::uint64_t tags_ = 0;
};

// Reads in one pass a message whose fields come as they are asked for, which is how they are
// written. It takes a field that is not the next for missing, which is proved if none is left over.
class OrderedDecoder {
 public:
  // False for any other message, sound or not, and `value` then means nothing.
  template <typename T>
  [[gnu::flatten, gnu::noinline]] static bool read(Bytes bytes, Instant base, T& value,
                                                   const auto& list) {
    OrderedDecoder decoder(bytes, base);
    list(decoder, value);
    return decoder.at_ == decoder.end_;
  }

  template <typename T, typename Fields = decltype(by_fields)>
  OrderedDecoder& operator()(Tag tag, T& value, Fields list = {}) {
    asked_.add(tag);
    const Key key(tag, wire_type_of<T>());
    if constexpr (Repeated<T>) {
      value.clear();
      while (is_next(key)) take(key, value, list);
    } else if (is_next(key)) {
      take(key, value, list);
    } else {
      Eraser()(tag, value, list);
    }
    return *this;
  }

  // For load().
  Instant base() const { return base_; }
  std::uint64_t number() {
    if (at_ != end_ && *at_ < 0x80) [[likely]] {
      return *at_++;
    }
    const Varint varint = long_varint(at_, end_);
    at_ = varint.end;
    return varint.value;
  }
  Bytes octets() {
    const std::uint64_t size = number();
    if (at_ == nullptr || size > static_cast<std::size_t>(end_ - at_)) [[unlikely]] {
      at_ = nullptr;
      return {};
    }
    at_ += size;
    return {at_ - size, size};
  }
  bool message(auto& value, const auto& list) { return read(octets(), base_, value, list); }

 private:
  struct Varint {
    std::uint64_t value;
    const std::uint8_t* end;  // null if it is malformed
  };

  OrderedDecoder(Bytes bytes, Instant base)
      : at_(bytes.data()), end_(at_ + bytes.size()), base_(base) {
    look_ahead();
  }

  [[gnu::noinline]] static Varint long_varint(const std::uint8_t* at, const std::uint8_t* end) {
    if (std::uint64_t word = 0; end - at >= 8) {
      std::memcpy(&word, at, sizeof word);
      if (const std::uint64_t stops = ~word & 0x8080'8080'8080'8080; stops != 0) {
        word &= stops ^ (stops - 1);
        word = (word & 0x007f'007f'007f'007f) | (word & 0x7f00'7f00'7f00'7f00) >> 1;
        word = (word & 0x0000'3fff'0000'3fff) | (word & 0x3fff'0000'3fff'0000) >> 2;
        return {(word & 0xfff'ffff) | word >> 32 << 28, at + std::countr_zero(stops) / 8 + 1};
      }
    }
    std::uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && at != end; shift += 7) {
      value |= std::uint64_t{*at & 0x7fU} << shift;
      if (*at++ < 0x80) return {value, at};
    }
    return {0, nullptr};
  }

  // No field is shorter than two bytes, and no key is zero.
  void look_ahead() {
    ahead_ = 0;
    if (end_ - at_ >= 2) std::memcpy(&ahead_, at_, sizeof ahead_);
  }
  bool is_next(Key key) const { return (key.size() == 1 ? ahead_ & 0xff : ahead_) == key.bytes; }

  void take(Key key, auto& value, const auto& list) {
    at_ += key.size();
    if (load(*this, value, list) && at_ != nullptr) [[likely]] {
      look_ahead();
    } else {
      at_ = nullptr;
      ahead_ = 0;
    }
  }

  const std::uint8_t* at_;  // null after a fault
  const std::uint8_t* end_;
  Instant base_;
  std::uint16_t ahead_ = 0;
  AskedTags asked_;
};

}  // namespace archive

// It allocates nothing. What does not fit the buffer throws std::length_error.
class Saver {
 public:
  using Tag = archive::Tag;

  // Room, and how much of it is written. The rest of the room may be changed too.
  class Buffer {
   public:
    explicit Buffer(MutableBytes room)
        : start_(room.data()), at_(start_), end_(start_ + room.size()) {}

    void push_back(std::uint8_t byte) {
      if (at_ == end_) archive::Encoder::overflow();
      *at_++ = byte;
    }
    std::size_t size() const { return static_cast<std::size_t>(at_ - start_); }

   private:
    friend Saver;

    std::uint8_t* start_;
    std::uint8_t* at_;
    std::uint8_t* end_;
  };

  static Buffer buffer_in(MutableBytes room) { return Buffer(room); }
  static Bytes bytes_in(const Buffer& buffer) { return {buffer.start_, buffer.size()}; }

  Saver(Buffer& buffer, Moment moment) : buffer_(buffer), moment_(moment) {}

  // `list` stands in for `fields`, for a struct whose type is private.
  template <typename T, typename Fields = decltype(archive::by_fields)>
  MEHARI_FLATTEN Saver& operator()(Tag tag, const T& value, Fields list = {}) {
    buffer_.at_ = encoder()(tag, value, list).position();
    return *this;
  }
  MEHARI_INLINE void base(Tag tag) { (*this)(tag, moment_.utc.time_since_epoch()); }

  // A message inside this one.
  void part(Tag tag, const auto& write) {
    std::uint8_t* const start = buffer_.at_ = encoder().open(tag, 1);
    write(*this);
    archive::Encoder out = encoder();
    out.close(start, 1);
    buffer_.at_ = out.position();
  }

 private:
  archive::Encoder encoder() const { return {buffer_.at_, buffer_.end_, moment_.instant}; }

  Buffer& buffer_;
  Moment moment_;
};

// What is malformed, or does not fit its member, fails it for good.
class Loader {
 public:
  using Tag = archive::Tag;

  Loader(Bytes bytes, Moment moment)
      : message_(reinterpret_cast<const char*>(bytes.data()), bytes.size()), moment_(moment) {
    try {
      protozero::pbf_reader in(message_);
      for (const char* start = message_.data(); in.next(); start = in.data().data()) {
        if (in.tag() < starts_.size() && starts_[in.tag()] == nullptr) starts_[in.tag()] = start;
        in.skip();
      }
    } catch (const protozero::exception&) {
      starts_ = {};
      ok_ = false;
    }
  }

  template <typename T, typename Fields = decltype(archive::by_fields)>
  Loader& operator()(Tag tag, T& value, Fields list = {}) {
    Field field = from(tag);
    if constexpr (archive::Repeated<T>) {
      value.clear();
      while (ok_ && field.in.next(tag)) ok_ = archive::load(field, value, list) && field.ok;
    } else if (ok_ && field.in.next(tag)) {
      ok_ = archive::load(field, value, list) && field.ok;
    } else {
      archive::Eraser()(tag, value, list);
    }
    return *this;
  }
  // Before the first instant.
  void base(Tag tag) {
    Duration utc{};
    (*this)(tag, utc);
    if (utc < 0s) ok_ = false;
    if (ok_) moment_ = {moment_.instant + (Utc(utc) - moment_.utc), Utc(utc)};
  }
  // A message inside this one, whose faults are its own.
  Loader part(Tag tag) {
    Field field = from(tag);
    const Bytes bytes = ok_ && field.in.next(tag) ? field.octets() : Bytes{};
    ok_ = ok_ && field.ok;
    return {bytes, moment_};
  }

  bool empty() const { return message_.empty(); }
  bool ok() const { return ok_; }

 private:
  // For archive::load().
  struct Field {
    Instant base() const { return moment.instant; }
    std::uint64_t number() { return is(archive::WireType::varint) ? in.get_uint64() : 0; }
    Bytes octets() {
      if (!is(archive::WireType::length_delimited)) return {};
      const protozero::data_view view = in.get_view();
      return {reinterpret_cast<const std::uint8_t*>(view.data()), view.size()};
    }
    bool message(auto& value, const auto& list) {
      const Bytes bytes = octets();
      if (archive::OrderedDecoder::read(bytes, base(), value, list)) return true;
      Loader inner(bytes, moment);
      list(inner, value);
      return inner.ok();
    }
    bool is(archive::WireType type) { return ok = in.wire_type() == type; }

    protozero::pbf_reader in;
    const Moment& moment;
    bool ok = true;
  };

  Field from(Tag tag) {
    asked_.add(tag);
    const char* start = starts_[tag];
    const char* end = message_.data() + message_.size();
    return {{start, start != nullptr ? static_cast<std::size_t>(end - start) : 0}, moment_};
  }

  protozero::data_view message_;
  Moment moment_;                         // the base, once that is read
  std::array<const char*, 64> starts_{};  // of the first field with each tag
  archive::AskedTags asked_;
  bool ok_ = true;
};

}  // namespace mehari
