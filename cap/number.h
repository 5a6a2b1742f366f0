// Telephone numbers, and the packed forms that carry them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/bytes.h"
#include "base/digits.h"

namespace mehari::cap {

// ISUP's nature of address (Q.763 3.9). Any value up to 127 may arrive.
enum class Nature : std::uint8_t {
  not_available = 0,
  subscriber = 1,
  unknown = 2,
  national = 3,
  international = 4,
  network_specific = 5,
  routing_national = 6,
  routing_network_specific = 7,
  routing_with_called_number = 8,
};

enum class NumberingPlan : std::uint8_t { unknown = 0, isdn = 1, data = 3, telex = 4 };
enum class Presentation : std::uint8_t { allowed, restricted, not_available, network_restricted };
enum class Screening : std::uint8_t { not_verified, passed, failed, network_provided };

// Plain data. The digits hold neither filler nor the end-of-pulsing signal ST.
struct Number {
  Digits digits;
  Nature nature = Nature::international;
  NumberingPlan plan = NumberingPlan::isdn;
  Presentation presentation = Presentation::allowed;  // not in a called or BCD number
  Screening screening = Screening::network_provided;  // only in a calling or location number
  // In a called or location number, that routing to an internal number is barred; in a calling or
  // generic one, that it is incomplete.
  bool indicator = false;

  bool operator==(const Number&) const = default;
};

enum class NumberFormat : std::uint8_t {
  called,       // Q.763 3.9
  calling,      // Q.763 3.10, and the location number of 3.30
  redirecting,  // Q.763 3.44, and the original called number of 3.39
  bcd,          // TS 24.008 10.5.4.7, and MAP's AddressString
};

// Nothing if the bytes end inside the header, or hold more digits than Digits does.
std::optional<Number> read_number(NumberFormat format, Bytes bytes);
// The same into a number that is newly made. False in place of nothing.
template <NumberFormat format>
bool read_number(Bytes bytes, Number& number);

// Fails `out` if the format has no code for the number's nature or plan, or a digit is F.
void write_number(Writer& out, NumberFormat format, const Number& number);

// TBCD, as in an IMSI: F fills the last byte.
std::optional<Digits> read_tbcd(Bytes bytes);
void write_tbcd(Writer& out, const Digits& digits);

// The address of a switch or of another network element, with its country code. One of unknown
// nature may start with 00, or with 0 if it is national. A party's number needs a dial plan.
Digits international(const Number& number, const Digits& country_code);

// A BCD number holds the keys * and # as the digits A and B. These convert to and from the keypad.
std::optional<Digits> parse_dialled(std::string_view keys);
std::string dialled_text(const Digits& digits);

}  // namespace mehari::cap
