test(
  'checkpoint',
  executable(
    'checkpoint_test',
    'disk_test.cpp',
    dependencies: [checkpoint, gtest],
    override_options: test_options,
  ),
)
