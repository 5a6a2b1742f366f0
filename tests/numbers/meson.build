test(
  'numbers',
  executable(
    'numbers_test',
    'csv_test.cpp',
    'damage_test.cpp',
    'dial_plan_test.cpp',
    'snapshot_test.cpp',
    'store_test.cpp',
    dependencies: [numbers, dial_plans, phonenumber, dependency('lmdb'), gtest],
    override_options: test_options,
  ),
  workdir: meson.project_source_root(),
)
