# Each module becomes a reference codec, and through that the header cap/MODULE_syntax.h.
syntax_headers = []
reference_libs = []
foreach module : ['cap2']
  reference = static_library(
    module + '_reference',
    custom_target(
      input: 'modules' / module + '.asn',
      output: module + '_reference.c',
      command: compile_reference,
    ),
    c_args: reference_c_args,
    dependencies: asn1_reference,
  )
  generator = executable(
    module + '_generator',
    cpp_args: '-DMEHARI_REFERENCE=' + module + '_reference',
    link_with: reference,
    dependencies: asn1_generator,
  )
  syntax_headers += custom_target(
    output: module + '_syntax.h',
    command: [generator, 'mehari::cap::' + module],
    capture: true,
  )
  reference_libs += reference
endforeach

cap_lib = static_library(
  'cap',
  'cause.cpp',
  'context.cpp',
  'decode.cpp',
  'encode.cpp',
  'number.cpp',
  'operations.cpp',
  'values/bearer.cpp',
  'values/date_time.cpp',
  'values/generic.cpp',
  'values/imei.cpp',
  'values/location.cpp',
  'values/redirection.cpp',
  syntax_headers,
  dependencies: asn1,
  # The decoder and the encoder are heavy, and better compiled side by side.
  override_options: 'unity=off',
)
cap = declare_dependency(link_with: cap_lib, dependencies: asn1)

# For tests and benchmarks: both codecs, below the model.
cap_reference = declare_dependency(
  sources: syntax_headers,
  link_with: reference_libs,
  dependencies: [cap, asn1_reference],
)
