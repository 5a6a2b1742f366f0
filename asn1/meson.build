asn1_lib = static_library('asn1', 'ber.cpp', 'decoder.cpp', dependencies: base)
asn1 = declare_dependency(link_with: asn1_lib, dependencies: base)

subdir('generator')
