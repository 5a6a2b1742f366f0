test(
  'charging',
  executable(
    'charging_test',
    'charges_test.cpp',
    'client_test.cpp',
    'custody_test.cpp',
    'old_journal_test.cpp',
    'peer_test.cpp',
    'ro_test.cpp',
    'routes_test.cpp',
    'workers_test.cpp',
    dependencies: [charging, gtest],
    override_options: test_options,
  ),
  workdir: meson.project_source_root(),
)
