test(
  'cluster',
  executable(
    'cluster_test',
    'formats_test.cpp',
    'members_test.cpp',
    dependencies: [cluster, gtest],
    override_options: test_options,
  ),
)
