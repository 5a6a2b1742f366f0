test(
  'm3ua',
  executable(
    'm3ua_test',
    'client_test.cpp',
    'corpus_test.cpp',
    'message_test.cpp',
    'routing_test.cpp',
    'server_test.cpp',
    dependencies: [m3ua, gtest, json],
    override_options: test_options,
  ),
  workdir: meson.project_source_root(),
)
