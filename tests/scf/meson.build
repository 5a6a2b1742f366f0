test(
  'scf',
  executable(
    'scf_test',
    'charging_test.cpp',
    'cluster_test.cpp',
    'delivery_test.cpp',
    'fault_test.cpp',
    'packet_test.cpp',
    'prepaid_test.cpp',
    'restart_test.cpp',
    'shortcut_test.cpp',
    '../../cluster/version_1.cpp',
    dependencies: [services, gtest],
    override_options: test_options,
  ),
)
