test(
  'base',
  executable(
    'base_test',
    'timer_wheel_test.cpp',
    'values_test.cpp',
    dependencies: [base, gtest],
    override_options: test_options,
  ),
)
