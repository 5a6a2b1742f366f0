# Billing records: what one holds, its line of JSON, and the thread that stores it. Start at
# record.h, and writer.h.

records_needs = [base, spdlog, threads]
records_lib = static_library(
  'records',
  'disk_alarm.cpp',
  'file_names.cpp',
  'files.cpp',
  'format.cpp',
  'pump.cpp',
  'unclosed.cpp',
  'writer.cpp',
  dependencies: [records_needs, dependency('nlohmann_json')],
  override_options: quick_if_sanitized,
)
records = declare_dependency(link_with: records_lib, dependencies: records_needs)
