// Diameter messages and AVPs on the wire (RFC 6733 3 and 4). Nothing here allocates.
#pragma once

#include <endian.h>

#include <chrono>
#include <optional>
#include <string_view>
#include <utility>

#include "base/bytes.h"
#include "base/clock.h"
#include "diameter/codes.h"

namespace mehari::diameter {

inline constexpr std::size_t header_size = 20;
inline constexpr std::size_t max_message_size = 65'536;
inline constexpr unsigned max_nesting = 8;  // groups around an AVP

inline std::uint32_t load_word(const std::uint8_t* from) {
  std::uint32_t word = 0;
  std::memcpy(&word, from, sizeof word);
  return be32toh(word);
}

inline void store_word(std::uint8_t* to, std::uint32_t value) {
  value = htobe32(value);
  std::memcpy(to, &value, sizeof value);
}

struct Header {
  std::uint8_t flags = 0;
  Command command{};
  std::uint32_t application = 0;
  std::uint32_t hop_by_hop = 0;
  std::uint32_t end_to_end = 0;

  bool is_request() const { return (flags & flag::request) != 0; }
  // The header of this request's answer.
  Header answer(std::uint32_t result_code) const;
};

class Avps;

// A value of the wrong size reads as nothing.
struct Avp {
  Code code{};
  bool mandatory = false;
  std::uint8_t depth = 0;
  Bytes data;

  std::optional<std::uint32_t> u32() const {
    if (data.size() != 4) return std::nullopt;
    return load_word(data.data());
  }
  std::optional<std::uint64_t> u64() const;
  std::optional<Utc> time() const;
  std::string_view text() const {
    return {reinterpret_cast<const char*>(data.data()), data.size()};
  }
  Avps group() const;
};

// A cursor over the AVPs of a message or a group:
//
//   while (auto avp = avps.next()) ...
//   if (!avps.ok()) ...
//
// If `avp` is const, g++ 12 keeps it in memory, and the loop takes twice as long.
class Avps {
 public:
  explicit Avps(Bytes bytes, std::uint8_t depth = 0)
      : at_(bytes.data()), left_(static_cast<std::ptrdiff_t>(bytes.size())), depth_(depth) {
    if (depth > max_nesting) fail();
  }

