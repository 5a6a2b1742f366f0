cap_lib = static_library(
  'cap',
  'cause.cpp',
  'context.cpp',
  'number.cpp',
  'operations.cpp',
  dependencies: asn1,
)
cap = declare_dependency(link_with: cap_lib, dependencies: asn1)
