test(
  'sim',
  executable(
    'sim_test',
    'call_test.cpp',
    'load_test.cpp',
    'objection_test.cpp',
    'packet_test.cpp',
    'replay_test.cpp',
    'resource_test.cpp',
    'scenario_test.cpp',
    'scripted_scp.cpp',
    'sweep_test.cpp',
    dependencies: [sim, gtest],
    override_options: test_options,
  ),
)
test(
  'ocs',
  executable(
    'ocs_test',
    'ocs_file_test.cpp',
    'ocs_test.cpp',
    dependencies: [sim, gtest],
    override_options: test_options,
  ),
)
