test(
  'app',
  executable(
    'app_test',
    'hop_test.cpp',
    dependencies: [app, gtest],
    override_options: test_options,
  ),
)
