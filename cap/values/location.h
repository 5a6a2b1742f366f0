// Where a subscriber is: network, location area and cell, as MAP packs them (TS 29.002 17.7.8).
#pragma once

#include <cstdint>
#include <optional>

#include "base/bytes.h"

namespace mehari::cap {

struct Plmn {
  std::uint16_t mcc = 0;
  std::uint16_t mnc = 0;
  bool three_digit_mnc = false;  // 01 and 001 are different networks

  bool operator==(const Plmn&) const = default;
};

struct LocationAreaId {
  Plmn plmn;
  std::uint16_t lac = 0;

  bool operator==(const LocationAreaId&) const = default;
};

// A service area id has the same form, with its code in place of the cell.
struct CellGlobalId {
  LocationAreaId area;
  std::uint16_t cell = 0;

  bool operator==(const CellGlobalId&) const = default;
};

// Nothing unless there are 3, 5 and 7 bytes in turn, and the MCC and MNC are decimal.
std::optional<Plmn> read_plmn(Bytes bytes);
std::optional<LocationAreaId> read_location_area_id(Bytes bytes);
std::optional<CellGlobalId> read_cell_global_id(Bytes bytes);

// Each fails `out` if the MCC or the MNC has too many digits.
void write_plmn(Writer& out, Plmn plmn);
void write_location_area_id(Writer& out, LocationAreaId area);
void write_cell_global_id(Writer& out, CellGlobalId id);

}  // namespace mehari::cap
