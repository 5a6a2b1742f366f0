test(
  'services',
  executable(
    'services_test',
    'number_table_test.cpp',
    dependencies: [services, gtest],
    override_options: test_options,
  ),
)
