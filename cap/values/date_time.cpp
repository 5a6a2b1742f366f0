#include "cap/values/date_time.h"

#include <array>
#include <chrono>
#include <cstdlib>

#include "cap/values/decimal.h"

namespace mehari::cap {
namespace {

constexpr int first_short_year = 1950;
constexpr int last_second = 59;

// TS 23.040 9.2.3.11: the sign takes the top bit of the first digit.
constexpr std::uint8_t zone_behind_bit = 0x08;
constexpr int widest_zone = 79;

bool on_calendar(Date date) {
  return std::chrono::year_month_day(std::chrono::year(date.year), std::chrono::month(date.month),
                                     std::chrono::day(date.day))
      .ok();
}

bool on_clock(TimeOfDay time) { return time.hour < 24 && time.minute < 60; }

}  // namespace

std::optional<Date> read_date(Bytes bytes) {
  if (bytes.size() != 3 && bytes.size() != 4) return std::nullopt;
  Reader in(bytes);
  Date date{read_decimal<std::uint16_t>(in, bytes.size() - 2), read_decimal(in), read_decimal(in)};
  if (bytes.size() == 3) date.year += date.year < first_short_year % 100 ? 2000 : 1900;
  if (!in.ok() || !on_calendar(date)) return std::nullopt;
  return date;
}

std::optional<TimeOfDay> read_time_of_day(Bytes bytes) {
  Reader in(bytes);
  const TimeOfDay time{read_decimal(in), read_decimal(in)};
  if (!in.ok() || !in.empty() || !on_clock(time)) return std::nullopt;
  return time;
}

std::optional<DateAndTime> read_date_and_time(Bytes bytes) {
  Reader in(bytes);
  const auto date = read_date(in.take(bytes.size() == 6 ? 3 : 4));
  const auto time = read_time_of_day(in.take(2));
  const std::uint8_t second = read_decimal(in);
  if (!date || !time || !in.ok() || !in.empty() || second > last_second) return std::nullopt;
  return DateAndTime{*date, *time, second};
}

std::optional<TimeAndTimezone> read_time_and_timezone(Bytes bytes) {
  if (bytes.size() != 8) return std::nullopt;
  const auto local = read_date_and_time(bytes.first(7));
  const std::array unsigned_zone{static_cast<std::uint8_t>(bytes.back() & ~zone_behind_bit)};
  Reader zone(unsigned_zone);
  const int quarters = read_decimal(zone);
  if (!local || !zone.ok()) return std::nullopt;
  const bool behind = (bytes.back() & zone_behind_bit) != 0;
  return TimeAndTimezone{*local, static_cast<std::int8_t>(behind ? -quarters : quarters)};
}

void write_date(Writer& out, Date date, YearDigits digits) {
  if (!on_calendar(date)) out.fail();
  if (digits == YearDigits::four) {
    write_decimal(out, date.year, 2);
  } else {
    if (date.year < first_short_year || date.year >= first_short_year + 100) out.fail();
    write_decimal(out, date.year % 100);
  }
  write_decimal(out, date.month);
  write_decimal(out, date.day);
}

void write_time_of_day(Writer& out, TimeOfDay time) {
  if (!on_clock(time)) out.fail();
  write_decimal(out, time.hour);
  write_decimal(out, time.minute);
}

void write_date_and_time(Writer& out, DateAndTime value, YearDigits digits) {
  if (value.second > last_second) out.fail();
  write_date(out, value.date, digits);
  write_time_of_day(out, value.time);
  write_decimal(out, value.second);
}

void write_time_and_timezone(Writer& out, TimeAndTimezone value) {
  const int quarters = std::abs(value.quarter_hours);
  if (quarters > widest_zone) out.fail();
  write_date_and_time(out, value.local);
  out.u8(decimal_octet(quarters) | (value.quarter_hours < 0 ? zone_behind_bit : 0));
}

}  // namespace mehari::cap