  // Nothing at the end, and from the first AVP whose length is wrong.
  std::optional<Avp> next() {
    if (left_ < 8) [[unlikely]] {
      return left_ > 0 ? fail() : std::nullopt;
    }
    const std::uint32_t word = load_word(at_ + 4);
    const std::uint32_t length = word & 0xff'ffff;
    if (length < 8 || length > left_) [[unlikely]] {
      return fail();
    }
    Avp avp{make_code(load_word(at_), 0), (word & 0x4000'0000) != 0, depth_, {at_ + 8, length - 8}};
    if ((word & 0x8000'0000) != 0) {
      if (length < 12) return fail();
      avp.code = make_code(number_of(avp.code), load_word(at_ + 8));
      avp.data = avp.data.subspan(4);
    }
    // Some peers leave the padding of a group's last AVP out of the group's length.
    const std::ptrdiff_t padded = std::min<std::ptrdiff_t>((length + 3) & ~3U, left_);
    at_ += padded;
    left_ -= padded;
    return avp;
  }
  bool ok() const { return ok_; }

  // These look at what is left, and do not move the cursor.
  std::optional<Avp> find(Code code) const;
  std::optional<std::uint32_t> u32(Code code) const;
  std::optional<std::uint64_t> u64(Code code) const;
  std::string_view text(Code code) const;  // empty if it is absent
  Avps group(Code code) const;             // likewise
  bool well_formed() const;                // at this level

 private:
  std::nullopt_t fail() {
    ok_ = false;
    left_ = 0;
    return std::nullopt;
  }

  const std::uint8_t* at_;
  std::ptrdiff_t left_;
  std::uint8_t depth_;
  bool ok_ = true;
};

inline Avps Avp::group() const { return Avps(data, static_cast<std::uint8_t>(depth + 1)); }

struct Message {
  Header header;
  Bytes body;

  Avps avps() const { return Avps(body); }
  // Of one that was parsed.
  Bytes whole() const { return {body.data() - header_size, header_size + body.size()}; }
};

// Nothing unless `bytes` is exactly one message of version 1. The AVPs are not looked at.
std::optional<Message> parse_message(Bytes bytes);

// Writes one message, or with no header a bare list of AVPs. What does not fit fails it for good.
class Builder {
 public:
  explicit Builder(MutableBytes buffer)
      : start_(buffer.data()), at_(start_), end_(start_ + buffer.size()) {}
  Builder(MutableBytes buffer, const Header& header);

  void u32(Code code, std::uint32_t value) {
    if (std::uint8_t* const to = add(code, 4)) store_word(to, value);
  }
  void u64(Code code, std::uint64_t value);
  void time(Code code, Utc value);
  void octets(Code code, Bytes value) { octets(code, value, is_mandatory(code)); }
  void octets(Code code, Bytes value, bool mandatory) {
    if (std::uint8_t* const to = add(code, value.size(), mandatory)) copy_bytes(value, to);
  }
  void text(Code code, std::string_view value) { joined(code, value); }
  // One text, from parts that each convert to a std::string_view.
  void joined(Code code, const auto&... parts) {
    auto* to = reinterpret_cast<char*>(add(code, (std::string_view(parts).size() + ...)));
    if (to == nullptr) return;
    const auto append = [&to](std::string_view part) { to += part.copy(to, part.size()); };
    (append(parts), ...);
  }
  // The family is 1 for IPv4, 2 for IPv6 and 8 for E.164.
  void address(Code code, std::uint16_t family, Bytes value);
  void copy(const Avp& avp) { octets(avp.code, avp.data, avp.mandatory); }
  void encoded(Bytes avps) {
    if (has_room(avps.size())) at_ = copy_bytes(avps, at_);
  }

  // `fill` writes the members, to this builder.
  template <typename Fill>
  void group(Code code, const Fill& fill) {
    group(code, is_mandatory(code), fill);
  }
  template <typename Fill>
  void group(Code code, bool mandatory, const Fill& fill) {
    std::uint8_t* const start = at_;
    const bool fits = add(code, 0, mandatory) != nullptr;
    fill();
    if (fits)
      store_word(start + 4, flags_of(code, mandatory) | static_cast<std::uint32_t>(at_ - start));
  }

  // Empty if it did not fit.
  MutableBytes finish();

 private:
  // In their place in the word that has the length.
  static std::uint32_t flags_of(Code code, bool mandatory) {
    return (vendor_of(code) != 0 ? 0x8000'0000 : 0) | (mandatory ? 0x4000'0000 : 0);
  }

  bool has_room(std::size_t size) {
    if (size <= static_cast<std::size_t>(end_ - at_)) [[likely]] {
      return true;
    }
    ok_ = false;
    return false;
  }

  // Writes an AVP's header and padding, and gives the place of its value, or null.
  std::uint8_t* add(Code code, std::size_t size) { return add(code, size, is_mandatory(code)); }
  std::uint8_t* add(Code code, std::size_t size, bool mandatory) {
    const std::size_t head = vendor_of(code) != 0 ? 12 : 8;
    const std::size_t padded = (head + size + 3) & ~std::size_t{3};
    if (!has_room(padded)) return nullptr;
    std::uint8_t* const to = std::exchange(at_, at_ + padded);
    if (to == nullptr) __builtin_unreachable();  // spares each caller a second test
    store_word(to + padded - 4, 0);
    store_word(to, number_of(code));
    store_word(to + 4, flags_of(code, mandatory) | static_cast<std::uint32_t>(head + size));
    if (vendor_of(code) != 0) store_word(to + 8, vendor_of(code));
    return to + head;
  }

  std::uint8_t* start_;
  std::uint8_t* at_;
  std::uint8_t* end_;
  bool ok_ = true;
  bool has_header_ = false;
};

}  // namespace mehari::diameter
