test(
  'asn1',
  executable('asn1_test', 'ber_test.cpp', dependencies: [asn1, gtest], override_options: test_options),
)
