# Number tables, and the dial plans that say what a dialled number means. Start at table.h, and
# dial_plan.h.

numbers_needs = [base, spdlog, threads]
numbers_lib = static_library(
  'numbers',
  'cell_pool.cpp',
  'csv_file.cpp',
  'csv_text.cpp',
  'data_file.cpp',
  'environment.cpp',
  'fault_guard.cpp',
  'notation.cpp',
  'snapshot.cpp',
  'store.cpp',
  'table.cpp',
  dependencies: [
    numbers_needs,
    cpp.find_library('csv'),
    dependency('icu-i18n'),
    dependency('icu-uc'),
    dependency('libxxhash').partial_dependency(includes: true),
    dependency('lmdb'),
    dependency('tbb'),
  ],
  override_options: quick_if_sanitized,
)
numbers = declare_dependency(link_with: numbers_lib, dependencies: numbers_needs)

# Only the build and the tests use libphonenumber.
phonenumber = [cpp.find_library('phonenumber'), dependency('protobuf', include_type: 'system')]
country_tables = custom_target(
  output: 'country_tables.cpp',
  command: executable(
    'country_generator',
    'generator/main.cpp',
    'generator/patterns.cpp',
    dependencies: [base, fmt, phonenumber],
    override_options: ['optimization=0'],
  ),
  capture: true,
)
dial_plans = declare_dependency(
  link_with: static_library(
    'dial_plans',
    'countries.cpp',
    'country_rules.cpp',
    'dial_plan.cpp',
    country_tables,
    dependencies: base,
  ),
  dependencies: base,
)
