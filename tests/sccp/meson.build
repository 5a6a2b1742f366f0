test(
  'sccp',
  executable(
    'sccp_test',
    'codec_test.cpp',
    'layer_test.cpp',
    'procedures_test.cpp',
    dependencies: [sccp, gtest, json],
    override_options: test_options,
  ),
  workdir: meson.project_source_root(),
)
