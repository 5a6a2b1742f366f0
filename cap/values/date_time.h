// Dates and times in BCD (TS 29.078 5.1). Date and TimeOfDay are an announcement's variable parts.
#pragma once

#include <cstdint>
#include <optional>

#include "base/bytes.h"

namespace mehari::cap {

struct Date {
  std::uint16_t year = 2000;
  std::uint8_t month = 1;
  std::uint8_t day = 1;

  bool operator==(const Date&) const = default;
};

struct TimeOfDay {
  std::uint8_t hour = 0;
  std::uint8_t minute = 0;

  bool operator==(const TimeOfDay&) const = default;
};

struct DateAndTime {
  Date date;
  TimeOfDay time;
  std::uint8_t second = 0;

  bool operator==(const DateAndTime&) const = default;
};

struct TimeAndTimezone {
  DateAndTime local;
  std::int8_t quarter_hours = 0;  // ahead of GMT, from -79 to 79

  bool operator==(const TimeAndTimezone&) const = default;
};

// CAP has four digits for a year. INAP has two, which stand for 1950 to 2049 (Q.1238).
enum class YearDigits : std::uint8_t { four, two };

// Nothing for a wrong size, a nibble above 9, or a day or time that does not exist. The size
// tells how many digits the year has.
std::optional<Date> read_date(Bytes bytes);
std::optional<TimeOfDay> read_time_of_day(Bytes bytes);
std::optional<DateAndTime> read_date_and_time(Bytes bytes);
std::optional<TimeAndTimezone> read_time_and_timezone(Bytes bytes);

// Each fails `out` if the day or time does not exist, or the year or zone does not fit.
void write_date(Writer& out, Date date, YearDigits digits = YearDigits::four);
void write_time_of_day(Writer& out, TimeOfDay time);
void write_date_and_time(Writer& out, DateAndTime value, YearDigits digits = YearDigits::four);
void write_time_and_timezone(Writer& out, TimeAndTimezone value);

}  // namespace mehari::cap
