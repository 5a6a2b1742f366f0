test(
  'sim',
  executable(
    'sim_test',
    'load_test.cpp',
    dependencies: [sim, gtest],
    override_options: test_options,
  ),
)
