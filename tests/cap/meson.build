test(
  'cap',
  executable(
    'cap_test',
    'codec_test.cpp',
    'corpus_test.cpp',
    'packed_test.cpp',
    'property_test.cpp',
    'random_ber.cpp',
    'reference_fields.cpp',
    'values_test.cpp',
    dependencies: [cap_reference, gtest, json],
    override_options: test_options,
  ),
  workdir: meson.project_source_root(),
)
