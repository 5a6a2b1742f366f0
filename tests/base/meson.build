test(
  'base',
  executable(
    'base_test',
    'archive_test.cpp',
    'bytes_test.cpp',
    'digits_test.cpp',
    'packed_array_test.cpp',
    'plumbing_test.cpp',
    'ring_test.cpp',
    'tape_test.cpp',
    'timer_wheel_test.cpp',
    'values_test.cpp',
    dependencies: [base, gtest, threads],
    override_options: test_options,
  ),
)
