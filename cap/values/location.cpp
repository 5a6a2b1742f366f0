#include "cap/values/location.h"

#include "cap/values/decimal.h"

namespace mehari::cap {
namespace {

constexpr unsigned no_third_digit = 0xf;

}  // namespace

// The middle octet holds the third digit of both codes.
std::optional<Plmn> read_plmn(Bytes bytes) {
  if (bytes.size() != 3) return std::nullopt;
  Reader in(bytes);
  const unsigned mcc = read_decimal(in);
  const std::uint8_t thirds = in.u8();
  const unsigned mnc = read_decimal(in);
  const unsigned mcc_third = thirds & 0xf;
  const unsigned mnc_third = thirds >> 4;
  const bool three = mnc_third != no_third_digit;
  if (!in.ok() || mcc_third > 9 || (three && mnc_third > 9)) return std::nullopt;
  return Plmn{static_cast<std::uint16_t>(mcc * 10 + mcc_third),
              static_cast<std::uint16_t>(three ? mnc * 10 + mnc_third : mnc), three};
}

std::optional<LocationAreaId> read_location_area_id(Bytes bytes) {
  Reader in(bytes);
  const auto plmn = read_plmn(in.take(3));
  if (!plmn || in.rest().size() != 2) return std::nullopt;
  return LocationAreaId{*plmn, in.u16()};
}

std::optional<CellGlobalId> read_cell_global_id(Bytes bytes) {
  Reader in(bytes);
  const auto area = read_location_area_id(in.take(5));
  if (!area || in.rest().size() != 2) return std::nullopt;
  return CellGlobalId{*area, in.u16()};
}

void write_plmn(Writer& out, Plmn plmn) {
  const unsigned mnc_third = plmn.three_digit_mnc ? plmn.mnc % 10U : no_third_digit;
  write_decimal(out, plmn.mcc / 10);
  out.u8(static_cast<std::uint8_t>(mnc_third << 4 | plmn.mcc % 10));
  write_decimal(out, plmn.three_digit_mnc ? plmn.mnc / 10 : plmn.mnc);
}

void write_location_area_id(Writer& out, LocationAreaId area) {
  write_plmn(out, area.plmn);
  out.u16(area.lac);
}

void write_cell_global_id(Writer& out, CellGlobalId id) {
  write_location_area_id(out, id.area);
  out.u16(id.cell);
}

}  // namespace mehari::cap
