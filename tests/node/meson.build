test(
  'node',
  executable(
    'node_test',
    'core_ring_test.cpp',
    'id_range_test.cpp',
    'request_rings_test.cpp',
    dependencies: [node, gtest],
    override_options: test_options,
  ),
)
